// Keeps credentials out of everything that is shown or stored.
import type { Failure } from '../api/status/failure.js';
import { flatten } from '../api/spec/settings.js';
import type { Spec } from '../api/spec/spec.js';

const MASK = '****';
/** Masking anything shorter would garble ordinary words. */
const SHORTEST_SECRET = 6;
const SENSITIVE_NAME =
  /pass(word|wd|phrase)|secret|token|credential|(api|access|private|account|storage)[-_.]?key|connection[-_.]?string|jaas/i;
/** In Azure's URLs, a plain name before the @ is a container's, and no user's. */
const USER_INFO = /(\b(?!(?:abfs|wasb)s?:\/\/[-$\w]+@)[a-z][-+.a-z0-9]{0,30}:\/\/)([^\s/?#"']+)@/gi;
const QUERY = /(\b(?:https?|s?webhdfs):\/\/[^\s?"']+\?)([^\s#"')]+)/gi;

export class Redactor {
  private readonly secrets = new Set<string>();

  /** Learns the credentials that are written in a spec. */
  constructor(spec?: Spec) {
    if (!spec) return;
    this.learnUrls(JSON.stringify(spec));
    this.learnNamed(flatten(spec.flinkConfiguration));
    this.learnNamed(Object.fromEntries((spec.env ?? []).map(({ name, value }) => [name, value])));
  }

  learn(secret: string): void {
    if (secret.length >= SHORTEST_SECRET) this.secrets.add(secret).add(encodeURIComponent(secret));
  }

  /** Learns the passwords in the text's URLs, which may turn up elsewhere on their own. */
  learnUrls(text: string): void {
    for (const [, , userInfo = ''] of text.matchAll(USER_INFO)) {
      if (userInfo.includes(':')) this.learn(userInfo.slice(userInfo.indexOf(':') + 1));
    }
  }

  /** Learns the values whose names suggest a credential. */
  learnNamed(values: Record<string, unknown>): void {
    for (const [name, value] of Object.entries(values)) {
      if (typeof value === 'string' && SENSITIVE_NAME.test(name) && !value.startsWith('/')) this.learn(value);
    }
  }

  text(text: string): string {
    return [...this.secrets]
      .sort((a, b) => b.length - a.length)
      .reduce((masked, secret) => masked.replaceAll(secret, MASK), text)
      .replace(USER_INFO, `$1${MASK}@`)
      .replace(QUERY, `$1${MASK}`);
  }

  failure(failure: Failure): Failure {
    const { message, traceback } = failure;
    return { ...failure, message: this.text(message), ...(traceback && { traceback: this.text(traceback) }) };
  }
}

/** A URL without its user, password and query, which may hold a signature. */
export const publicUrl = (url: string): string => url.replace(USER_INFO, '$1').replace(/\?[^#]*/, '');
