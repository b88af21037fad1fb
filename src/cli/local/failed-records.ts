// Prints each record on which a function of a local job has raised. The TaskManagers keep them in folders.
import fs from 'node:fs';
import path from 'node:path';
import { storedRecordSchema } from '../../formats/python/records.js';
import { isFolder, walk } from '../../system/file-tree.js';
import { attempt } from '../../values/attempt.js';
import { parseJson } from '../../values/json.js';
import type { Note } from '../flink-run/options.js';
import { titleOf } from '../records/show.js';
import { spelledOut } from '../terminal.js';

function describe(line: string): string | undefined {
  const record = parseJson(storedRecordSchema, line);
  if (!record) return undefined;
  const { shown, skipped, traceback } = record;
  const key = shown.key === undefined ? '' : ` with the key ${shown.key}`;
  const error = skipped ? ` ${traceback.match(/^[A-Za-z_][\w.]*(?=:|$).*/gm)?.at(-1) ?? ''}` : '';
  const head = `${skipped ? 'Skipped a record' : 'The job fails on a record'}${key}, on which ${titleOf(record)} raised${error}`;
  return `${spelledOut(head)}\n  ${spelledOut(shown.input)}`;
}

/** Returns a function that prints what has been stored in the folders since the previous call, or since this one. */
export function recordRelay(folders: string[], say: Note): () => void {
  const seen = new Set<string>();
  const newFiles = (): string[] => {
    const files = folders
      .filter(isFolder)
      .flatMap((folder) => [...walk(folder)].map(({ name }) => path.join(folder, name)))
      .filter((file) => !path.basename(file).startsWith('.'));
    // The file of a replayed record is written anew each time.
    const versionOf = (file: string): string =>
      file.includes('/replayed/') ? `${file} ${attempt(() => fs.statSync(file).mtimeMs) ?? 0}` : file;
    return files.filter((file) => !seen.has(versionOf(file)) && seen.add(versionOf(file)));
  };
  newFiles();
  return () => {
    for (const file of newFiles()) {
      const text = describe(attempt(() => fs.readFileSync(file, 'utf8')) ?? '');
      if (text) say(text);
    }
  };
}
