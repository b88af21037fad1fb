// Finds the project that a command is about.
import fs from 'node:fs';
import path from 'node:path';
import { moduleFiles, projectRoots } from '../../formats/pod-layout.js';
import { plainPath } from '../../values/locations.js';
import { isFile, isFolder } from '../../system/file-tree.js';
import { UsageError } from '../errors.js';
import { isWithin } from './code-files.js';
import { hasCondaFile, isProjectFile } from './dependency-files.js';
import type { FlinkCommand } from './flags.js';
import { RemainingOptions } from './options.js';

const MARKS = ['.git', 'pyproject.toml', 'setup.py', 'requirements.txt', 'Pipfile'];

export const looksLikeProject = (folder: string): boolean =>
  MARKS.some((name) => fs.existsSync(path.join(folder, name))) || hasCondaFile(folder);

/** Resolves links in a path's folders, to compare it with process.cwd(). A link in the last step is kept as named. */
export function localPath(location: string): string {
  const file = path.resolve(plainPath(location));
  return isFolder(path.dirname(file)) ? path.join(fs.realpathSync(path.dirname(file)), path.basename(file)) : file;
}

/** The program's file. A module is looked for in the folders of -pyfs, and then under `root`. */
export function programFile({ script, module, options }: FlinkCommand, root: string): string | undefined {
  if (!module) return script && isFile(localPath(script)) ? localPath(script) : undefined;
  return [...new RemainingOptions(options).takeList('python.files').map(localPath), ...projectRoots(root)]
    .flatMap((folder) => moduleFiles(folder, module))
    .find(isFile);
}

export const requirementsLocation = ({ options }: FlinkCommand): string | undefined =>
  options['python.requirements']?.split('#')[0];

/**
 * The project is the folder of --project (`given`). Otherwise it is the current folder, or the folder of a lock or
 * pyproject.toml in -pyreq, if the program lies at its top, or lies deeper and the folder looks like a project.
 */
export function findProject(command: FlinkCommand, given?: string): string | undefined {
  if (given !== undefined) {
    if (!isFolder(given)) throw new UsageError(`--project: there is no folder ${given}.`);
    return fs.realpathSync(given);
  }
  const requirements = requirementsLocation(command) ?? '';
  const candidates = [process.cwd(), ...(isProjectFile(requirements) ? [path.dirname(localPath(requirements))] : [])];
  return candidates.find((root) => {
    const program = programFile(command, root);
    if (!program || !isWithin(root, program)) return false;
    const relative = path.relative(root, program);
    const steps = relative.replace(/(\/__main__)?\.py$/, '').split('/');
    return steps.length === (command.module?.split('.').length ?? 1) || looksLikeProject(root);
  });
}

/** Returns the folder of --working-dir (`given`), relative to the project. */
export function workingDirIn(root: string | undefined, given: string): string {
  const folder = [path.resolve(given), path.resolve(root ?? '.', given)].find(isFolder);
  if (root && folder && isWithin(root, fs.realpathSync(folder))) return path.relative(root, fs.realpathSync(folder));
  throw new UsageError(
    `--working-dir must be a folder in the project, and ${given} is not. Name the project with --project.`,
  );
}
