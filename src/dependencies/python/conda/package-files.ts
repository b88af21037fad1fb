// Gets the files of conda packages, from the job's storage or from their channels, and keeps them in the storage.
import fs from 'node:fs';
import path from 'node:path';
import { JobError } from '../../../api/status/failure.js';
import { KEPT, type KeptFile } from '../../../formats/kept.js';
import type { CondaPackage } from '../../../formats/lock.js';
import { hashFile, isFile } from '../../../system/file-tree.js';
import type { Context } from '../../context.js';
import { lockedStore } from '../../kept/open.js';
import { sideBySide, TRANSFERS } from '../../kept/store.js';
import { SizeBudget } from '../../size-limits.js';
import { readCredentials, type Credentials } from '../../sources/credentials.js';
import { download, failedFor, lastSegment, lockMismatch } from '../../sources/download.js';
import { HttpSession } from '../../sources/http-session.js';
import { withoutLogin, type Channels } from './channels.js';
import type { ListedPackage } from './conda-file.js';
import { partsOfFile } from './wish.js';

const keyOf = ({ sha256 }: CondaPackage): string => `conda/${sha256.slice(0, 16)}`;
const keptFileOf = ({ url, sha256 }: CondaPackage): KeptFile => ({ sha256, name: lastSegment(url) });
const originOf = ({ url }: CondaPackage): string => `conda packages from ${new URL(url).host}`;

export class PackageFiles {
  private readonly folder: string;
  private readonly budget = new SizeBudget();
  /** By a server's origin and by whether the Secret's login is sent, so that connections and authorities are shared. */
  private readonly sessions = new Map<string, HttpSession>();

  constructor(
    private readonly context: Context,
    private readonly channels: Channels,
  ) {
    this.folder = path.join(context.workspace.root, 'conda-packages');
  }

  /** A package that is listed without its SHA-256 is downloaded to learn it. */
  lock(packages: ListedPackage[]): Promise<CondaPackage[]> {
    return sideBySide(packages, async ({ url: listedAt, sha256, md5 }) => {
      const url = withoutLogin(this.channels.located(listedAt));
      if (!sha256) await this.fetch({ url, md5 });
      return { ...partsOfFile(url), url, sha256: sha256 ? sha256.toLowerCase() : hashFile(this.pathOf({ url })) };
    });
  }

  /** Returns the path of each package's file. After several failures the storage is no longer asked. */
  async obtain(packages: CondaPackage[]): Promise<string[]> {
    const { keeper, lock } = this.context;
    const store = keeper ? keeper.store : lockedStore(this.context);
    const kept = (keeper?.kept ?? lock?.kept)?.files ?? {};
    const failures: unknown[] = [];
    const fetched: CondaPackage[] = [];
    fs.mkdirSync(this.folder, { recursive: true });
    await sideBySide(packages, async (each) => {
      const file = this.pathOf(each);
      const copy = kept[keyOf(each)];
      if (!isFile(file) && copy && failures.length < TRANSFERS)
        await store?.take(copy, file).catch((error: unknown) => failures.push(error));
      if (isFile(file)) return;
      await this.fetch(each);
      if (copy) fetched.push(each);
    });
    if (store && failures.length > 0)
      this.context.warn(`Some conda packages could not be taken from the storage (${store.explain(failures[0])}).`);
    await this.store(fetched);
    return packages.map((each) => this.pathOf(each));
  }

  /** In a prepare pod: puts into the storage the packages that it lacks. */
  async keep(packages: CondaPackage[]): Promise<void> {
    const { keeper } = this.context;
    if (!keeper) return;
    await keeper.tolerate(async (store) => {
      await keeper.claim(store, Object.fromEntries(packages.map((each) => [keyOf(each), keptFileOf(each)])));
      const storage = await store.storage();
      await sideBySide(packages, async (each) => {
        if (await storage.stat(KEPT.files + each.sha256)) keeper.kept.files[keyOf(each)] = keptFileOf(each);
      });
    });
    const missing = packages.filter((each) => !keeper.kept.files[keyOf(each)]);
    if (keeper.store) await this.obtain(missing);
    else for (const each of missing) keeper.relyOn(originOf(each));
    await this.store(missing);
  }

  remove(): void {
    fs.rmSync(this.folder, { recursive: true, force: true });
  }

  private async store(packages: CondaPackage[]): Promise<void> {
    const { keeper } = this.context;
    const offers = packages.map((each) => ({
      key: keyOf(each),
      origin: originOf(each),
      file: keptFileOf(each),
      path: this.pathOf(each),
    }));
    if (keeper?.store) await keeper.keep(offers, { replace: true });
  }

  private pathOf({ url }: ListedPackage): string {
    return path.join(this.folder, lastSegment(url));
  }

  private async save(url: URL, file: string, credentials: Credentials): Promise<void> {
    const { env, redactor } = this.context;
    const key = `${url.origin} ${url.username} ${Object.keys(credentials).join()}`;
    const session = this.sessions.get(key) ?? new HttpSession(url, { env, redactor, credentials });
    this.sessions.set(key, session);
    await download(file, this.budget, async () => ({ chunks: (await session.get(url)).response }));
  }

  /** Like pip's indexes, a channel gets the Secret's login only once it has asked for one. */
  private async fetch(listed: ListedPackage): Promise<void> {
    const { context } = this;
    const url = new URL(this.channels.asWritten(listed.url));
    const file = this.pathOf(listed);
    const secret = readCredentials(context, context.revision.spec.python.requirements?.secretRef);
    try {
      await this.save(url, file, { 'ca.crt': secret['ca.crt'] }).catch((error: unknown) => {
        if (!failedFor(error, 'SourceAccessDenied') || !String(error).includes('HTTP 401')) throw error;
        return this.save(url, file, { username: '__token__', ...secret });
      });
    } catch (error) {
      throw this.failureOf(error, listed.url);
    }
    const [algorithm, hash] = listed.sha256 ? ['sha256', listed.sha256] : ['md5', listed.md5];
    if (!hash || hashFile(file, algorithm) === hash) return;
    const subject = `The conda package ${lastSegment(listed.url)}`;
    if (context.lock) throw lockMismatch(`${subject} has changed since this revision was locked`);
    throw new JobError(
      'ChecksumMismatch',
      `${subject} does not have the hash that was declared for it. Correct the hash, or restore the file.`,
    );
  }

  private failureOf(error: unknown, url: string): unknown {
    if (!(error instanceof JobError)) return error;
    const { reason, message, transient } = error.failure;
    if (reason === 'SourceNotFound') {
      const cause = `The conda package ${url} is not there`;
      return this.context.lock
        ? lockMismatch(cause)
        : new JobError('PackageNotFound', `${cause}. Lock again, or change spec.restartNonce.`);
    }
    const ofIndex = { SourceUnreachable: 'IndexUnreachable', SourceAccessDenied: 'IndexAccessDenied' } as const;
    const named = reason === 'SourceUnreachable' || reason === 'SourceAccessDenied' ? ofIndex[reason] : reason;
    return new JobError(named, `spec.python.requirements (${url}): ${message}`, { transient });
  }
}
