// Stand-ins for the clouds, on loopback: a proxy that answers for their hosts, and a guard against any other way out.
import { readFileSync } from 'node:fs';
import net from 'node:net';
import type { Duplex } from 'node:stream';
import { text } from 'node:stream/consumers';
import { execa } from 'execa';
import { afterEach, beforeEach, expect, vi } from 'vitest';
import { scratch } from './scratch.js';
import { listen, status, type Handler } from './web-server.js';

const CLOUD_VARIABLE = /^(GOOGLE_|GCE_|STORAGE_EMULATOR|AZURE_|IDENTITY_|MSI_|HF_)|_proxy$/i;

/**
 * For each test of the file: hides this machine's credentials, switches off the probes of metadata addresses, and
 * stops any connection of this process that would leave loopback, which then fails the test.
 */
export function stayOnLoopback() {
  const strayed: string[] = [];
  beforeEach(() => {
    for (const name of Object.keys(process.env)) if (CLOUD_VARIABLE.test(name)) vi.stubEnv(name, undefined);
    vi.stubEnv('HOME', scratch());
    vi.stubEnv('METADATA_SERVER_DETECTION', 'none').stubEnv('AZURE_TOKEN_CREDENTIALS', 'EnvironmentCredential');
    const connect = Reflect.get(net.Socket.prototype, 'connect') as (...args: unknown[]) => net.Socket;
    vi.spyOn(net.Socket.prototype, 'connect').mockImplementation(function (this: net.Socket, ...args: unknown[]) {
      const [first, second] = args.flat();
      const host = typeof first === 'object' ? (first as { host?: string }).host : second;
      if (host === '127.0.0.1') return connect.apply(this, args);
      strayed.push(String(host));
      return this.destroy(new Error(`${String(host)} is not on loopback`));
    });
  });
  afterEach(() => {
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
    expect(strayed.splice(0)).toEqual([]);
  });
}

const HOSTS = [
  '*.googleapis.com',
  '*.blob.core.windows.net',
  'login.microsoftonline.com',
  'huggingface.co',
  '*.hub.test',
];

let certificate: Promise<{ key: string; cert: string }> | undefined;

/** A certificate for the clouds' hosts and for 127.0.0.1, which is its own authority. */
export const cloudCertificate = () =>
  (certificate ??= (async () => {
    const cwd = scratch();
    const names = `subjectAltName=IP:127.0.0.1,${HOSTS.map((host) => `DNS:${host}`).join()}`;
    await execa({
      cwd,
    })`openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key -out cert -addext ${names}`;
    return { key: readFileSync(`${cwd}/key`, 'utf8'), cert: readFileSync(`${cwd}/cert`, 'utf8') };
  })());

export const json =
  (body: unknown, code = 200, headers = {}): Handler =>
  (_, response) =>
    response.writeHead(code, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));

/** A handler for a request that posts a form. */
export const withForm =
  (answer: (form: URLSearchParams) => Handler): Handler =>
  async (request, response) =>
    answer(new URLSearchParams(await text(request)))(request, response);

/**
 * Sets a proxy that plays each of `hosts` itself over TLS, and refuses any other. `env` trusts its certificate, and
 * `seen` has the host, the path and the Authorization header of each request.
 */
export async function playHosts(hosts: Record<string, Handler>) {
  const tls = await cloudCertificate();
  const seen: { host: string; url: string; authorization?: string }[] = [];
  const { server: secure } = await listen((request, response) => {
    const { host = '', authorization } = request.headers;
    seen.push({ host, url: request.url ?? '', authorization });
    return hosts[host]?.(request, response);
  }, tls);
  const proxy = await listen(status(502));
  proxy.server.on('connect', ({ url = '' }, socket: Duplex) => {
    socket.on('error', () => undefined);
    if (!hosts[url.replace(/:443$/, '')]) return socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    return secure.emit('connection', socket);
  });
  // Without a scheme, as curl takes it and the vendors' libraries by themselves do not.
  for (const name of ['HTTPS_PROXY', 'HTTP_PROXY']) vi.stubEnv(name, new URL(proxy.url).host);
  return { seen, ca: tls.cert, env: { SSL_CERT_FILE: `${scratch({ ca: tls.cert })}/ca` } };
}
