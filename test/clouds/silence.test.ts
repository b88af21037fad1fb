// A server or a proxy that goes silent, for which Google's and Azure's clients would wait for ever.
import type { Duplex } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openBucket } from '../../src/dependencies/buckets/clouds.js';
import { Redactor } from '../../src/messages/redact.js';
import { stayOnLoopback } from '../support/loopback.js';
import { failure, filesOf } from '../support/materialiser.js';
import { listen, status } from '../support/web-server.js';

stayOnLoopback();

const URLS = ['gs://bucket/a', 'abfss://files@team.dfs.core.windows.net/a'];

async function read(url: string, env = {}) {
  const { bucket, key } = await openBucket(url, {
    use: 'storage',
    secret: {},
    env,
    flink: {},
    redactor: new Redactor(),
  });
  return buffer((await bucket.read(key)).chunks);
}

async function setProxy(onConnect: (socket: Duplex) => void) {
  const { server, url } = await listen(status(502));
  server.on('connect', (_, socket: Duplex) => {
    onConnect(socket);
  });
  vi.stubEnv('HTTPS_PROXY', url);
}

test.each(URLS)('a download of %s that stalls is given up', async (url) => {
  const server = await listen((_, response) => response.writeHead(200, { etag: '1', 'content-length': 4 }).write('ha'));
  const env = { STORAGE_EMULATOR_HOST: server.url, AZURE_STORAGE_SERVICE_ENDPOINT: `${server.url}/team` };
  await expect(read(url, env)).rejects.toThrow(/sent nothing for 30 s|aborted/);
});

test.each(URLS)('a pod does not wait long for a connection to the storage %s', async (url) => {
  const sockets: Duplex[] = [];
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
  });
  await setProxy((socket) => sockets.push(socket));
  await expect(read(url)).rejects.toThrow('sent nothing for 5 s');
});

test.each(URLS)("a proxy's refusal of %s is not taken for the bucket's", async (url) => {
  await setProxy((socket) => socket.end('HTTP/1.1 403 Forbidden\r\n\r\n'));
  expect(await failure(filesOf({ url }))).toMatch(/^SourceUnreachable: .*the proxy 127.0.0.1:\d+ answered HTTP 403/);
});
