// Proxies and certificate authorities, the same for every client.
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { checkServerIdentity, rootCertificates, type PeerCertificate } from 'node:tls';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';
import { isFile } from '../file-tree.js';
import type { Credentials } from './credentials.js';
import { PLATFORM_CA_VARIABLE } from './platform-network.js';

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

/** One PEM bundle: the public authorities, the system's, the platform's, those that the usual variables name, and the Secret's. */
export function trustedAuthorities(env: NodeJS.ProcessEnv, credentials: Credentials): string {
  const files = new Set([SYSTEM_BUNDLE, ...CA_VARIABLES.map((name) => env[name] ?? '')].filter(isFile));
  const named = [...files].map((file) => readFileSync(file, 'utf8'));
  return [...rootCertificates, ...named, credentials['ca.crt'] ?? ''].join('\n');
}

/** The proxy agent would use its own options only towards the proxy. */
class TunnelAgent extends HttpsProxyAgent<string> {
  constructor(
    proxy: string,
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

export function agentFor(url: URL, authorities: () => string): http.Agent {
  const proxy = getProxyForUrl(url.href);
  if (url.protocol === 'http:') return proxy ? new HttpProxyAgent(proxy) : new http.Agent();
  return proxy ? new TunnelAgent(proxy, authorities()) : new https.Agent({ ca: authorities() });
}
