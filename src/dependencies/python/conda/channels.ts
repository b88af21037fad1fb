// Where conda's packages come from: the platform's mirror, the hosts that it allows, and the logins in a channel's URL.
import { JobError } from '../../../api/status/failure.js';
import { publicUrl } from '../../../messages/redact.js';
import { isAmong } from '../../../values/patterns.js';
import { listed } from '../../../values/suggest.js';
import type { Context } from '../../context.js';
import { invalid } from '../requirements/requirement-line.js';
import { withVariables } from '../requirements/requirements-file.js';
import type { CondaWish } from './conda-file.js';

/** The start of a URL on the public server that has every channel by its name. */
const PUBLIC_SERVER = /^https:\/\/conda\.anaconda\.org(?=\/(?!t\/))/;
/** Anaconda's servers take a token as the first part of the path. */
const TOKEN = /(?<=^https?:\/\/[^/]+)\/t\/([^/]+)/;

/** A URL as a lock or a message may hold it. */
export const withoutLogin = (url: string): string => publicUrl(url).replace(TOKEN, '');

export class Channels {
  /** The URL under which channels lie by their names, if that is not on the public server. */
  private readonly mirror?: string;
  /** The job's URLs as it writes them, with any login. */
  private readonly written: string[];

  constructor(
    private readonly context: Context,
    private readonly wish: CondaWish,
  ) {
    const { env, revision, redactor } = context;
    this.mirror = [env.CONDA_CHANNEL_ALIAS, revision.defaults.condaMirror].find(Boolean)?.replace(/\/+$/, '');
    const inSpecs = wish.specs.flatMap((spec) => /^(.+)::/.exec(spec)?.[1] ?? []);
    const all = [...wish.channels, ...inSpecs, ...(wish.listed ?? []).map(({ url }) => url), this.mirror ?? ''];
    this.written = all.map((each) => this.expanded(each)).filter((each) => each.includes('://'));
    for (const url of this.written) {
      redactor.learnUrls(url);
      redactor.learn(TOKEN.exec(url)?.[1] ?? '');
    }
  }

  /** For the solver. Anaconda's own `defaults` need a licence in most companies, and are asked only by their URLs. */
  get forSolver(): string[] {
    const names = this.wish.channels.filter((each) => each !== 'nodefaults');
    const free = names.map((each) => (each === 'defaults' ? 'conda-forge' : each));
    return [...new Set((free.length > 0 ? free : ['conda-forge']).map((each) => this.located(each)))];
  }

  /** For the solver: the specs, with each channel that one names where it is to be found. */
  get specs(): string[] {
    return this.wish.specs.map((spec) =>
      spec.replace(/^(.+)(?=::)|^\w+:\/\/\S+$/, (place) => this.located(place === 'defaults' ? 'conda-forge' : place)),
    );
  }

  /** Where a channel or a package's file is fetched from. Throws if the platform does not allow that host. */
  located(place: string): string {
    const given = this.expanded(place);
    if (!given.includes('://')) {
      if (!/^\w[\w./-]*$/.test(given))
        throw invalid(`"${place}" is no conda channel. Give its name or its http(s) URL.`);
      return this.mirror ? this.allowed(`${this.mirror}/${given}`) : given;
    }
    return this.allowed(this.mirror ? given.replace(PUBLIC_SERVER, () => this.mirror ?? '') : given);
  }

  /** Finds a locked URL as the job wrote it, with its login, since a lock holds no credentials. */
  asWritten(url: string): string {
    const start = this.written.find((each) => `${url}/`.startsWith(`${withoutLogin(each).replace(/\/+$/, '')}/`));
    return start ? start.replace(/\/+$/, '') + url.slice(withoutLogin(start).replace(/\/+$/, '').length) : url;
  }

  /** conda also fills in a variable that is written without braces. */
  private expanded(text: string): string {
    return withVariables(text.trim().replace(/\$([A-Z0-9_]+)/g, '${$1}'), this.context.env);
  }

  /** The platform's mirror needs no entry among its hosts, and nor does the public server where there is no mirror. */
  private allowed(url: string): string {
    const { allowedHosts, revision } = this.context;
    const { condaMirror } = revision.defaults;
    const parsed = /^https?:\/\/[^\\]*$/.test(url) ? URL.parse(url) : undefined;
    if (!parsed) throw invalid(`${withoutLogin(url)} is no conda channel that a pod can reach. Give an http(s) URL.`);
    const isDefault = condaMirror
      ? parsed.host === URL.parse(condaMirror)?.host
      : PUBLIC_SERVER.test(withoutLogin(url));
    if (!allowedHosts || isDefault || isAmong(parsed.hostname, allowedHosts)) return url;
    throw new JobError(
      'NotAllowed',
      `The conda host "${parsed.hostname}" is not allowed (allowed: ${listed(allowedHosts)}). Use conda-forge or another channel by its name, or ask the platform's team to add the host to limits.sourceHosts.`,
    );
  }
}
