// Fetches an object of a bucket, or all objects under a prefix.
import { flatten } from '../../api/spec/settings.js';
import { objectsUnder, splitBucketUrl } from '../buckets/bucket.js';
import { openBucket } from '../buckets/clouds.js';
import { download, failedFor, inside, isAFolder, lastSegment, notFound, withRetries } from './download.js';
import type { Arrival, SourceRequest } from './download.js';

/** The keys that are files. Hadoop and some consoles mark a folder with an empty object of the folder's name. */
function withoutMarkers(sizes: Map<string, number>): string[] {
  const folders = new Set<string>();
  for (const key of sizes.keys()) for (const { index } of key.matchAll(/\//g)) folders.add(key.slice(0, index));
  return [...sizes].filter(([key, size]) => !key.endsWith('/') && (size > 0 || !folders.has(key))).map(([key]) => key);
}

export async function fetchObjects(url: string, request: SourceRequest): Promise<Arrival> {
  const { destination, budget, credentials: secret, corrects } = request;
  const { env, redactor, revision } = request.context;
  const flink = flatten(revision.spec.flinkConfiguration);
  const { bucket, key } = await openBucket(url, { use: 'source', secret, env, flink, redactor, corrects });
  const explain = (error: unknown): never => {
    throw bucket.explain(error);
  };
  const save = (each: string, file: string): Promise<void> =>
    download(file, budget, () => bucket.read(each).catch(explain));
  const under = (prefix: string): ReturnType<typeof objectsUnder> =>
    objectsUnder(bucket, prefix, (page) => withRetries(() => page().catch(explain)));

  async function saveFolder(): Promise<void> {
    const sizes = new Map<string, number>();
    for await (const object of under(key)) budget.expect('entries', sizes.set(object.key, object.size).size);
    const keys = withoutMarkers(sizes);
    if (keys.length === 0) throw notFound('there is no key under that prefix');
    for (const each of keys) await save(each, inside(destination, each.slice(key.length)));
  }

  async function saveFile(): Promise<void> {
    try {
      await save(key, destination);
    } catch (error) {
      if (!failedFor(error, 'SourceNotFound')) throw error;
      const first = under(`${key}/`).next();
      throw (await first.catch(() => undefined))?.value ? isAFolder() : error;
    }
  }

  await (key === '' || key.endsWith('/') ? saveFolder() : saveFile());
  // A whole container of Azure is named without its account.
  return { name: lastSegment(key || splitBucketUrl(url).bucket.replace(/@.*/, '')) };
}
