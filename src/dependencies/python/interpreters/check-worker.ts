// Makes sure that PyFlink's worker still starts with the job's packages, and otherwise says which package is at fault.
import { JobError } from '../../../api/status/failure.js';
import { workerFindingSchema, type WorkerFinding } from '../../../formats/python/checks.js';
import { listed } from '../../../values/suggest.js';
import { verdictThroughCache } from '../../cache/verdicts.js';
import type { Context } from '../../context.js';
import { lastLines } from '../../../system/subprocess.js';
import { ask } from '../helper.js';
import type { Interpreter } from './interpreter.js';
import type { Resolution } from '../pip/resolve.js';

interface Environment {
  executable: string;
  site: string;
  base: Interpreter;
  fallbackRoots: string[];
}

function failureOfImport(
  output: string,
  culprit: WorkerFinding['culprit'],
  base: Interpreter,
  { packages, conflict }: Resolution,
): JobError {
  const cause = lastLines(output, 1);
  const traceback = lastLines(output, 30);
  if (culprit?.hides) {
    const { name, version, module, hides } = culprit;
    const message = `${name} ${version} hides the module ${module} of ${hides}, which PyFlink's worker needs: ${cause}. Remove ${name} from the requirements.`;
    return new JobError('PackageConflict', message, { traceback });
  }
  const replaced = packages.filter(({ name }) => name in base.packages);
  const suspects =
    culprit && base.pyflink && !replaced.some(({ name }) => name === culprit.name) ? [culprit, ...replaced] : replaced;
  if (suspects.length === 0 && !conflict && base.conda) {
    const message = `The job's conda packages break PyFlink's worker: ${cause}. Use versions that PyFlink accepts.`;
    return new JobError('PackageConflict', message, { traceback });
  }
  if (suspects.length === 0 && !conflict) {
    const message = `PyFlink's worker cannot be imported with ${base.executable}: ${cause}. Install apache-flink there with all its requirements.`;
    return new JobError('InterpreterIncompatible', message, { traceback });
  }
  const sides = conflict ?? `the job installs ${listed(suspects.map(({ name, version }) => `${name} ${version}`))}`;
  const where = culprit ? ` in ${culprit.name} ${culprit.version}` : '';
  const message = `The job's packages break PyFlink's worker${where} (${sides}): ${cause}. Use versions that PyFlink accepts.`;
  return new JobError('PackageConflict', message, { traceback });
}

export async function checkWorkerImports(
  context: Context,
  { executable, site, base, fallbackRoots }: Environment,
  resolution: Resolution,
): Promise<void> {
  const { packages, conflict } = resolution;
  const isOfImage = base.pyflink && !base.conda && !base.executable.startsWith(context.workspace.work);
  if (packages.length === 0 && isOfImage) return;
  const { result, output } = await verdictThroughCache(context, { base, packages, fallbackRoots }, () =>
    ask(context, executable, 'check_worker.py', workerFindingSchema, { task: 'blame', site }),
  );
  const failed = result?.traceback ?? output;
  if (failed !== undefined) throw failureOfImport(failed, result?.culprit, base, resolution);
  if (conflict)
    context.warn(`The job's packages win over PyFlink's requirements (${conflict}). Its worker still imports.`);
}
