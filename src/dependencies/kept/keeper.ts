// In a prepare pod: copies a revision's dependencies into its storage, and notes those that could not be kept.
import fs from 'node:fs';
import { bucketSchemeOf } from '../../api/spec/source.js';
import type { Reliance } from '../../api/status/reliance.js';
import { claimKey, KEPT, type Keeping, type KeptFile, type KeptFiles } from '../../formats/kept.js';
import type { Lock } from '../../formats/lock.js';
import type { Revision } from '../../formats/revision.js';
import { digestOf } from '../../values/digest.js';
import { sideBySide, type KeptStore } from './store.js';
import { awaitSweeps, releaseClaims, sweep } from './sweep.js';

export const LARGEST_KEPT_BYTES = 2 * 1024 ** 3;
const TOO_LARGE = 'it is larger than 2 GiB. Split it into several sources, or put it into the image';

export interface Offer {
  /** Under which the lock names the file. */
  key: string;
  /** What a new pod needs if the file is not kept. */
  origin: string;
  file: KeptFile;
  /** Where the bytes lie. */
  path: string;
}

/** What the `fetch` container hands on to the next. */
export interface Kept {
  files: KeptFiles;
  reliances: Reliance[];
  warnings: string[];
}

/** Why none of the revision's dependencies can be kept, if so. */
function obstacleOf({ spec }: Revision): string | undefined {
  if (!spec.storage?.url) return 'the job has no spec.storage';
  if (spec.storage.keepDependencies === false) return 'spec.storage.keepDependencies is false';
  // Flink reaches any other storage through a plugin, which the agent cannot use.
  return spec.storage.url.startsWith('file:') || bucketSchemeOf(spec.storage.url)
    ? undefined
    : 'dependencies are kept only on a file://, s3://, gs:// or abfss:// storage';
}

export class Keeper {
  readonly kept: Kept = { files: {}, reliances: [], warnings: [] };
  private obstacle?: string;

  constructor(
    private readonly revision: Revision,
    private readonly keeping: Keeping,
    private readonly own: KeptStore,
  ) {
    this.obstacle = obstacleOf(revision);
  }

  /** Undefined where nothing can be kept, and once the storage has failed. */
  get store(): KeptStore | undefined {
    return this.obstacle ? undefined : this.own;
  }

  takeOver({ files, reliances, warnings }: Kept): void {
    Object.assign(this.kept.files, files);
    this.kept.reliances.push(...reliances);
    this.kept.warnings.push(...warnings);
  }

  /** Notes that a new pod needs `origin`. The default reason is what stands in the way of keeping anything. */
  relyOn(origin: string, reason = this.obstacle ?? ''): void {
    if (!this.kept.reliances.some((each) => each.origin === origin)) this.kept.reliances.push({ origin, reason });
  }

  /** As `relyOn`, with a warning, for a file that the user would expect to be kept. */
  leaveOut(origin: string, reason = TOO_LARGE): void {
    this.relyOn(origin, reason);
    this.kept.warnings.push(`${origin} is not kept in the storage, so each new pod needs it: ${reason}.`);
  }

  /** Runs a step that uses the storage. If the step fails, nothing more is kept, and the job goes on without. */
  async tolerate<T>(step: (store: KeptStore) => Promise<T>): Promise<T | undefined> {
    if (!this.store) return undefined;
    try {
      return await step(this.own);
    } catch (error) {
      const cause = `the storage failed (${this.own.explain(error)}). Mend that, and change spec.restartNonce`;
      if (!this.obstacle) this.kept.warnings.push(`Dependencies are not kept, so each new pod fetches them: ${cause}.`);
      this.obstacle ??= cause;
      return undefined;
    }
  }

  /** Keeps files from being removed. Only after this does it count that the storage has one of them. */
  async claim(store: KeptStore, files: KeptFiles): Promise<void> {
    const { job, neighbours } = this.keeping;
    const name = { job, revision: this.revision.id, cluster: neighbours?.cluster ?? 'unknown' };
    await store.write(claimKey(name, digestOf(files)), JSON.stringify({ format: 1, files }));
    await awaitSweeps(await store.storage());
  }

  /** What the job's earlier revisions have kept. */
  async earlier(store: KeptStore): Promise<KeptFiles> {
    const claims = await (await store.storage()).list(`${KEPT.claims}${this.keeping.job}/`);
    const read = ({ key }: { key: string }): Promise<KeptFiles> => store.readClaim(key).catch(() => ({}));
    const oldestFirst = claims.sort((a, b) => a.time - b.time);
    return Object.assign({}, ...(await sideBySide(oldestFirst, read))) as KeptFiles;
  }

  /** `replace` stores a file even if the storage has one of that hash and size, which is then known to be damaged. */
  async keep(offers: Offer[], { replace = false } = {}): Promise<void> {
    const fits = ({ path }: Offer): boolean => fs.statSync(path).size <= LARGEST_KEPT_BYTES;
    for (const { origin } of offers.filter((offer) => !fits(offer))) this.leaveOut(origin);
    const due = offers.filter(fits);
    if (due.length === 0) return;
    await this.tolerate(async (store) => {
      const storage = await store.storage();
      await this.claim(store, Object.fromEntries(due.map(({ key, file }) => [key, file])));
      await sideBySide(due, async ({ key, file, path }) => {
        const stored = replace ? undefined : await storage.stat(KEPT.files + file.sha256);
        if (stored?.size !== fs.statSync(path).size) await storage.upload(path, KEPT.files + file.sha256);
        this.kept.files[key] = file;
      });
    });
    for (const { key, origin } of due) if (!this.kept.files[key]) this.relyOn(origin);
  }

  /** Removes from the storage what no revision needs. A failure costs only space, so it is only logged. */
  async tidy(log: (message: string) => void): Promise<void> {
    const { store, keeping } = this;
    if (!store || Object.keys(this.kept.files).length === 0) return;
    try {
      await releaseClaims(await store.storage(), keeping);
      const removed = await sweep(store, keeping);
      if (removed > 0) log(`Removed ${removed} kept files that no revision needs`);
    } catch (error) {
      log(`Kept files that no revision needs could not be removed (${store.explain(error)})`);
    }
  }

  get locked(): Pick<Lock, 'kept' | 'reliances'> {
    const { files, reliances } = this.kept;
    return { kept: Object.keys(files).length > 0 ? { url: this.own.url, files } : undefined, reliances };
  }
}
