// Decides whether a job runs on an interpreter that it already has, or on a Python from conda, and on which version.
import { JobError } from '../../../api/status/failure.js';
import type { FlinkDistribution } from '../../../formats/installation.js';
import { minorOf, pythonsFor } from '../../../values/versions.js';
import type { Context } from '../../context.js';
import { condaEnvironment, type FromConda } from '../conda/conda-environment.js';
import { NO_WISH, type CondaWish } from '../conda/conda-file.js';
import { partsOfFile, partsOfSpec } from '../conda/wish.js';
import type { PipInputs } from '../pip/pip-inputs.js';
import { allowsPatchOf } from '../projects/poetry-constraint.js';
import { requiredPython, type RequiredPython } from '../projects/required-python.js';
import type { FoundInterpreters, Interpreters } from './choose-interpreter.js';
import { incompatible } from './interpreter.js';

export interface ChosenPython extends Interpreters {
  conda?: FromConda;
}

/** The minor version that a conda file fixes, if it does. */
function pinnedPython({ specs, listed = [] }: CondaWish): string | undefined {
  const inSpecs = specs.map(partsOfSpec).map(({ name, range }) => ({ name, version: range.replace(/^=+\s*/, '') }));
  const { version = '' } =
    [...inSpecs, ...listed.map(({ url }) => partsOfFile(url))].find(({ name }) => name === 'python') ?? {};
  return /^\d\.\d+(?=$|[.*= ][^|,]*$)/.exec(version)?.[0];
}

/** The minor version that spec.python.version or a conda file fixes. */
function exactPython(version?: string, wish?: CondaWish): string | undefined {
  const inFile = wish && pinnedPython(wish);
  if (version && inFile && version !== inFile)
    throw incompatible(
      `spec.python.version is ${version}, and the conda packages have Python ${inFile}. Remove one of the two.`,
    );
  return version ?? inFile;
}

/** The minor version of the image's Python, if this Flink can run on it. */
function usablePython({ worker }: FoundInterpreters, flink: FlinkDistribution): string | undefined {
  const isUsable = worker && (worker.pyflink ?? pythonsFor(flink.version).includes(minorOf(worker.version)));
  return isUsable ? minorOf(worker.version) : undefined;
}

function otherLock({ file, range }: RequiredPython, has: string, remedy: string): JobError {
  return incompatible(
    `${file} was locked for Python ${range}, and ${has}. Allow such a version in the project's requires-python and lock again, or ${remedy}.`,
  );
}

/** Holds an interpreter that the job brings itself, or names, to what the rest of the job asks for. */
function checkOwn({ revision }: Context, own: Interpreters, wish?: CondaWish, required?: RequiredPython): void {
  const { executable, version: has } = own.driver ?? own.worker;
  const { version } = revision.spec.python;
  if (wish ?? (version && version !== minorOf(has))) {
    const asked = wish ? 'conda packages' : `Python ${version ?? ''} in spec.python.version`;
    throw new JobError(
      'InvalidSpec',
      `The job asks for ${asked}, and has an interpreter of its own, ${executable}. Remove one: spec.python.executable, clientExecutable or the archived environment, or else that request.`,
    );
  }
  if (required?.isLock && !allowsPatchOf(required.range, has))
    throw otherLock(required, `the job has ${has}`, 'use a Python that fits');
}

/** The minor versions that the job can have, the preferred one first: the image's, and then the newest. */
function candidatesOf(
  { revision, warn }: Context,
  { image, flink, wish, required }: { image?: string; flink: string; wish?: CondaWish; required?: RequiredPython },
): string[] {
  const supported = pythonsFor(flink);
  const offer = `Flink ${flink} runs on Python ${supported.join(', ')}`;
  const exact = exactPython(revision.spec.python.version, wish);
  if (exact && exact !== image && !supported.includes(exact))
    throw incompatible(`The job asks for Python ${exact}, and ${offer}. Ask for one of those.`);
  const all = exact ? [exact] : [...new Set([...(image ? [image] : []), ...supported])];
  const allowed = all.filter((each) => !required || allowsPatchOf(required.range, each));
  if (!required || allowed.length > 0) return allowed;
  if (required.isLock)
    throw exact
      ? otherLock(required, `the job asks for ${exact}`, 'ask for a Python that fits')
      : otherLock(required, offer, 'use an image with another Flink');
  warn(`${required.file} asks for Python ${required.range}, and ${exact ? `the job asks for ${exact}` : offer}.`);
  return all;
}

export async function choosePython(
  context: Context,
  found: FoundInterpreters,
  flink: FlinkDistribution,
  { conda: wish, project }: PipInputs,
): Promise<ChosenPython> {
  const { lock, revision } = context;
  const fromConda = async (pythons: string[]): Promise<ChosenPython> => {
    const conda = await condaEnvironment(context, wish ?? NO_WISH, pythons);
    return { worker: conda.interpreter, conda };
  };
  if (lock) return lock.conda ? fromConda([]) : found.settled();
  const required = project && requiredPython(project.file);
  if (found.isOwn) {
    checkOwn(context, found.settled(), wish, required);
    return found.settled();
  }
  const isAsked = [wish, revision.spec.python.version].some(Boolean);
  if (!isAsked && !required) return found.settled();
  const image = usablePython(found, flink);
  const pythons = candidatesOf(context, { image, flink: flink.version, wish, required });
  if (!wish && pythons[0] === image) return found.settled();
  try {
    return await fromConda(pythons);
  } catch (error) {
    // A project without a lock may well run on the image's Python, as it did in releases that had no other to give.
    if (isAsked || required?.isLock !== false || !image || !(error instanceof JobError)) throw error;
    context.warn(
      `${required.file} asks for Python ${required.range}, and the job runs on the image's ${image}. ${error.message}`,
    );
    return found.settled();
  }
}
