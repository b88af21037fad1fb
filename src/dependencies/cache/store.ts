// The cache of one namespace. A fault in it is logged and costs a job time, and nothing else.
// Running pods link into entries, and keep touching a mark for each. An entry with a fresh mark is never removed.
import { hash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { lock } from 'proper-lockfile';
import { codeOf, messageOf } from '../../api/status/failure.js';
import { CACHE_IN_USE_SECONDS, type CacheFolders } from '../../formats/pod-layout.js';
import type { CacheUse } from '../../formats/report.js';
import { isMap } from '../../values/json.js';
import { lastLines, runToEnd } from '../../system/subprocess.js';

/** A builder that has not renewed its lock for this long was killed. */
const STALE_MS = 15_000;
const LOCK_POLL_MS = 100;
const COPY_SECONDS = 3600;
const FORMAT = 1;
/** Keeps a volume that damages every copy from filling up with replacements. */
const MOST_REPLACEMENTS = 3;
/** These errors show that an entry lacks a part. Any other, such as EIO, says nothing about the entry. */
const DAMAGE_CODES = ['ENOENT', 'ENOTDIR', 'EISDIR'];
/** The entries of another user can be neither read nor removed, which is no fault. */
const OTHER_USER_CODES = ['EACCES', 'EPERM'];

/** A file or folder, and what else its user needs to know. */
export interface Made<T> {
  path: string;
  details: T;
  /** Set when the result holds only for this pod, and must not be stored. */
  passing?: boolean;
}

export interface CacheEntry<T> extends Made<T> {
  /** The file to keep touching while the entry is in use. Absent for a result that lies outside the cache. */
  mark?: string;
}

export interface CacheOptions {
  folders: CacheFolders;
  limitBytes: number;
  warn: (message: string) => void;
  staleMs?: number;
}

/** The content of entry.json. */
interface Description {
  bytes: number;
  details: unknown;
}

/** Each pod measures thousands of files, so this neither sorts nor normalises their paths. */
const sizeOf = (file: string, isFolder = fs.statSync(file).isDirectory()): number =>
  isFolder
    ? fs
        .readdirSync(file, { withFileTypes: true })
        .reduce((sum, entry) => sum + sizeOf(`${file}/${entry.name}`, entry.isDirectory()), 0)
    : fs.lstatSync(file).size;

/** Returns undefined when what is read is missing or malformed, and throws any other error. */
function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof SyntaxError || DAMAGE_CODES.includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

const keyOf = (identity: unknown): string => hash('sha256', JSON.stringify(identity));

export async function copyTree(from: string, to: string): Promise<void> {
  const { ok, output } = await runToEnd(['cp', '-RP', from, to], { env: process.env, timeoutSeconds: COPY_SECONDS });
  if (!ok) throw new Error(lastLines(output, 1));
}

export class Cache {
  readonly use: CacheUse = { hits: 0, misses: 0 };

  constructor(private readonly options: CacheOptions) {}

  get root(): string {
    return this.options.folders.root;
  }

  /** `identity` is all that the content depends on. If pods ask at once, one calls `make` and the others wait. */
  obtain<T>(identity: unknown, make: () => Promise<Made<T>>): Promise<CacheEntry<T>> {
    return this.obtainAt(this.keyFor(identity), () => make(), MOST_REPLACEMENTS);
  }

  /**
   * As `obtain`, for content that holds its own path. `make` is told where its result is going to lie. Returns the
   * entry in the cache, or undefined if there is none to be had, in which case the result of `make` is of no use.
   */
  async obtainInPlace<T>(
    identity: unknown,
    make: (home: string) => Promise<Made<T>>,
  ): Promise<CacheEntry<T> | undefined> {
    let builtAs: string | undefined;
    const entry = await this.obtainAt<T | undefined>(
      this.keyFor(identity),
      (key) => {
        builtAs = key;
        return key ? make(path.join(this.entry(key), 'content')) : Promise.resolve({ path: '', details: undefined });
      },
      MOST_REPLACEMENTS,
    );
    const stored = builtAs ? await this.tolerate(() => this.take<T>(builtAs ?? '')) : entry;
    return typeof stored === 'object' && stored.mark ? (stored as CacheEntry<T>) : undefined;
  }

  /** Runs a step that uses the cache. If it throws, returns undefined and logs the error, unless that is `expected`. */
  async tolerate<T>(step: () => T | Promise<T>, expected: string[] = []): Promise<T | undefined> {
    try {
      return await step();
    } catch (error) {
      const fault = `The cache could not be used (${messageOf(error)}), so pods start more slowly.`;
      if (!expected.includes(codeOf(error) ?? '')) this.options.warn(`${fault} Tell the platform's team.`);
      return undefined;
    }
  }

  /** Makes later pods see an entry as damaged. Its content stays, since another pod may be reading it. */
  discard({ path: content }: CacheEntry<unknown>): void {
    fs.rmSync(path.join(path.dirname(content), 'entry.json'), { force: true });
  }

  /** Each user has entries of its own, since it could not touch the mark of another user's entry. */
  private keyFor(identity: unknown): string {
    return keyOf([FORMAT, process.getuid?.(), identity]);
  }

  /** `make` is given the key under which its result is to be stored, if it is. */
  private async obtainAt<T>(
    key: string,
    make: (key?: string) => Promise<Made<T>>,
    replacements: number,
  ): Promise<CacheEntry<T>> {
    const release = await this.tolerate(() => this.claim(key, true));
    if (!release) return make();
    try {
      const found = await this.tolerate(() => this.take<T>(key));
      // A damaged entry must stay while pods use it, so its replacement goes under a key that is derived from its own.
      if (found === 'occupied' && replacements > 0) return await this.obtainAt(keyOf(key), make, replacements - 1);
      this.use[typeof found === 'object' ? 'hits' : 'misses']++;
      if (typeof found === 'object') return found;
      const made = await make(found === 'vacant' ? key : undefined);
      if (found === 'vacant' && !made.passing) await this.tolerate(() => this.store(key, made));
      return made;
    } finally {
      await release();
    }
  }

  private entry(name: string): string {
    return path.join(this.options.folders.entries, name);
  }

  private mark(key: string): string {
    return path.join(this.options.folders.used, key);
  }

  private usedAt(key: string): number {
    return fs.statSync(this.mark(key), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  }

  private isInUse(key: string): boolean {
    return Date.now() - this.usedAt(key) < CACHE_IN_USE_SECONDS * 1000;
  }

  /** Returns the function that releases the lock. The lock only spares work, so losing it is no fault. */
  private async claim(key: string, wait: boolean): Promise<() => Promise<void>> {
    const options = { realpath: false, stale: this.options.staleMs ?? STALE_MS, onCompromised: (): void => undefined };
    // The library's own retries would go on for ever after any error, even when the volume has failed.
    for (;;) {
      try {
        const release = await lock(this.entry(key), options);
        return () => this.tolerate(release, ['ERELEASED']);
      } catch (error) {
        if (!wait || codeOf(error) !== 'ELOCKED') throw error;
        await sleep(LOCK_POLL_MS);
      }
    }
  }

  private describe(key: string): Description | undefined {
    const file = path.join(this.entry(key), 'entry.json');
    const json = unlessDamaged((): unknown => JSON.parse(fs.readFileSync(file, 'utf8')));
    const { bytes, details } = isMap(json) ? json : {};
    return typeof bytes === 'number' && details !== undefined ? { bytes, details } : undefined;
  }

  /** Returns a sound entry, marked as in use. A key is `occupied` by a damaged entry that pods may still use. */
  private take<T>(key: string): CacheEntry<T> | 'vacant' | 'occupied' {
    if (!fs.lstatSync(this.entry(key), { throwIfNoEntry: false })) return 'vacant';
    const description = this.describe(key);
    const content = path.join(this.entry(key), 'content');
    // The size is checked because a node that loses power leaves empty files.
    if (!description || unlessDamaged(() => sizeOf(content)) !== description.bytes) {
      // An entry that has only its content left was discarded, and the pod that discarded it has logged why.
      const wasDiscarded = fs.existsSync(content) && !fs.existsSync(path.join(this.entry(key), 'entry.json'));
      if (!wasDiscarded) this.options.warn(`The cache's entry ${key} is damaged, and is not used.`);
      return this.isInUse(key) ? 'occupied' : 'vacant';
    }
    fs.writeFileSync(this.mark(key), '');
    return { path: content, details: description.details as T, mark: this.mark(key) };
  }

  private async store(key: string, { path: made, details }: Made<unknown>): Promise<void> {
    // If this pod lost the lock while it built, another pod may have stored the entry meanwhile.
    if (!this.removeUnlessInUse(key)) return;
    const bytes = sizeOf(made);
    if (!(await this.makeRoom(bytes))) throw new Error('it has no room that is not in use');
    const partial = fs.mkdtempSync(`${this.entry(key)}.partial-`);
    try {
      await copyTree(made, path.join(partial, 'content'));
      if (sizeOf(path.join(partial, 'content')) !== bytes) throw new Error('a copy came out short');
      fs.writeFileSync(path.join(partial, 'entry.json'), JSON.stringify({ bytes, details }));
      fs.writeFileSync(this.mark(key), '');
      fs.renameSync(partial, this.entry(key));
    } finally {
      fs.rmSync(partial, { recursive: true, force: true });
    }
  }

  /** The only place that removes an entry, along with what killed builders left. Says whether the key is now vacant. */
  private removeUnlessInUse(key: string): boolean {
    const names = fs.readdirSync(this.options.folders.entries);
    if (names.includes(key) && this.isInUse(key)) return false;
    for (const name of names.filter((each) => each.startsWith(key) && !each.endsWith('.lock'))) {
      // The rename comes first, so that no pod sees half an entry.
      const trash = `${this.entry(name)}.trash`;
      fs.renameSync(this.entry(name), trash);
      fs.rmSync(trash, { recursive: true, force: true });
    }
    fs.rmSync(this.mark(key), { force: true });
    return true;
  }

  /** Removes damaged entries, and the least recently used ones as needed. Says whether `bytes` more fit the limit. */
  private async makeRoom(bytes: number): Promise<boolean> {
    const { folders, limitBytes } = this.options;
    if (bytes > limitBytes) return false;
    const { bavail, bsize } = fs.statfsSync(folders.entries);
    const target = bavail * bsize < bytes ? 0 : limitBytes - bytes;
    const entries: { key: string; size: number; usedAt: number }[] = [];
    for (const key of new Set(fs.readdirSync(folders.entries).flatMap((name) => /^[0-9a-f]{64}/.exec(name) ?? []))) {
      const list = (): number => entries.push({ key, size: this.describe(key)?.bytes ?? 0, usedAt: this.usedAt(key) });
      await this.tolerate(list, OTHER_USER_CODES);
    }
    let total = entries.reduce((sum, { size }) => sum + size, 0);
    for (const { key, size } of entries.sort((a, b) => a.usedAt - b.usedAt)) {
      if (total <= target && size > 0) continue;
      const release = await this.tolerate(() => this.claim(key, false), ['ELOCKED']);
      if (!release) continue;
      if (await this.tolerate(() => this.removeUnlessInUse(key), OTHER_USER_CODES)) total -= size;
      await release();
    }
    return total <= limitBytes - bytes;
  }
}
