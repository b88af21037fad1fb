// Reads a project's file, in any format, and works out what it asks for on one interpreter.
import fs from 'node:fs';
import path from 'node:path';
import { listed } from '../../../values/suggest.js';
import type { Context } from '../../context.js';
import type { Interpreter } from '../interpreters/interpreter.js';
import { markerHolds, markersOf } from '../requirements/markers.js';
import { invalid, normalName } from '../requirements/requirement-line.js';
import { isInstallable, withVariables } from '../requirements/requirements-file.js';
import { declaredIn, locationOf } from './declared.js';
import { readPipfileLock } from './pipfile-lock.js';
import { allows } from './poetry-constraint.js';
import { readPoetryLock } from './poetry-lock.js';
import type { ProjectFile } from './project-file.js';
import { readPylock } from './pylock.js';
import { indexesOf, readUnlocked } from './pyproject.js';
import { pyprojectIn, readPyproject, type Pyproject } from './pyproject-schema.js';
import { readUvLock } from './uv-lock.js';
import type { Choice, ProjectRequirements } from './project-requirements.js';

export interface PythonProject {
  file: ProjectFile;
  /** Where the file's relative paths start. */
  root: string;
  /** The project's folder: `root`, or the folder of the workspace member that the job named. */
  folder: string;
}

/** `addresses` are URLs as the project writes them, with the logins that its lock leaves out. */
export type ReadProject = ProjectRequirements & { addresses: string[] };

/** Returns an index's URL with the login that uv or Poetry would take from the environment for the index's name. */
function withLogin({ name = '', url }: { name?: string; url: string }, env: NodeJS.ProcessEnv): string {
  const key = name.toUpperCase().replace(/\W/g, '_');
  const part = (which: string): string =>
    env[`UV_INDEX_${key}_${which}`] ?? env[`POETRY_HTTP_BASIC_${key}_${which}`] ?? '';
  if (!part('PASSWORD')) return url;
  const login = [part('USERNAME') || '__token__', part('PASSWORD')]
    .map((each) => encodeURIComponent(each.trim()))
    .join(':');
  return url.replace(/\/\/([^/]*@)?/, () => `//${login}@`);
}

function addressesIn(pyproject: Pyproject, { root, env }: Choice): string[] {
  const { project, 'dependency-groups': groups, tool } = pyproject;
  const tables = [
    tool.uv.sources,
    tool.poetry?.dependencies,
    ...[...(tool.poetry?.group.values() ?? [])].map((each) => each.dependencies),
  ];
  const optional = project?.['optional-dependencies'].values() ?? [];
  const lines = [project?.dependencies ?? [], ...optional, ...groups.values()].flat();
  return [
    ...indexesOf({ folder: root, pyproject }).map((index) => withLogin(index, env)),
    ...tables.flatMap((table) => [...(table?.values() ?? [])].flat()).flatMap((place) => locationOf(place, root) ?? []),
    ...lines.flatMap((line) => (typeof line === 'string' ? (/[\w+]+:\/\/\S+/.exec(line) ?? []) : [])),
  ].map((address) => withVariables(address, env));
}

/** Removes the project's own package from the pins, and makes sure that every other pinned folder exists. */
function settleFolders(wanted: ProjectRequirements, { file, root, folder }: PythonProject): ProjectRequirements {
  const pins = wanted.pins?.filter(({ location }) => location !== folder);
  for (const { name, location } of pins ?? []) {
    if (!location || !path.isAbsolute(location) || fs.existsSync(location)) continue;
    throw invalid(
      `${path.basename(file.path)} takes ${name} from ${path.relative(root, location)}, which is not among the job's files. ` +
        'Make a folder that holds both spec.python.project, and name the lock with requirements.file.path.',
    );
  }
  const isPinned = pins?.length !== wanted.pins?.length;
  return { ...wanted, pins, own: isPinned && isInstallable(folder) ? folder : wanted.own };
}

/** The dependencies of the pyproject.toml that no pin of its lock satisfies. */
function unlocked({ pins, unpackaged }: ProjectRequirements, pyproject: Pyproject, choice: Choice): string[] {
  const lacking = declaredIn(pyproject, { ...choice, extras: [], groups: [] })
    .filter(({ name, marker }) => markerHolds(marker, choice.markers) && !unpackaged?.includes(name))
    .filter(
      ({ name, range }) => !pins?.some((pin) => pin.name === name && (!pin.version || allows(range, pin.version))),
    );
  if (pyproject.tool.uv['override-dependencies'].length > 0) return [];
  return lacking.map(({ name, range }) => `${name} ${range}`.trim());
}

export async function readProject(context: Context, base: Interpreter, project: PythonProject): Promise<ReadProject> {
  const { file, root, folder } = project;
  const { extras = [], groups = [] } = context.revision.spec.python.requirements ?? {};
  const choice = {
    root,
    extras: extras.map(normalName),
    groups: groups.map(normalName),
    markers: markersOf(base),
    env: context.env,
  };
  if (file.format === 'pyproject.toml') {
    const pyproject = readPyproject(file.path);
    return { ...readUnlocked(pyproject, choice), addresses: addressesIn(pyproject, choice) };
  }
  const pyproject = file.format === 'Pipfile.lock' ? undefined : pyprojectIn(root);
  const readers = {
    'uv.lock': () => readUvLock(context, base.executable, file, { ...choice, folder }),
    'poetry.lock': () => readPoetryLock(file, choice, pyproject),
    'pylock.toml': () => readPylock(file, choice),
    'Pipfile.lock': () => readPipfileLock(file, choice),
  };
  const wanted = settleFolders(await readers[file.format](), project);
  const lacking = pyproject && folder === root && !context.lock ? unlocked(wanted, pyproject, choice) : [];
  const stale = `pyproject.toml asks for ${listed(lacking)}, which ${path.basename(file.path)} does not have.`;
  if (lacking.length > 0) context.warn(`${stale} The lock is installed as it is. Lock again.`);
  return { ...wanted, addresses: pyproject ? addressesIn(pyproject, choice) : [] };
}
