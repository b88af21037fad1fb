// From a command's flags, and the project and the files that they name on this machine, to a spec.
import path from 'node:path';
import { isMap } from '../../values/json.js';
import type { Source } from '../../api/spec/source.js';
import { entriesOf, isLarge, sizeOf, takenOf, topModules, withNamed } from './code-files.js';
import { chooseRequirements, isProjectFile } from './dependency-files.js';
import type { FlinkCommand } from './flags.js';
import { sayLocalArguments } from './left-out.js';
import { existingPath, LocalCode, type Store } from './local-code.js';
import type { ManifestProgram } from './manifest-program.js';
import { RemainingOptions, type Note } from './options.js';
import { ProjectCode, type LocalProject } from './project-code.js';
import { findProject, localPath, requirementsLocation, workingDirIn } from './project.js';
import { translate, type Draft, type Locator, type Translation } from './translate.js';

/** A project with more files than this is too large to send, unless --project names it. */
const MOST_FILES = 10_000;

export interface ProjectOptions {
  project?: string;
  workingDir?: string;
  envFile?: string[];
  /** False with --no-requirements. */
  requirements?: boolean;
}

export interface Destination {
  store: Store;
  note: Note;
  env: NodeJS.ProcessEnv;
  /** For `run`: the program and its project are used where they lie. */
  inPlace?: boolean;
}

export interface LocalTranslation extends Translation {
  project?: string;
  /** The requirements file, as a path of this machine. */
  requirements?: string;
}

/** For `run`: the program and its requirements file are used where they lie, among the files beside them. */
const locatorInPlace = (code: LocalCode): Locator => ({
  source: (location, use) => code.source(location, use),
  module: (name) => code.module(name),
  script: (location) => {
    const script = existingPath(location);
    // This is called only for its notes on the files that `submit` would leave out.
    code.folderAround(script);
    return { script };
  },
  requirements: (location) =>
    isProjectFile(location) ? code.requirements(location) : { packages: [`-r ${existingPath(location)}`] },
});

/** The command's project. `submit` does without a project that is too large to send, but `run` still works in it. */
function projectOf(command: FlinkCommand, options: ProjectOptions, where: Destination): LocalProject | undefined {
  const root = findProject(command, options.project);
  if (root === undefined) return undefined;
  const asked = options.project !== undefined;
  const entries = entriesOf(root, asked ? Infinity : MOST_FILES);
  const withoutLarge = takenOf(entries ?? []).reduce((sum, file) => sum + (isLarge(file) ? 0 : sizeOf(file)), 0);
  if (entries && (asked || withoutLarge <= where.store.room(asked))) return { root, entries, asked };
  where.note(
    `${root} is too large to take unasked, so submit sends only the program's folder, which is then not the working directory. To send all of it, give --project . and --upload; or have .gitignore name what the job does not need.`,
  );
  return where.inPlace ? { root, entries: [], asked } : undefined;
}

/** The project around a manifest's program. Of a folder with too many files, only the top's modules go with it. */
function projectAround({ root, file }: ManifestProgram): LocalProject {
  return { root, entries: withNamed(entriesOf(root, MOST_FILES) ?? topModules(root), [file]), asked: false };
}

/** Where the archives are unpacked, as far as that can be told before they are fetched. */
function archiveTargets(command: FlinkCommand, python: Draft): string[] {
  const flagged = new RemainingOptions(command.options).takeList('python.archives');
  if (flagged.length > 0) return flagged.map((each) => each.split('#')[1] ?? path.basename(each));
  return ((python.archives ?? []) as Source[]).map(
    ({ target, name, url = '', configMap }) =>
      target ?? name ?? configMap?.key ?? configMap?.name ?? path.basename(url),
  );
}

interface InProject {
  project: LocalProject;
  /** spec.python of the manifest that the flags are laid over. */
  declared: Draft;
  workingDir?: string;
  /** Locates the files that lie outside the project. */
  outside: Locator;
  /** The files that are never sent as code, such as those of --env-file. */
  withheld: string[];
}

/** Translates a command that has a project, with the project as a source, and by default with its requirements. */
async function translateInProject(
  given: FlinkCommand,
  options: ProjectOptions,
  { project, declared, workingDir, outside, withheld }: InProject,
  { store, note, inPlace }: Destination,
): Promise<LocalTranslation> {
  const looks = options.requirements !== false && !requirementsLocation(given) && !declared.requirements;
  const found = looks ? chooseRequirements(project.root, note) : undefined;
  const command = found ? { ...given, options: { ...given.options, 'python.requirements': found } } : given;
  const locator = new ProjectCode(project, outside, store, note, withheld);
  const { namespace, spec } = await translate(command, { locator, note, keepFolders: inPlace });
  const python = (spec.python ?? {}) as { requirements?: Draft };
  // Requirements that were only found, and not asked for, must not make the job fail.
  if (found) python.requirements = { ...python.requirements, optional: true };
  const source = await locator.pack(archiveTargets(command, declared));
  // The project that `submit` has found replaces the manifest's python.files, which held the earlier code.
  const replaces = !inPlace && !project.asked && !!(given.script ?? given.module) && declared.files !== undefined;
  spec.python = {
    project: { ...source, ...(workingDir && { workingDir }) },
    ...(replaces && { files: undefined }),
    ...python,
  };
  return { namespace, spec, project: project.root, requirements: found };
}

/** The manifest that the flags are laid over, if there is one, and its program if that lies on this machine. */
interface Base {
  spec?: Draft;
  program?: ManifestProgram;
}

export async function translateLocally(
  command: FlinkCommand,
  options: ProjectOptions,
  { spec, program }: Base,
  where: Destination,
): Promise<LocalTranslation> {
  const { store, note, inPlace } = where;
  const declared = isMap(spec?.python) ? spec.python : {};
  const project = program ? projectAround(program) : projectOf(command, options, where);
  const workingDir = options.workingDir && workingDirIn(project?.root, options.workingDir);
  const withheld = [...(options.envFile ?? []).map(localPath), ...(program?.manifestFiles ?? [])];
  const code = new LocalCode(store, note, withheld);
  const outside = inPlace ? locatorInPlace(code) : code;
  const translation: LocalTranslation = project
    ? await translateInProject(command, options, { project, declared, workingDir, outside, withheld }, where)
    : await translate(command, { locator: outside, note, keepFolders: inPlace });
  sayLocalArguments(command.args, project?.root, workingDir ?? '', note);
  const requirements = translation.requirements ?? requirementsLocation(command);
  return { ...translation, requirements: requirements && localPath(requirements) };
}
