// Proxies and certificate authorities, the same for every client.
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { checkServerIdentity, rootCertificates, type PeerCertificate } from 'node:tls';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { JobError } from '../../api/status/failure.js';
import { isFile } from '../../system/file-tree.js';
import type { Credentials } from './credentials.js';
import { PLATFORM_CA_VARIABLE } from './platform-network.js';
import { CURL, proxyByRules } from './proxy-rules.js';

export const IDLE_SECONDS = 30;

const SYSTEM_BUNDLE = '/etc/ssl/certs/ca-certificates.crt';
const CA_VARIABLES = [
  'SSL_CERT_FILE',
  'REQUESTS_CA_BUNDLE',
  'PIP_CERT',
  'AWS_CA_BUNDLE',
  'NODE_EXTRA_CA_CERTS',
  PLATFORM_CA_VARIABLE,
];

/** One PEM bundle of the authorities that Node, the system, the platform, the usual variables and the Secret name. */
export function trustedAuthorities(env: NodeJS.ProcessEnv, credentials: Credentials): string {
  const files = new Set([SYSTEM_BUNDLE, ...CA_VARIABLES.map((name) => env[name] ?? '')].filter(isFile));
  const named = [...files].map((file) => readFileSync(file, 'utf8'));
  return [...rootCertificates, ...named, credentials['ca.crt'] ?? ''].join('\n');
}

/** Trusts `ca` for the server behind the proxy too. The base class applies its options only to the proxy itself. */
class TunnelAgent extends HttpsProxyAgent<string> {
  constructor(
    proxy: URL,
    private readonly ca: string,
  ) {
    super(proxy, { ca });
  }

  override connect(
    ...[request, options]: Parameters<HttpsProxyAgent<string>['connect']>
  ): ReturnType<HttpsProxyAgent<string>['connect']> {
    // Without this, a server that is named by its IP address would be checked as localhost.
    const identify = (_: string, certificate: PeerCertificate): Error | undefined =>
      checkServerIdentity(options.host ?? '', certificate);
    return super.connect(request, { ...options, ca: this.ca, checkServerIdentity: identify } as typeof options);
  }
}

export function proxyOf(url: URL): URL | undefined {
  const proxy = proxyByRules(url, process.env, CURL);
  if (proxy === undefined) return undefined;
  if (/^https?:/i.test(proxy) && URL.canParse(proxy)) return new URL(proxy);
  // The message leaves out the proxy's URL, since a password with special characters would not be masked.
  const cause = /^socks/i.test(proxy) ? 'is a SOCKS proxy, which is not supported' : 'is not a valid URL';
  const variable = `${url.protocol.slice(0, -1).toUpperCase()}_PROXY`;
  throw new JobError(
    'InvalidSpec',
    `its proxy ${cause}. Set ${variable} in env to http://HOST:PORT, or add ${url.hostname} to NO_PROXY.`,
  );
}

export function proxyRefusal(url: URL, statusCode: number): JobError {
  const remedy = statusCode === 407 ? "Put a valid USER:PASSWORD@ into the proxy's URL" : 'Have the proxy let it pass';
  return new JobError(
    'SourceUnreachable',
    `the proxy ${proxyOf(url)?.host ?? 'on the way'} answered HTTP ${statusCode} for ${url.host}. ${remedy}, or add ${url.hostname} to NO_PROXY in env.`,
    { transient: true },
  );
}

export function agentFor(url: URL, authorities: () => string): http.Agent {
  const proxy = proxyOf(url);
  if (url.protocol === 'http:') return proxy ? new HttpProxyAgent(proxy) : new http.Agent();
  return proxy ? new TunnelAgent(proxy, authorities()) : new https.Agent({ ca: authorities() });
}
