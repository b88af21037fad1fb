// Turns the files that a command names on this machine into sources. `run` and `submit` each give their own Store.
import fs from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { ZipFile } from 'yazl';
import type { SourceUse } from '../../formats/revision.js';
import type { Source } from '../../api/spec/source.js';
import { nearMatches } from '../../values/suggest.js';
import { hasArchiveName } from '../../dependencies/archives/unpack.js';
import { isEnvironment, isFile, isFolder, namesIn } from '../../system/file-tree.js';
import { UsageError } from '../errors.js';
import { temporaryFolder } from '../host.js';
import {
  allEntries,
  commonFolder,
  entriesOf,
  fitted,
  hasBackslash,
  isWithin,
  takenOf,
  topModules,
  withNamed,
  type FolderEntry,
} from './code-files.js';
import { isProjectFile, sentWith } from './dependency-files.js';
import { sayLeftOut, sayWhatLiesAbove } from './left-out.js';
import type { Note } from './options.js';
import { localPath } from './project.js';
import { isForeignUrl, type Awaitable, type LocatedRequirements, type Locator } from './translate.js';

/** Without a project, the files beside a program are sent too, unless there are more than this. */
const MOST_UNNAMED = 2000;
/** How many bytes of a job's files go into ConfigMaps. More needs an upload location. */
export const ROOM_IN_CONFIGMAPS = 10 * 1024 ** 2;

export interface Folder {
  root: string;
  /** Relative to the root. */
  names: string[];
}

/** Where the files of this machine are kept for a job. */
export interface Store {
  file: (file: string) => Source;
  folder: (folder: Folder) => Promise<Source>;
  /** `released` are the project's JARs that pods get from Maven, and `named` its files that the command names. */
  project: (folder: Folder, released: Map<string, Source>, named: string[]) => Awaitable<Source>;
  /** Finds the JARs among `files` that a Maven repository has too, and so need not be sent. Returns their sources. */
  released: (files: string[]) => Promise<Map<string, Source>>;
  /** The bytes that are left for a project. `asked` says whether --project names the project. */
  room: (asked: boolean) => number;
}

/** Zips a folder with fixed times and modes, so that submitting the same files again changes nothing. */
export async function zipOf({ root, names }: Folder): Promise<string> {
  const odd = names.find(hasBackslash);
  if (odd)
    throw new UsageError(
      `${odd} cannot be sent, since a zip takes a backslash for the end of a folder's name. Rename it.`,
    );
  const zip = new ZipFile();
  const file = path.join(temporaryFolder(), `${path.basename(root) || 'code'}.zip`);
  for (const name of names) {
    const mode = fs.statSync(path.join(root, name)).mode & 0o111 ? 0o100755 : 0o100644;
    // yazl takes a name such as a:b.txt for a path on a Windows drive.
    const entry = /^[a-z]:/i.test(name) ? `./${name}` : name;
    zip.addFile(path.join(root, name), entry, { mode, mtime: new Date(2000, 0), forceDosTimestamp: true });
  }
  zip.end();
  await new Promise((resolve, reject) => {
    zip.on('error', reject);
    pipeline(zip.outputStream, fs.createWriteStream(file)).then(resolve, reject);
  });
  return file;
}

export function existingPath(location: string): string {
  if (isForeignUrl(location))
    throw new UsageError(
      `${location} cannot be fetched. Use a file of this machine, or https://, s3://, gs://, abfss:// or hdfs://.`,
    );
  const file = localPath(location);
  if (fs.existsSync(file)) return file;
  const [nearest] = nearMatches(path.basename(file), namesIn(path.dirname(file)));
  throw new UsageError(`There is no ${location}.${nearest ? ` Did you mean ${nearest}?` : ''}`);
}

export class LocalCode implements Locator {
  /** The paths that have a source of their own or must not be sent, and so are left out of any folder around them. */
  private readonly apart: string[];
  /** The single files of -pyfs. Those that lie in the script's folder are also sent with that folder. */
  private readonly named: string[] = [];
  private readonly folders: Folder[] = [];

  constructor(
    private readonly store: Store,
    private readonly note: Note,
    withheld: string[],
  ) {
    this.apart = [...withheld];
  }

  async source(location: string, use: SourceUse): Promise<Source> {
    const file = existingPath(location);
    if (use !== 'file') this.apart.push(file);
    else if (!isFolder(file)) this.named.push(file);
    if (!isFolder(file))
      return (await this.store.released(use === 'jar' ? [file] : [])).get(file) ?? this.store.file(file);
    if (use === 'file') return this.code(file, withNamed([], [file]));
    if (use === 'jar' || use === 'requirements') throw new UsageError(`${location} is a folder. Name a file.`);
    const entries = allEntries(file);
    sayLeftOut(entries, this.note);
    const source = await this.store.folder(this.folderOf(file, takenOf(entries)));
    return use === 'archive' ? { ...source, target: path.basename(file) } : source;
  }

  /** The script is sent with its folder, so that it can import and read the files beside it, as under Flink. */
  async script(location: string): Promise<{ script: string; source?: Source }> {
    const file = existingPath(location);
    const known = this.nameAmongCode(file);
    if (known) return { script: known };
    return { script: path.basename(file), source: await this.store.folder(this.folderAround(file)) };
  }

  folderAround(script: string): Folder {
    const root = path.dirname(script);
    const entries = this.unnamedIn(root, script);
    sayWhatLiesAbove(root, entries, this.note);
    return this.chosen(root, entries);
  }

  async module(name: string): Promise<Source | undefined> {
    const root = process.cwd();
    const [top = ''] = name.split('.');
    const isHere = isFile(`${top}.py`) || isFile(`${name.replaceAll('.', '/')}.py`) || isFile(`${top}/__init__.py`);
    if (!isHere || this.folders.some((each) => each.root === root)) return undefined;
    return this.code(root, this.unnamedIn(root));
  }

  /** A requirements file that lies among the code is used there, so that it can include the files beside it. */
  async requirements(location: string): Promise<LocatedRequirements> {
    const file = existingPath(location);
    const known = this.nameAmongCode(file);
    const needed = sentWith(file);
    if (known && needed.every((each) => this.nameAmongCode(each))) return { file: { path: known } };
    if (!isProjectFile(file)) return { file: await this.source(location, 'requirements') };
    // A folder around the file, as after -e .., is taken by the usual rules, which leave out its large files.
    const around = needed.filter((each) => isWithin(each, file));
    const named = needed.filter((each) => !around.includes(each));
    const home = commonFolder([path.dirname(file), ...around]);
    const root = commonFolder([home, ...named]);
    const code = await this.code(root, withNamed(this.unnamedIn(home, file), named));
    return { file: { path: path.relative(root, file) }, code };
  }

  lacksInterpreter(file: string): boolean {
    return isEnvironment(path.dirname(path.dirname(file)));
  }

  /** A file's name within the folders that are sent. Absent if no folder has the file, or another has that name too. */
  private nameAmongCode(file: string): string | undefined {
    const name = this.folders.flatMap(({ root, names }) => names.filter((each) => path.join(root, each) === file))[0];
    return name && this.folders.filter(({ names }) => names.includes(name)).length === 1 ? name : undefined;
  }

  private unnamedIn(root: string, ...wanted: string[]): FolderEntry[] {
    const named = [...wanted, ...this.named.filter((file) => isWithin(root, file) && !hasArchiveName(file))];
    return fitted(withNamed(entriesOf(root, MOST_UNNAMED, this.apart) ?? topModules(root), named), 0);
  }

  private folderOf(root: string, files: string[]): Folder {
    if (files.length === 0) throw new UsageError(`${root} holds no files, or only those that .gitignore leaves out.`);
    return { root, names: [...new Set(files)].map((file) => path.relative(root, file)).sort() };
  }

  private code(root: string, entries: FolderEntry[]): Promise<Source> {
    return this.store.folder(this.chosen(root, entries));
  }

  private chosen(root: string, entries: FolderEntry[]): Folder {
    const own = entries.filter(({ file }) => !this.apart.some((each) => isWithin(each, file)));
    sayLeftOut(own, this.note);
    const folder = this.folderOf(root, takenOf(own));
    this.folders.push(folder);
    return folder;
  }
}
