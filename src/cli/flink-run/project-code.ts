// Locates a command's files in its project. Files in the project keep their place, and `outside` locates the others.
import fs from 'node:fs';
import path from 'node:path';
import type { SourceUse } from '../../formats/revision.js';
import type { Source } from '../../api/spec/source.js';
import { isFolder } from '../../system/file-tree.js';
import { UsageError } from '../errors.js';
import { fitted, isWithin, takenOf, withNamed, type FolderEntry } from './code-files.js';
import { sentWith } from './dependency-files.js';
import { sayLeftOut, sayWhatLiesAbove } from './left-out.js';
import { existingPath, type Store } from './local-code.js';
import type { Note } from './options.js';
import { looksLikeProject } from './project.js';
import type { Awaitable, LocatedRequirements, Locator } from './translate.js';

export interface LocalProject {
  root: string;
  entries: FolderEntry[];
  /** Whether --project names the project. All of it is then sent, if there is an upload location. */
  asked: boolean;
}

export class ProjectCode implements Locator {
  private readonly named: string[] = [];
  /** The paths that have a source of their own. */
  private readonly apart: string[] = [];

  constructor(
    private readonly project: LocalProject,
    private readonly outside: Locator,
    private readonly store: Store,
    private readonly note: Note,
    /** The paths that must not be sent. */
    private readonly withheld: string[],
  ) {}

  source(location: string, use: SourceUse): Awaitable<Source | undefined> {
    const file = this.locate(location);
    // An archive or a cache gets its own source even within the project: an archive may be unpacked under its own name.
    if (use === 'archive' || use === 'cache') this.apart.push(file);
    else if (isWithin(this.project.root, file)) return { path: this.name(file) };
    return this.outside.source(file, use);
  }

  script(location: string): Awaitable<{ script: string; source?: Source }> {
    const file = this.locate(location);
    if (isWithin(this.project.root, file)) return { script: this.name(file) };
    // Pods look for the script in the project first, and would run the wrong file.
    if (fs.existsSync(path.join(this.project.root, path.basename(file))))
      throw new UsageError(
        `${location} lies outside the project, which has a file of that name too. Move it there, or rename it.`,
      );
    return this.outside.script(file);
  }

  module(name: string): Awaitable<Source | undefined> {
    return isWithin(this.project.root, process.cwd()) ? undefined : this.outside.module?.(name);
  }

  requirements(location: string): Awaitable<LocatedRequirements> {
    const file = this.locate(location);
    const needed = sentWith(file);
    if (isFolder(file) || ![file, ...needed].every((each) => isWithin(this.project.root, each)))
      return this.outside.requirements(file);
    for (const each of needed) this.name(each);
    return { file: { path: this.name(file) } };
  }

  lacksInterpreter(file: string): boolean {
    return !!this.outside.lacksInterpreter?.(file);
  }

  /** Makes the project's source, once all else is located. Files at the archives' `targets` are left out. */
  async pack(targets: string[]): Promise<Source> {
    const { root, asked } = this.project;
    const { store, note } = this;
    const apart = [
      ...[...this.withheld, ...this.apart].filter((each) => each !== root),
      ...targets.filter((each) => each !== '.').map((each) => path.join(root, each)),
    ];
    const all = withNamed(this.project.entries, this.named).filter(
      ({ file }) => this.named.includes(file) || !apart.some((each) => isWithin(each, file)),
    );
    const released = await store.released(takenOf(all));
    const unreleased = all.filter(({ file }) => !released.has(file));
    const entries = fitted(unreleased, store.room(asked));
    sayLeftOut(entries, note);
    if (!looksLikeProject(root) && !asked) sayWhatLiesAbove(root, entries, note);
    const names = takenOf(entries).map((file) => path.relative(root, file));
    return store.project({ root, names: names.sort() }, released, this.named);
  }

  /** A relative path starts at the current folder, or at the project if only the project has such a file. */
  private locate(location: string): string {
    const inProject = path.resolve(this.project.root, location);
    return existingPath(!fs.existsSync(location) && fs.existsSync(inProject) ? inProject : location);
  }

  private name(file: string): string {
    if (file !== this.project.root) this.named.push(file);
    return path.relative(this.project.root, file) || '.';
  }
}
