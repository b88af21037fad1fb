// The second half of materialising, in the job's own image: interpreters, packages, checks and the lock.
import path from 'node:path';
import type { Installation } from '../formats/installation.js';
import type { Program } from '../formats/python/program.js';
import type { Lock } from '../formats/lock.js';
import type { Restore } from '../api/status/run.js';
import { workAhead } from './ahead.js';
import type { Context } from './context.js';
import { fetchSources, holdSourcesToLock, type Placed } from './files/fetch.js';
import { findFlink } from './jars/flink-distribution.js';
import { gatherFiles } from './files/gather.js';
import { shieldedModules } from './program/hiding.js';
import { checkJars } from './jars/jar-checks.js';
import { arrangeJars } from './jars/arrange-jars.js';
import { withPackagedJars } from './jars/packaged-jars.js';
import type { JobFiles } from './files/job-files.js';
import { checkProgram, checkThreadMode, findProgram } from './program/program.js';
import { workingDirectoryOf } from './files/project.js';
import { findInterpreters } from './python/interpreters/choose-interpreter.js';
import { buildEnvironments } from './python/interpreters/environments.js';
import { imageInterpreter } from './python/interpreters/interpreter.js';
import { checkSystemLibraries } from './python/interpreters/system-libraries.js';
import { scan } from './program/scan.js';
import { asKnownUser } from './stand-in-user.js';

/** The import roots that precede the interpreter's own. Flink would not give workers the script's folder. */
function importRootsOf(program: Program, files: JobFiles): string[] {
  const home =
    'path' in program ? path.dirname(program.path) : program.kind === 'module' && files.projectRootOf(program.name);
  return [...new Set([...(home ? [home] : []), ...files.importRoots])];
}

/**
 * `fetched` is what the `fetch` container placed. Without a lock in the context, this also checks the job and makes the
 * lock. `restore` is searched for URLs, since the state may need a file system plugin that the spec does not.
 */
export async function materialise(
  given: Context,
  fetched: Placed[],
  restore?: Restore,
): Promise<{ installation: Installation; lock: Lock }> {
  const { context: known, user } = await asKnownUser(given, given.workspace.root);
  const { context, probed } = await workAhead(known);
  await holdSourcesToLock(context, fetched);
  const { spec } = context.revision;
  const placed = [...fetched, ...(await fetchSources(context, 'job'))].sort((a, b) => a.index - b.index);
  await probed;
  // This precedes linking in a local project: a chosen environment gets repaired, and the author's own must not be.
  const found = await findInterpreters(
    context,
    placed.flatMap((each) => (each.use === 'archive' ? [each.path] : [])),
  );
  const files = await gatherFiles(context, placed);
  const program = findProgram(spec.job, files);

  const inImage =
    !found.worker?.pyflink || found.worker.executable.startsWith(files.work)
      ? await imageInterpreter(context)
      : undefined;
  const flink = findFlink(
    context.env,
    [inImage, found.worker, found.driver].flatMap((each) => each?.pyflink ?? []),
    context.hasWorkers,
  );

  const entryFile = 'path' in program ? program.path : undefined;
  const code = [JSON.stringify(restore ?? {}), ...files.code(entryFile)];
  const { schemes, links, ...calls } = scan(spec, code, context.lock);
  const jars = await arrangeJars(context, { flink, user }, files, { schemes, links });
  const launched = {
    flink,
    program,
    importRoots: importRootsOf(program, files),
    project: files.project,
    workingDirectory: workingDirectoryOf(spec, files.work),
    archiveTargets: files.archiveTargets,
    ...jars.installed,
    shielded: context.lock?.shieldedModules ?? [],
    calls,
    user,
  };
  const { environments, locked } = await buildEnvironments(context, { found, flink, files }, (bare) =>
    checkProgram(context, { ...launched, ...bare }, files, true),
  );
  const { installation, jarsInLibs } = withPackagedJars({ ...launched, ...environments }, jars.locked, context.lock);
  if (!context.lock) {
    await checkProgram(context, installation, files);
    if (locked.worker.packages.length > 0) await checkSystemLibraries(context, installation);
    installation.shielded = await shieldedModules(context, installation, files);
    await checkJars(context, installation, files);
    if (spec.python.executionMode === 'thread') await checkThreadMode(context, installation, locked.runtime.executable);
  }
  const artifacts = placed.map(({ artifact }) => artifact);
  const shielded = installation.shielded.length > 0 && { shieldedModules: installation.shielded };
  const { runtime, ...packages } = locked;
  return {
    installation,
    lock: { format: 1, runtime, artifacts, ...packages, ...jars.locked, ...jarsInLibs, ...shielded },
  };
}
