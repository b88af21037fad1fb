import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterAll } from 'vitest';

const root = realpathSync(mkdtempSync(path.join(tmpdir(), 'pyflink-test-')));

afterAll(() => {
  rmSync(root, { recursive: true, force: true });
});

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), content);
  }
  return folder;
}

/** A new folder with these files, which goes when the test file ends. */
export const scratch = (files: Record<string, string | Uint8Array> = {}) => writeFiles(mkdtempSync(`${root}/`), files);

/** A source for one new file. */
export const fileSource = (name: string, content: string | Uint8Array) => ({
  url: `file://${scratch({ [name]: content })}/${name}`,
});

/** A source for a new folder. */
export const folderSource = (files: Record<string, string | Uint8Array>) => ({ url: `file://${scratch(files)}/` });

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
