import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import path from 'node:path';
import { testCache } from './paths.js';

function contentOf(file: string): (string | Buffer)[] {
  if (!statSync(file).isDirectory()) return [readFileSync(file)];
  return readdirSync(file)
    .filter((name) => name !== '__pycache__')
    .sort()
    .flatMap((name) => [name, ...contentOf(path.join(file, name))]);
}

/** A short key that changes with any of the values, or with the content of any of the files and folders. */
export function keyOf(values: unknown, files: string[] = []) {
  const hash = createHash('sha256').update(JSON.stringify(values));
  for (const part of files.flatMap(contentOf)) hash.update(part);
  return hash.digest('hex').slice(0, 12);
}

/** Returns a folder of the test cache, after filling it if this is its first use. */
export async function cachedFolder(name: string, fill: (folder: string) => Promise<unknown>) {
  const folder = path.join(testCache, name);
  if (existsSync(folder)) return folder;
  await mkdir(testCache, { recursive: true });
  const partial = await mkdtemp(`${folder}.partial-`);
  try {
    await fill(partial);
    await rename(partial, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    await rm(partial, { recursive: true, force: true });
  }
  return folder;
}
