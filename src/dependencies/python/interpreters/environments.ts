// Builds the environments of the workers and the driver. If optional requirements fail, it builds them without any.
import fs from 'node:fs';
import path from 'node:path';
import { JobError } from '../../../api/status/failure.js';
import type { Runtime } from '../../../api/status/status.js';
import type { FlinkDistribution, Installation } from '../../../formats/installation.js';
import type { Lock } from '../../../formats/lock.js';
import { RESOLVE_AFRESH, type Context } from '../../context.js';
import type { JobFiles } from '../../files/job-files.js';
import { unkeepablePlaces } from '../../kept/sources.js';
import { checkAgainstFlink, type FoundInterpreters, type Interpreters } from './choose-interpreter.js';
import { choosePython } from './choose-python.js';
import { buildEnvironment } from './environment.js';
import { pipInputsOf } from '../pip/pip-inputs.js';

interface Request {
  found: FoundInterpreters;
  flink: FlinkDistribution;
  files: JobFiles;
}

interface Built {
  environments: Pick<Installation, 'worker' | 'driver' | 'conda'>;
  locked: Pick<Lock, 'runtime' | 'conda' | 'worker' | 'driver' | 'resolved' | 'withoutRequirements'>;
}

/** Throws if the interpreters do not fit Flink, or are not the ones that the revision was locked with. */
function runtimeOf({ lock }: Context, flink: FlinkDistribution, { worker, driver = worker }: Interpreters): Runtime {
  for (const base of [worker, driver]) checkAgainstFlink(base, flink);
  const runtime = {
    flinkVersion: flink.version,
    pythonVersion: worker.version,
    executable: worker.executable,
    clientExecutable: driver.executable,
  };
  const describe = ({ flinkVersion, pythonVersion }: Runtime): string =>
    `Flink ${flinkVersion} and Python ${pythonVersion}`;
  if (!lock || describe(runtime) === describe(lock.runtime)) return runtime;
  throw new JobError(
    'LockMismatch',
    `This revision was locked with ${describe(lock.runtime)}, and the image now has ${describe(runtime)}. ${RESOLVE_AFRESH}`,
  );
}

async function build(given: Context, { found, flink, files }: Request): Promise<Built> {
  const pipInputs = pipInputsOf(given, files);
  const { conda, ...bases } = await choosePython(given, found, flink, pipInputs);
  const runtime = runtimeOf(given, flink, bases);
  // pip builds with the compilers and the headers that the conda environment has.
  const PATH = [path.dirname(bases.worker.executable), given.env.PATH].join(path.delimiter);
  const context = conda ? { ...given, env: { ...given.env, ...conda.environment.variables, PATH } } : given;
  const { fallbackRoots, placed } = files;
  const unkeepable = unkeepablePlaces(context.revision, placed);
  const request = { flink, pipInputs, fallbackRoots, unkeepable };
  const worker = await buildEnvironment(context, { ...request, side: 'worker', base: bases.worker });
  const driver = bases.driver && (await buildEnvironment(context, { ...request, side: 'driver', base: bases.driver }));
  const resolved = (worker.resolved ?? driver?.resolved) && {
    resolved: { worker: worker.resolved, driver: driver?.resolved },
  };
  return {
    environments: { worker: worker.environment, driver: (driver ?? worker).environment, conda: conda?.environment },
    locked: { runtime, conda: conda?.locked, worker: worker.locked, driver: driver?.locked, ...resolved },
  };
}

async function buildBare(context: Context, request: Request): Promise<Built> {
  const { revision, workspace } = context;
  for (const side of ['worker', 'driver'] as const)
    fs.rmSync(workspace.environment(side), { recursive: true, force: true });
  const spec = { ...revision.spec, python: { ...revision.spec.python, requirements: undefined } };
  const { environments, locked } = await build({ ...context, revision: { ...revision, spec } }, request);
  return { environments, locked: { ...locked, withoutRequirements: true } };
}

/** `check` is given the environments without the optional requirements, and throws if the job cannot run in them. */
export async function buildEnvironments(
  context: Context,
  request: Request,
  check: (bare: Built['environments']) => Promise<void>,
): Promise<Built> {
  if (context.lock) return (context.lock.withoutRequirements ? buildBare : build)(context, request);
  try {
    return await build(context, request);
  } catch (error) {
    if (!(error instanceof JobError) || !context.revision.spec.python.requirements?.optional) throw error;
    const bare = await buildBare(context, request);
    await check(bare.environments).catch((finding: unknown) => {
      throw finding instanceof JobError && finding.failure.reason === 'SyntaxError' ? finding : error;
    });
    context.warn(
      `The job runs without its optional requirements, as it imports none that the image lacks. They failed with ${error.failure.reason}: ${error.message}`,
    );
    return bare;
  }
}
