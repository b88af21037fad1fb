// Which files of a folder on this machine belong to a job, when the command does not name them one by one.
import fs from 'node:fs';
import path from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { decodeText } from '../../values/text.js';
import { isEnvironment, isFile, isFolder, isReadable, namesIn } from '../../system/file-tree.js';

interface Rules {
  folder: string;
  matcher: Ignore;
}

/** Why a file or folder is left out unless a flag names it. Hidden files are settings, and often hold credentials. */
export type Omission = 'hidden' | 'ignored' | 'unreadable' | 'name' | 'link' | 'large' | 'many';

export interface FolderEntry {
  file: string;
  omission?: Omission;
}

/** Caches, version control and editors' settings, which no job needs. */
const NEVER_NEEDED =
  /^\.(git.*|hg.*|svn|DS_Store|idea|vscode|[nt]ox|eggs|ipynb_checkpoints|(\w+_)?cache)$|^(__pycache__|node_modules)$|\.(pyc|egg-info)$/;

/** Python files, and files up to this size, are always taken. Larger files are taken while there is room. */
const LARGEST_ALWAYS_TAKEN = 256 * 1024;

/** Folders that link to each other give a factorial number of paths, so links within links lead to one only this often. */
const MOST_VISITS = 20;

export const isWithin = (folder: string, file: string): boolean =>
  path.join(file, '/').startsWith(path.join(folder, '/'));

/** The deepest folder that holds all of the paths. The first must be a folder. */
export function commonFolder([first = '/', ...others]: string[]): string {
  return others.every((each) => isWithin(first, each)) ? first : commonFolder([path.dirname(first), ...others]);
}

/** Pods take a backslash in a zip for a separator, since some Windows tools write it so. */
export const hasBackslash = (name: string): boolean => name.includes('\\');

/** Node reads each byte of a name that is not UTF-8 as U+FFFD, and then finds no file of that name. */
const isNotUtf8 = (file: string): boolean => path.basename(file).includes('\uFFFD') && !fs.existsSync(file);

function rulesIn(folder: string): Rules[] {
  const files = ['.git/info/exclude', '.gitignore'].map((name) => path.join(folder, name)).filter(isFile);
  const text = files.map((file) => decodeText(fs.readFileSync(file)).text).join('\n');
  return text ? [{ folder, matcher: ignore({ ignorecase: false, allowRelativePaths: true }).add(text) }] : [];
}

/** Whether git ignores a file. Of the .gitignore files that have a rule for it, the nearest decides. */
function isIgnored(file: string, rules: Rules[]): boolean {
  const suffix = isFolder(file) ? '/' : '';
  const answers = rules.map(({ folder, matcher }) => matcher.test(path.relative(folder, file) + suffix));
  return answers.findLast(({ ignored, unignored }) => ignored || unignored)?.ignored ?? false;
}

/** The ignore rules of the repository's folders above `root`. None apply if they would ignore `root` itself. */
function inheritedRules(root: string): Rules[] {
  const rules: Rules[] = [];
  for (let folder = root; !fs.existsSync(path.join(folder, '.git')); rules.unshift(...rulesIn(folder))) {
    if (folder === path.dirname(folder)) return [];
    folder = path.dirname(folder);
  }
  return isIgnored(root, rules) ? [] : rules;
}

function omissionOf(file: string, rules?: Rules[]): Omission | undefined {
  const name = path.basename(file);
  if (rules && name.startsWith('.')) return 'hidden';
  if (rules && isIgnored(file, rules)) return 'ignored';
  if (hasBackslash(name) || isNotUtf8(file)) return 'name';
  return !rules || isReadable(file) ? undefined : 'unreadable';
}

/** The files and folders that lie directly in a folder. */
function* entriesIn(folder: string, rules?: Rules[]): Generator<FolderEntry> {
  for (const name of namesIn(folder)) {
    const file = path.join(folder, name);
    if (!isFolder(file) && !isFile(file) && !isNotUtf8(file)) continue;
    const omission = omissionOf(file, rules);
    // An .egg-info folder is kept unless git ignores it, which marks it as the leftover of a build.
    const needless = NEVER_NEEDED.test(name) && (omission !== undefined || !name.endsWith('.egg-info'));
    if (!rules || !(needless || isEnvironment(file))) yield { file, omission };
  }
}

interface Walk {
  /** The real paths of the folders that have led here, and how many of them were reached by a link. */
  above: string[];
  links: number;
  /** How often a link within a linked folder has led to each real folder. */
  visits: Map<string, number>;
  /** Without rules, only what cannot be sent is left out. */
  rules?: Rules[];
}

/** Walks a folder, and follows links unless they lead in a circle. */
function* entriesUnder(folder: string, { above, links, visits, rules }: Walk): Generator<FolderEntry> {
  const real = fs.realpathSync(folder);
  if (above.includes(real)) return;
  const isLink = above.length > 0 && fs.lstatSync(folder).isSymbolicLink();
  if (isLink && links > 0) {
    const earlier = visits.get(real) ?? 0;
    if (earlier === MOST_VISITS) {
      yield { file: folder, omission: 'link' };
      return;
    }
    visits.set(real, earlier + 1);
  }
  const here = rules && [...rules, ...rulesIn(folder)];
  const inner = { above: [...above, real], links: links + Number(isLink), visits, rules: here };
  for (const entry of entriesIn(folder, here)) {
    if (entry.omission || isFile(entry.file)) yield entry;
    else yield* entriesUnder(entry.file, inner);
  }
}

const walked = (root: string, rules?: Rules[]): Generator<FolderEntry> =>
  entriesUnder(root, { above: [], links: 0, visits: new Map(), rules });

/** A folder's files, and what is left out of it and why. Caches, version control and environments are not listed. */
const surveyed = (root: string): Generator<FolderEntry> => walked(root, inheritedRules(root));

export const allEntries = (root: string): FolderEntry[] => [...walked(root)];

export const sizeOf = (file: string): number => fs.statSync(file).size;

export const isLarge = (file: string): boolean => !file.endsWith('.py') && sizeOf(file) > LARGEST_ALWAYS_TAKEN;

/** What a folder holds, without the paths in `apart`. Absent when it has more than `most` files to take. */
export function entriesOf(root: string, most: number, apart: string[] = []): FolderEntry[] | undefined {
  const entries: FolderEntry[] = [];
  let files = 0;
  for (const entry of surveyed(root)) {
    if (apart.some((each) => isWithin(each, entry.file))) continue;
    if (!entry.omission && ++files > most) return undefined;
    entries.push(entry);
  }
  return entries;
}

/** Only the .py files at the top of a folder, for a folder that has too many files to take. */
export const topModules = (root: string): FolderEntry[] => [
  { file: root, omission: 'many' },
  ...namesIn(root)
    .map((name) => path.join(root, name))
    .filter((file) => file.endsWith('.py') && isFile(file))
    .map((file) => ({ file, omission: omissionOf(file) })),
];

/** Adds the paths that the command names, even hidden or ignored ones. Within a named folder, the usual rules hold. */
export function withNamed(entries: FolderEntry[], named: string[]): (FolderEntry & { named?: true })[] {
  const asked = named.flatMap((each) => (isFolder(each) ? [...surveyed(each)] : [{ file: each }]));
  const taken = new Set(asked.filter(({ omission }) => !omission).map(({ file }) => file));
  const rest = entries.filter(
    ({ file, omission }) => omission === 'many' || !named.some((each) => isWithin(each, file)),
  );
  const stillOut = asked.filter(({ file }) => !taken.has(file) && !named.includes(file));
  return [...rest, ...stillOut, ...[...taken].map((file) => ({ file, named: true as const }))];
}

/** Leaves out the largest files that are not named, until the rest has no more than `room` bytes. */
export function fitted(entries: ReturnType<typeof withNamed>, room: number): FolderEntry[] {
  const taken = entries.filter(({ omission }) => !omission).map((each) => ({ ...each, bytes: sizeOf(each.file) }));
  let total = taken.reduce((sum, { bytes }) => sum + bytes, 0);
  const dropped = new Set<string>();
  for (const { file, bytes, named } of taken.sort((a, b) => b.bytes - a.bytes)) {
    if (total <= room || named || !isLarge(file)) continue;
    dropped.add(file);
    total -= bytes;
  }
  return entries.map(({ file, omission }) => ({ file, omission: dropped.has(file) ? 'large' : omission }));
}

export const takenOf = (entries: FolderEntry[]): string[] =>
  entries.filter(({ omission }) => !omission).map(({ file }) => file);
