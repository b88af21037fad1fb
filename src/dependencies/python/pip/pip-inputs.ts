// Finds what a job's packages are installed from.
import path from 'node:path';
import { JobError } from '../../../api/status/failure.js';
import { listed } from '../../../values/suggest.js';
import type { Context } from '../../context.js';
import { hashFile, isFile, isFolder, namesIn } from '../../../system/file-tree.js';
import type { JobFiles } from '../../files/job-files.js';
import { openCondaFile, type CondaFile, type CondaWish } from '../conda/conda-file.js';
import { condaWishOf } from '../conda/wish.js';
import { lockOfPyproject, openProjectFile, REQUIREMENTS_FILES } from '../projects/project-file.js';
import type { PythonProject } from '../projects/read-project.js';
import { invalid } from '../requirements/requirement-line.js';
import { readRequirements, type Requirements } from '../requirements/requirements-file.js';

export interface PipInputs {
  /** The lines of the spec and of a requirements file. A project's lines are not here: they depend on the interpreter. */
  requirements: Requirements;
  /** Reads `requirements` again, given the text of the files that they include by URL. */
  reread: (fetched: ReadonlyMap<string, string>) => Requirements;
  project?: PythonProject;
  /** What the job asks of conda, if anything. */
  conda?: CondaWish;
  cacheDir?: string;
  /** The hash of `cacheDir`, if it is a source of its own rather than a path among the job's files. */
  cacheDigest?: string;
  /** Where pip runs. */
  folder: string;
}

/** A source that is a folder must hold one obvious file. */
function requirementsFileIn(source: string): string {
  if (!isFolder(source)) return source;
  const names = namesIn(source);
  const name =
    names.length === 1 ? names[0] : ['requirements.txt', ...REQUIREMENTS_FILES].find((each) => names.includes(each));
  if (name && isFile(path.join(source, name))) return path.join(source, name);
  throw invalid(
    `spec.python.requirements.file is a folder with ${listed(names)}, and no requirements.txt, pyproject.toml or lock. Name one file.`,
  );
}

/** A copy of the file among the job's own files, where the rest of its project lies around it. */
const twinOf = (file: string, { project, importRoots }: JobFiles): string | undefined =>
  [project ?? [], importRoots]
    .flat()
    .map((root) => path.join(root, path.basename(file)))
    .find((each) => isFile(each) && hashFile(each) === hashFile(file));

/** `home` is where relative paths start, for a file that was fetched apart from its project. */
function projectOf(file: string, home?: string): PythonProject | undefined {
  const named = openProjectFile(file);
  if (!named) return undefined;
  const lock = named.format === 'pyproject.toml' ? lockOfPyproject(file) : undefined;
  const folder = home ?? path.dirname(file);
  return { file: lock ?? named, root: lock ? path.dirname(lock.path) : folder, folder };
}

function locate({ revision }: Context, field: 'file' | 'cacheDir', files: JobFiles): string | undefined {
  const source = revision.spec.python.requirements?.[field];
  // Optional requirements that have failed are taken out of the spec, while their files stay.
  if (!source) return undefined;
  const name = source.path;
  const found = name === undefined ? files.pathsOf(field === 'file' ? 'requirements' : 'cache')[0] : files.find(name);
  if (name === undefined || found) return found;
  throw new JobError(
    'SourceNotFound',
    `spec.python.requirements.${field}: there is no ${name} among spec.python.files and archives. ${files.hint(name)}`,
  );
}

/** Where requirements.file is read as a project's, and its `home`, if it was fetched apart from the project. */
function placeOf(file: string, files: JobFiles): [file: string, home?: string] {
  if (file !== files.pathsOf('requirements')[0]) return [file];
  const twin = twinOf(file, files);
  return twin ? [twin] : [file, files.project];
}

/** The job's requirements file, whichever tool it is for. */
interface Listing {
  /** requirements.file, as it was fetched. */
  file?: string;
  /** The line of requirements.packages by which pyflinkctl run names a file of its own machine: "-r /path". */
  included?: string;
  ofConda?: CondaFile;
  project?: PythonProject;
  /** Where the file's relative paths start. */
  root: string;
}

function listingOf(context: Context, files: JobFiles): Listing {
  const { packages = [] } = context.revision.spec.python.requirements ?? {};
  const source = locate(context, 'file', files);
  const file = source && requirementsFileIn(source);
  const included = file ? undefined : packages.find((line) => line.startsWith('-r /') && isFile(line.slice(3)));
  const [named, home] = file ? placeOf(file, files) : [included?.slice(3)];
  if (!named) return { root: context.workspace.files };
  const ofConda = openCondaFile(named);
  const project = ofConda ? undefined : projectOf(named, home);
  return { file, included, ofConda, project, root: home ?? path.dirname(named) };
}

function readerOf(
  { revision, env }: Context,
  { file, included, ofConda, project, root }: Listing,
  { pipLines = [], roots }: { pipLines?: string[]; roots: string[] },
): PipInputs['reread'] {
  const { packages = [] } = revision.spec.python.requirements ?? {};
  const isPlain = !project && !ofConda;
  const lines = [...pipLines, ...packages.filter((line) => isPlain || line !== included)];
  const allRoots = ofConda ? [root, ...roots] : roots;
  return (fetched) => readRequirements(isPlain ? file : undefined, lines, { roots: allRoots, env, fetched });
}

export function pipInputsOf(context: Context, files: JobFiles): PipInputs {
  const { revision, workspace, lock } = context;
  const { extras = [], groups = [] } = revision.spec.python.requirements ?? {};
  const listing = listingOf(context, files);
  const { file, included, project } = listing;
  const folder = file ? path.dirname(file) : workspace.files;
  const conda = condaWishOf(revision.spec.python.requirements, listing.ofConda, listing.root);
  if (!project && !conda?.listed && !lock && extras.length + groups.length > 0) {
    throw invalid(
      'spec.python.requirements.extras and groups choose from a project. Name its pyproject.toml or its lock in requirements.file.',
    );
  }
  const roots = [files.project ?? [], included ? path.dirname(included.slice(3)) : [], folder].flat();
  const reread = readerOf(context, listing, { pipLines: conda?.pipLines, roots });
  return {
    folder,
    project,
    conda,
    cacheDir: locate(context, 'cacheDir', files),
    cacheDigest: files.placed.find(({ use }) => use === 'cache')?.artifact.sha256,
    requirements: reread(new Map()),
    reread,
  };
}
