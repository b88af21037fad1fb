// The folder in which the jobs of a namespace keep their dependencies, each file under its hash.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import pLimit from 'p-limit';
import { messageOf } from '../../api/status/failure.js';
import { claimSchema, KEPT, type KeptFile, type KeptFiles } from '../../formats/kept.js';
import type { Redactor } from '../../messages/redact.js';
import { hashFile } from '../../system/file-tree.js';
import { parseJson } from '../../values/json.js';
import type { Storage } from './storage.js';

/** How many files are copied at once. */
export const TRANSFERS = 8;

/** Runs a step for each item, several at once. After a failure none is begun, and the error waits for those under way. */
export async function sideBySide<T, R>(items: T[], step: (item: T) => Promise<R>): Promise<R[]> {
  const limit = pLimit(TRANSFERS);
  const errors: unknown[] = [];
  const guarded = async (item: T): Promise<R[]> => {
    try {
      return errors.length > 0 ? [] : [await step(item)];
    } catch (error) {
      errors.push(error);
      return [];
    }
  };
  const results = await Promise.all(items.map((item) => limit(guarded, item)));
  if (errors.length > 0) throw errors[0];
  return results.flat();
}

export class KeptStore {
  private opened?: Promise<Storage>;

  constructor(
    readonly url: string,
    private readonly open: () => Promise<Storage>,
    private readonly pod: { scratch: string; redactor: Redactor },
  ) {}

  storage(): Promise<Storage> {
    return (this.opened ??= this.open());
  }

  /** A new path in the step's scratch folder. */
  private temporary(): string {
    return path.join(this.pod.scratch, randomUUID());
  }

  /** Copies a kept file to `destination`. Throws unless its bytes are the ones that were kept. */
  async take({ sha256 }: KeptFile, destination: string): Promise<void> {
    try {
      await (await this.storage()).download(KEPT.files + sha256, destination);
      if (hashFile(destination) !== sha256) throw new Error(`${KEPT.files}${sha256} is damaged`);
    } catch (error) {
      fs.rmSync(destination, { force: true });
      throw error;
    }
  }

  async write(key: string, content: string): Promise<void> {
    const file = this.temporary();
    fs.writeFileSync(file, content);
    await (await this.storage()).upload(file, key);
  }

  /** Throws for a claim that cannot be read, since the files that it protects are then unknown. */
  async readClaim(key: string): Promise<KeptFiles> {
    const file = this.temporary();
    await (await this.storage()).download(key, file);
    const claim = parseJson(claimSchema, fs.readFileSync(file, 'utf8'));
    fs.rmSync(file);
    if (!claim) throw new Error(`${key} is damaged, or was written by a later release`);
    return claim.files;
  }

  /** An error of the storage, for a message. */
  explain(error: unknown): string {
    return this.pod.redactor.text(`${this.url}: ${messageOf(error)}`);
  }
}
