// The files in which a project lists its packages: which one is installed, what goes with it, and which go unused.
import fs from 'node:fs';
import path from 'node:path';
import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import { readProjectFile, REQUIREMENTS_FILES } from '../../dependencies/python/projects/project-file.js';
import { readRequirements, readText } from '../../dependencies/python/requirements/requirements-file.js';
import { isFile } from '../../system/file-tree.js';
import { attempt } from '../../values/attempt.js';
import { isMap } from '../../values/json.js';
import type { Note } from './options.js';

const ENVIRONMENTS = ['environment.yml', 'environment.yaml'];
/** These rank last, so that a project which also has a file for pip goes on installing from that. */
const CONDA_FILES = ['conda-lock.yml', 'pixi.lock', ...ENVIRONMENTS];
const INSTALLABLE = [...new Set([...REQUIREMENTS_FILES, ...CONDA_FILES])];

/** The files that are never installed unasked, each with the way to install from it. */
const OTHERS: Record<string, string> = {
  'pdm.lock': 'run pdm export -o requirements.txt, and give -pyreq requirements.txt',
  Pipfile: 'run pipenv lock, and give -pyreq Pipfile.lock',
  'pixi.toml': 'run pixi lock, and give -pyreq pixi.lock',
  'requirements.in': 'give -pyreq requirements.in',
  'setup.py': 'add the line . to requirements.txt, and give -pyreq requirements.txt',
  'setup.cfg': 'add the line . to requirements.txt, and give -pyreq requirements.txt',
};

const OF_PACKAGE = ['pyproject.toml', 'setup.py', 'setup.cfg'];
/** The files that each file is made from, or builds with. They need no mention of their own beside it. */
const STANDS_FOR: Partial<Record<string, string[]>> = {
  'uv.lock': OF_PACKAGE,
  'poetry.lock': OF_PACKAGE,
  'pylock.toml': OF_PACKAGE,
  'pyproject.toml': OF_PACKAGE,
  'Pipfile.lock': ['Pipfile'],
  'requirements.txt': ['requirements.in'],
  'conda-lock.yml': ENVIRONMENTS,
  'pixi.lock': ['pixi.toml'],
};

const isYaml = (file: string): boolean => /\.ya?ml$/.test(file);

/** Whether a requirements file is a lock, a pyproject.toml or a file of conda's, which need the files beside them. */
export const isProjectFile = (file: string): boolean => /\.(toml|lock)$/.test(file) || isYaml(file);

const environmentSchema = z.object({ dependencies: z.array(z.unknown()) });
const pipSection = z.object({ pip: z.array(z.string()) });
const poetrySchema = z.object({ tool: z.object({ poetry: z.object({ dependencies: z.object({}) }) }) });

/** The dependencies of a conda environment. Absent if the file holds other YAML. */
const condaDependencies = (file: string): unknown[] | undefined =>
  environmentSchema.safeParse(parseYaml(readText(file), { logLevel: 'error' })).data?.dependencies;

/** A tool's own list counts too, as Hatch's does: such a project is a package, which its job may need installed. */
const listsDependencies = (table: unknown): boolean =>
  isMap(table) &&
  ([table.dependencies, table.dynamic].some(Array.isArray) || Object.values(table).some(listsDependencies));

function namesPackages(file: string): boolean {
  const name = path.basename(file);
  if (ENVIRONMENTS.includes(name)) return !!condaDependencies(file);
  if (name.startsWith('setup.')) return fs.readFileSync(file, 'utf8').includes('install_requires');
  if (name !== 'pyproject.toml') return true;
  const { content } = readProjectFile(file, name);
  return listsDependencies(content) || poetrySchema.safeParse(content).success;
}

/** Leaves out files that hold only settings. One that cannot be read stays, so that the preparation names its mistake. */
const presentIn = (root: string, names: string[]): string[] =>
  names.filter(
    (name) => isFile(path.join(root, name)) && attempt(() => namesPackages(path.join(root, name))) !== false,
  );

export const hasCondaFile = (root: string): boolean => presentIn(root, CONDA_FILES).length > 0;

/** The files and folders that a list for pip, or the pip section of a conda environment, names by relative paths. */
function pathsNamedIn(file: string): string[] {
  const paths: string[] = [];
  const reading = { roots: [path.dirname(file)], env: {}, onFound: (found: string) => paths.push(found) };
  // A mistake in the file is reported when its requirements are installed.
  attempt(() => {
    if (!isProjectFile(file)) return readRequirements(file, [], reading);
    const sections = isYaml(file) ? condaDependencies(file) : undefined;
    const lines = sections?.flatMap((each) => pipSection.safeParse(each).data?.pip ?? []);
    return readRequirements(undefined, lines ?? [], reading);
  });
  return paths;
}

/** What must be sent with a file of conda's, wherever it lies and even if git ignores it. */
export function sentWith(file: string): string[] {
  if (path.basename(file) === 'pixi.lock') return [path.join(path.dirname(file), 'pixi.toml')].filter(isFile);
  return isYaml(file) ? pathsNamedIn(file) : [];
}

/** Chooses the file to install from in the project at `root`, and names it and those that go unused. */
export function chooseRequirements(root: string, note: Note): string | undefined {
  const present = presentIn(root, [...INSTALLABLE, ...Object.keys(OTHERS)]);
  const chosen = present.find((name) => INSTALLABLE.includes(name));
  const file = chosen && path.join(root, chosen);
  const shown = (name: string): string => path.relative('.', path.join(root, name));
  if (chosen) note(`Requirements: ${shown(chosen)}`);
  const included = (file ? pathsNamedIn(file) : []).flatMap((each) =>
    each === root ? OF_PACKAGE : path.relative(root, each),
  );
  const covered = new Set([chosen, ...included]);
  for (const name of present) {
    const remedy = OTHERS[name] ?? `give -pyreq ${shown(name)}`;
    if (!covered.has(name)) note(`Not installed: ${shown(name)}. To install from it, ${remedy}`);
    for (const other of STANDS_FOR[name] ?? []) covered.add(other);
  }
  return file;
}
