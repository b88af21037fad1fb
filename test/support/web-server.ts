// A web server on loopback. Its folders have index pages, so it is also a package index and a Maven repository.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { execa } from 'execa';
import { afterAll } from 'vitest';
import { scratch } from './scratch.js';

export type Handler = (request: IncomingMessage, response: ServerResponse) => unknown;

interface Options {
  /** The Authorization header that every request needs. */
  authorization?: string;
  tls?: { key: string; cert: string };
}

const servers: http.Server[] = [];

afterAll(() => {
  for (const server of servers) server.close().closeAllConnections();
});

export const basic = (login: string) => `Basic ${Buffer.from(login).toString('base64')}`;

export const status =
  (code: number, headers = {}): Handler =>
  (_, response) =>
    response.writeHead(code, headers).end();

export async function listen(handler: Handler, tls?: Options['tls']) {
  const server = tls ? https.createServer(tls, handler) : http.createServer(handler);
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { server, url: `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

/** `files` may be changed while it runs. */
export async function webServer(
  files: Record<string, string | Uint8Array | Handler>,
  { authorization, tls }: Options = {},
) {
  const requests: IncomingMessage[] = [];
  const { url } = await listen((request, response) => {
    requests.push(request);
    if (authorization && request.headers.authorization !== authorization)
      return status(401, { 'www-authenticate': 'Basic' })(request, response);
    const name = decodeURIComponent(new URL(request.url ?? '', 'http://host').pathname.slice(1));
    const file = files[name];
    if (file !== undefined) return typeof file === 'function' ? file(request, response) : response.end(file);
    const inside = Object.keys(files).filter((each) => name.endsWith('/') && each.startsWith(name));
    const children = new Set(inside.map((each) => each.slice(name.length).replace(/\/.*/, '/')));
    const links = [...children].map((child) => `<a href="${encodeURI(child)}">${child}</a>`);
    return response
      .writeHead(links.length > 0 ? 200 : 404, { 'content-type': 'text/html' })
      .end(`<!DOCTYPE html><a href="../">up</a>${links.join('')}`);
  }, tls);
  return { url, files, requests };
}

/** Lays packages out as an index has them, under simple/. */
export const asIndex = (...packages: Record<string, Uint8Array>[]) =>
  Object.fromEntries(
    packages
      .flatMap((each) => Object.entries(each))
      .map(([file, content]) => [`simple/${file.split('-')[0]?.replaceAll('_', '-') ?? ''}/${file}`, content]),
  );

/** A certificate for 127.0.0.1 that is its own authority. */
export async function selfSigned() {
  const folder = scratch();
  await execa({
    cwd: folder,
  })`openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -keyout key -out cert -addext subjectAltName=IP:127.0.0.1`;
  return { key: readFileSync(path.join(folder, 'key'), 'utf8'), cert: readFileSync(path.join(folder, 'cert'), 'utf8') };
}
