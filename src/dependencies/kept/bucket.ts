// A storage in a bucket, reached with the endpoint and the credentials that Flink has for it.
import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { flatten } from '../../api/spec/settings.js';
import { isMissing, objectsUnder, retried } from '../buckets/bucket.js';
import { openBucket } from '../buckets/clouds.js';
import type { Context } from '../context.js';
import type { Storage, StoredObject } from './storage.js';

const unlessMissing = <T>(step: () => Promise<T>): Promise<T | undefined> =>
  retried(step).catch((error: unknown) => {
    if (!isMissing(error)) throw error;
    return undefined;
  });

export async function bucketStorage(url: string, { env, redactor, revision }: Context): Promise<Storage> {
  const flink = flatten(revision.spec.flinkConfiguration);
  const { bucket, key: folder } = await openBucket(url, { use: 'storage', secret: {}, env, flink, redactor });
  const at = (key: string): string => `${folder}/${key}`;

  async function download(key: string, file: string): Promise<void> {
    await pipeline((await bucket.read(at(key))).chunks, fs.createWriteStream(file));
  }

  async function list(prefix: string): Promise<StoredObject[]> {
    const found: StoredObject[] = [];
    for await (const { key, time } of objectsUnder(bucket, at(prefix), retried))
      found.push({ key: key.slice(folder.length + 1), time });
    return found;
  }

  return {
    upload: (file, key) => retried(() => bucket.write(at(key), file)),
    download: (key, file) => retried(() => download(key, file)),
    stat: (key) => unlessMissing(() => bucket.stat(at(key))),
    list,
    remove: (key) => unlessMissing(() => bucket.remove(at(key))),
  };
}
