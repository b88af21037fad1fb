// Notices when a job's files change, and tells whether the job must be prepared anew for that.
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sourcesOf } from '../../formats/revision.js';
import { isFile, isFolder, namesIn } from '../../system/file-tree.js';
import { attempt } from '../../values/attempt.js';
import { plainPath } from '../../values/locations.js';
import { entriesOf, isWithin, takenOf, topModules } from '../flink-run/code-files.js';
import type { PreparedJob } from './prepare.js';

const LOOK_MS = 50;
/** Looking takes at most one part in this many of the time. */
const PAUSE_PARTS = 10;
const MOST_FILES = 10_000;
const CODE = /\.(py|sql|toml|lock|ya?ml|cfg|ini|jar|whl)$|(^|\/)[^/]*requirements[^/]*\.(txt|in)$/;
/** The files that go into the job's environment or onto its class path. */
const PREPARED_FROM =
  /(^|\/)(pyproject\.toml|setup\.(py|cfg)|(pylock[^/]*|pixi)\.toml|(environment|[^/]*-lock)\.ya?ml|[^/]*(requirements|constraints)[^/]*)$|\.(lock|jar|whl)$/;

export interface Change {
  file: string;
  isEdit: boolean;
}

export const isCode = (file: string): boolean => CODE.test(file);

const filesAt = (place: string): string[] =>
  isFolder(place) ? takenOf(entriesOf(place, MOST_FILES) ?? topModules(place)) : [place];

export class WatchedFiles {
  /** Files that the job itself writes. */
  readonly ignored = new Set<string>();
  private versions = new Map<string, string>();
  /** A file that is new and no code is most likely the job's output, so only these others count. */
  private readonly known = new Set<string>();
  private readonly places = new Set<string>();

  /** Files or folders. What they hold now counts as unchanged. */
  add(places: string[]): void {
    for (const place of places.filter((each) => !this.places.has(each))) {
      this.places.add(place);
      for (const [file, version] of this.look([place], true)) {
        if (!this.known.has(file)) this.versions.set(file, version);
        this.known.add(file);
      }
    }
  }

  /** Waits for a change, and then until the files have stopped changing, as an editor saves in several steps. */
  async nextChanges(): Promise<Change[]> {
    for (let earlier: string | undefined; ;) {
      const began = performance.now();
      const now = this.look([...this.places]);
      const files = [...new Set([...now.keys(), ...this.versions.keys()])].filter(
        (file) => now.get(file) !== this.versions.get(file) && !this.ignored.has(file),
      );
      const state = files.map((file) => (isCode(file) ? `${file} ${now.get(file) ?? ''}` : file)).join();
      if (files.length > 0 && state === earlier) {
        const changes = files.map((file) => ({ file, isEdit: now.has(file) && this.versions.has(file) }));
        this.versions = now;
        return changes;
      }
      earlier = state;
      await sleep(Math.max(LOOK_MS, PAUSE_PARTS * (performance.now() - began)));
    }
  }

  private look(places: string[], takesAll = false): Map<string, string> {
    // A file may go while its folder is read.
    const files = places.flatMap((place) => attempt(() => filesAt(place)) ?? []);
    return new Map(
      files.flatMap((file) => {
        const stats = (takesAll || this.known.has(file) || isCode(file)) && attempt(() => fs.statSync(file));
        return stats ? [[file, `${stats.mtimeMs} ${stats.size}`] as const] : [];
      }),
    );
  }
}

/** The folder whose files the job uses where they lie. */
export function homeOf({ project, folder, launch: { installation } }: PreparedJob): string | undefined {
  const { program } = installation;
  return project ?? ('path' in program && !isWithin(folder, program.path) ? path.dirname(program.path) : undefined);
}

/** The files and folders of this machine that were copied into the job's workspace. */
export function copiedBy({ project, folder, launch: { spec } }: PreparedJob): string[] {
  return sourcesOf(spec).flatMap(({ use, source }) => {
    if (source.url?.startsWith('file:') && !(use === 'project' && project))
      return [path.resolve(plainPath(source.url))];
    const file = path.resolve(project ?? folder, source.path ?? '.');
    return isFile(file) ? [file] : [];
  });
}

/** `named` are the paths that the command's flags name. */
export function needsPreparing(job: PreparedJob, named: string[], { file, isEdit }: Change): boolean {
  const { linksFolders } = job.launch.installation.worker;
  const home = homeOf(job);
  const isNamed = named.some((each) => each === file || (!job.project && isWithin(each, file) && each !== home));
  if (!home || !isWithin(home, file) || isNamed || PREPARED_FROM.test(file)) return true;
  return copiedBy(job).some((each) => isWithin(each, file)) || linksFolders === false || (!!linksFolders && !isEdit);
}

/** Python takes bytecode for current if its source has the same size, and the same time to the second. */
export function forgetBytecode(file: string): void {
  const folder = path.join(path.dirname(file), '__pycache__');
  for (const name of namesIn(folder).filter((each) => each.startsWith(`${path.basename(file, '.py')}.`)))
    attempt(() => {
      fs.rmSync(path.join(folder, name));
    });
}
