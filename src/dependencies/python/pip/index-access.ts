// Hands credentials to pip through a netrc file, since pip would repeat a login in a URL on its command lines.
import { readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import { isBefore } from '../../../values/versions.js';
import type { Context } from '../../context.js';
import { isFile } from '../../../system/file-tree.js';
import { readCredentials, type Credentials } from '../../sources/credentials.js';
import { unescaped } from '../../sources/download.js';
import { gitVariables, sshCommand, type Keep, type Login, type Offer } from '../../sources/git-variables.js';
import { trustedAuthorities } from '../../sources/network.js';
import { PLATFORM_CA_VARIABLE } from '../../sources/platform-network.js';
import { isPyPi } from '../projects/project-requirements.js';

const URL_WITH_LOGIN = /(https?:\/\/)([^\s/:]*)(?::([^\s/]*))?@([^\s/:"']+)/g;
const REPOSITORY = /\bgit\+(https?:\/\/)(?:([^\s/:]*)(?::([^\s/]*))?@)?([^\s@#"']+)/g;
const INDEX_VARIABLES = ['PIP_INDEX_URL', 'PIP_EXTRA_INDEX_URL', 'PIP_FIND_LINKS'];

const privateHosts = (urls: URL[]): string[] => [
  ...new Set(urls.filter(({ href, hostname }) => hostname && !isPyPi(href)).map(({ hostname }) => hostname)),
];

/** This machine's own netrc file, with the logins added. */
export function netrcOf(logins: Map<string, Login>, env: NodeJS.ProcessEnv, quotes = true): string {
  const word = (text: string): string => (quotes ? `"${text.replace(/["\\]/g, '\\$&')}"` : text);
  const own = env.NETRC ?? path.join(homedir(), '.netrc');
  const entries = [...logins].map(
    ([host, { username, password }]) => `machine ${host} login ${word(username)} password ${word(password)}`,
  );
  return [isFile(own) ? readFileSync(own, 'utf8') : '', ...entries, ''].join('\n');
}

export class IndexAccess {
  private readonly logins = new Map<string, Login>();
  /** The logins that were written in git URLs, by the URL without its login and its ref. */
  private readonly repositories = new Map<string, Login>();
  private readonly secret: Credentials;
  /** The hosts that have answered 401. */
  private readonly asking = new Set<string>();
  /** Whether the job names a git repository, which the Secret's login may be meant for. */
  private usesGit = false;

  constructor(private readonly context: Context) {
    this.secret = readCredentials(context, context.revision.spec.python.requirements?.secretRef);
  }

  /** Returns the text without the credentials in its URLs, and remembers them. */
  lift(text: string): string {
    this.context.redactor.learnUrls(text);
    return text
      .replace(
        REPOSITORY,
        (_, scheme: string, user: string | undefined, password: string | undefined, rest: string) => {
          this.usesGit = true;
          if (user !== undefined) this.repositories.set(scheme + rest, this.learn(user, password));
          return `git+${scheme}${rest}`;
        },
      )
      .replace(URL_WITH_LOGIN, (whole, scheme: string, user: string, password: string | undefined, host: string) => {
        const login = this.learn(user, password);
        const known = this.logins.get(host) ?? login;
        // A netrc holds one login for each host, and each needs a password. Any other login stays in its URL.
        if (!login.password || known.username !== login.username || known.password !== login.password) return whole;
        this.logins.set(host, login);
        return scheme + host;
      });
  }

  /** Writes a file that holds, or may hold, a credential. */
  readonly keep: Keep = (name, content) => {
    const file = path.join(this.context.scratch, name);
    writeFileSync(file, content, { mode: 0o600 });
    return file;
  };

  /** Notes the servers that have asked for a login. Returns whether the Secret's now goes to more hosts than before. */
  noteAsking(urls: string[], indexUrls: URL[]): boolean {
    const before = this.hostsOfSecret(indexUrls).length;
    for (const host of privateHosts(urls.flatMap((url) => URL.parse(url) ?? []))) this.asking.add(host);
    return this.hostsOfSecret(indexUrls).length > before;
  }

  /**
   * The hosts that get the Secret's login: those of the spec's own indexes, and the job's only server if it has just one.
   * Any other index may be a public one, such as PyTorch's, and gets the login only once it has asked for one.
   */
  private hostsOfSecret(indexUrls: URL[]): string[] {
    const { env, revision } = this.context;
    if (!(this.secret.password ?? this.secret.token)) return [];
    const { indexUrl = '', extraIndexUrls = [] } = revision.spec.python.requirements ?? {};
    const inVariables = INDEX_VARIABLES.flatMap((name) => env[name]?.split(/\s+/) ?? []);
    const inSpec = [indexUrl, ...extraIndexUrls, ...inVariables].flatMap((url) => URL.parse(url) ?? []);
    const all = privateHosts([...indexUrls, ...inSpec]);
    // An index with a login in its URL keeps that login, unless no other index is left for the Secret's.
    const lacking = all.filter((host) => !this.logins.has(host));
    const candidates = lacking.length > 0 ? lacking : all;
    if (all.length === 1 && !this.usesGit) return candidates;
    return candidates.filter((host) => this.asking.has(host) || privateHosts(inSpec).includes(host));
  }

  /** The variables for pip. `indexUrls` are all the indexes that the job names. */
  variables(indexUrls: URL[], pythonVersion: string): NodeJS.ProcessEnv {
    const { env } = this.context;
    const lifted = INDEX_VARIABLES.flatMap((name) => (env[name] ? [[name, this.lift(env[name])] as const] : []));
    const { username = '__token__', token = '', password = token } = this.secret;
    const logins = new Map(this.logins);
    for (const host of this.hostsOfSecret(indexUrls)) logins.set(host, { username, password });
    const bundle = this.keep('ca.crt', trustedAuthorities(env, this.secret));
    return {
      ...Object.fromEntries(lifted),
      // Python learnt to read quoted words in 3.11.
      ...(logins.size > 0 && { NETRC: this.keep('netrc', netrcOf(logins, env, !isBefore(pythonVersion, '3.11'))) }),
      ...this.gitAccess(env),
      // Without a certificate from the Secret or the platform, git keeps the authorities of its own settings.
      ...((this.secret['ca.crt'] ?? env[PLATFORM_CA_VARIABLE]) && { GIT_SSL_CAINFO: bundle }),
      PIP_CERT: bundle,
      REQUESTS_CA_BUNDLE: bundle,
      // Makes pip trust only the bundle. With the system's store, pip fails on an index named by its IP address.
      PIP_USE_DEPRECATED: 'legacy-certs',
    };
  }

  /** Gives logins to the git that pip runs, which does not read the netrc file that pip is given. */
  private gitAccess(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
    const { secret, keep } = this;
    const { username, token, password = token } = secret;
    // A user name without a password is taken as a token, unless it is the Secret's user, whose password then applies.
    const own = [...this.repositories].filter(([, login]) => login.password || login.username !== username);
    const offers: Offer[] = [
      // An offer without a login turns off this machine's credential helpers, which would answer first and store it.
      ...own.flatMap(([scope, login]) => [...(login.password ? [{ scope }] : []), { scope, login }]),
      // The Secret's login is offered to every server, since those of a package's own dependencies are not known ahead.
      ...(password ? [{ login: { username: username ?? 'git', password } }] : []),
      // Each URL's login also serves its whole server, for submodules and for dependencies that lie there.
      ...own.map(([url, login]) => ({ scope: URL.parse(url)?.origin ?? url, login })),
    ];
    return {
      ...gitVariables(offers, env, keep),
      ...((secret['ssh-privatekey'] ?? secret.known_hosts) && { GIT_SSH_COMMAND: sshCommand(secret, env, keep) }),
    };
  }

  private learn(user: string, password = ''): Login {
    const login = { username: unescaped(user), password: unescaped(password) };
    this.context.redactor.learn(login.password || login.username);
    return login;
  }
}
