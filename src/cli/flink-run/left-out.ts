// Says what a job can see on this machine and would lack in its pods. `run` and `submit` print the same notes.
import fs from 'node:fs';
import path from 'node:path';
import { listed } from '../../values/suggest.js';
import { isFile, isFolder } from '../../system/file-tree.js';
import { isWithin, takenOf, type FolderEntry, type Omission } from './code-files.js';
import type { Note } from './options.js';
import { looksLikeProject } from './project.js';

const MOST_NAMES = 20;
const ENV_FILE = /^\.env(\.(?!example|sample|template|dist).+)?$|.\.env$/;
/** The usual ways in which Python code reaches the folder above its own. */
const GOES_UP = /["'/]\.\.["'/]|\.parent\.parent\b|\.parents\[[1-9]|dirname\(\s*(os\.path\.)?dirname\(/;

const BY_NAME = 'If the job needs one, name it with -pyfs, and it keeps its place.';
const WORDS: Record<Omission | 'variables', [string, string]> = {
  variables: ['files of variables', 'To give the job their variables, in a Secret: --env-file FILE'],
  hidden: ['hidden files', BY_NAME],
  ignored: ['what git ignores', BY_NAME],
  unreadable: ['what you may not read', 'If the job needs one, change its mode or owner.'],
  name: ['what has a backslash in its name, or a name that is not UTF-8', 'If the job needs one, rename it.'],
  link: ['links that lead to the same folders again and again', 'If the job needs one, have it use a shorter path.'],
  large: ['what is too large to take unasked', `${BY_NAME} Over 10 MiB in all needs --upload too.`],
  many: ['all but the .py files at the top of a folder with very many files', BY_NAME],
};

const shown = (file: string): string => (path.relative('.', file) || '.') + (isFolder(file) ? '/' : '');

export function sayLeftOut(entries: FolderEntry[], note: Note): void {
  const kindOf = ({ file, omission }: FolderEntry): string | undefined =>
    omission && ENV_FILE.test(path.basename(file)) && isFile(file) ? 'variables' : omission;
  for (const [kind, [what, remedy]] of Object.entries(WORDS)) {
    const names = new Set(entries.filter((entry) => kindOf(entry) === kind).map(({ file }) => shown(file)));
    if (names.size > 0) note(`submit leaves out ${what}: ${listed([...names], MOST_NAMES)}. ${remedy}`);
  }
}

/** Warns if code at the top of `root` seems to read its parent. Only `root` is sent, so pods lack that folder. */
export function sayWhatLiesAbove(root: string, entries: FolderEntry[], note: Note): void {
  const climber = takenOf(entries).find(
    (file) => path.dirname(file) === root && file.endsWith('.py') && GOES_UP.test(fs.readFileSync(file, 'utf8')),
  );
  if (!climber) return;
  let project = path.dirname(root);
  while (!looksLikeProject(project) && project !== path.dirname(project)) project = path.dirname(project);
  const above = shown(looksLikeProject(project) ? project : path.dirname(root));
  // With a wider project, the job must still work in the current folder, or its relative paths would break.
  const wanted = root === process.cwd() ? `${above} --working-dir .` : above;
  note(
    `submit leaves out all that lies outside ${shown(root)}, and ${shown(climber)} seems to look there. If it does, give --project ${wanted}`,
  );
}

/** Warns of arguments that name files which pods will not have. `root` is the project, if there is one. */
export function sayLocalArguments(args: string[], root: string | undefined, workingDir: string, note: Note): void {
  const values = args.map((word) => word.replace(/^-[-\w]+=/, '').replace(/^file:\/+/, '/'));
  const away = (value: string): boolean =>
    path.isAbsolute(value) || !root || !isWithin(root, path.resolve(root, workingDir, value));
  const files = values.filter((value) => isFile(path.resolve(root ?? '.', workingDir, value)) && away(value));
  if (files.length > 0)
    note(
      `Pods do not have ${listed(files)}, which the arguments name. Put it in the project, and name it by its path from there.`,
    );
}
