// Finds the job's entry point, and checks it without running it.
import path from 'node:path';
import { JobError } from '../../api/status/failure.js';
import type { Installation } from '../../formats/installation.js';
import { projectRoots } from '../../formats/pod-layout.js';
import { libpythonSchema, programFindingSchema } from '../../formats/python/checks.js';
import type { Program } from '../../formats/python/program.js';
import type { Spec } from '../../api/spec/spec.js';
import { ADD_THE_MODULE } from '../../messages/missing-module.js';
import type { Context } from '../context.js';
import { isFile } from '../../system/file-tree.js';
import type { JobFiles } from '../files/job-files.js';
import { ask } from '../python/helper.js';
import { functionModules } from './sql-file.js';

const projectHint = ({ project }: JobFiles): string =>
  project ? '' : ' With pyflinkctl, --project FOLDER sends the folder that has it.';

function locate(field: string, name: string, files: JobFiles): string {
  const file = files.find(name);
  if (file && isFile(file)) return file;
  const place = path.isAbsolute(name) ? "in the image or on the job's volumes" : files.whereabouts;
  const finding = `there is no ${name} ${place}. ${files.hint(name)}${path.isAbsolute(name) ? '' : projectHint(files)}`;
  throw new JobError('EntryPointNotFound', `spec.job.${field}: ${finding}`);
}

export function findProgram({ script, module, sql, entryClass = '' }: Spec['job'], files: JobFiles): Program {
  if (script) return { kind: 'script', path: locate('script', script, files) };
  if (sql) return { kind: 'sql', path: locate('sql', sql, files) };
  return module ? { kind: 'module', name: module } : { kind: 'class', name: entryClass };
}

function missingModule(name: string, { kind }: Program, files: JobFiles): JobError {
  const hint = files.hint(`${name.replaceAll('.', '/')}.py`);
  const finding = `there is no module ${name} ${files.whereabouts}, or among the packages. ${hint}${projectHint(files)}`;
  if (kind === 'module') return new JobError('EntryPointNotFound', `spec.job.module: ${finding}`);
  return new JobError('ImportError', `A function with LANGUAGE PYTHON cannot be found: ${finding}`);
}

/** With `nested`, imports inside functions and conditions must succeed too. Imports under `try` never have to. */
export async function checkProgram(
  context: Context,
  { program, driver, importRoots, project, workingDirectory }: Installation,
  files: JobFiles,
  nested = false,
): Promise<void> {
  const { result, output } = await ask(context, driver.executable, 'check_program.py', programFindingSchema, {
    program,
    functionModules: program.kind === 'sql' ? functionModules(program.path) : [],
    first: project !== undefined || program.kind === 'script' ? importRoots : [files.work, ...importRoots],
    last: project ? [...projectRoots(project), workingDirectory] : [],
    own: [...(project ? [project] : []), ...importRoots, ...files.fallbackRoots, files.work],
    nested,
  });
  if (result === undefined) throw new Error(`The program could not be checked: ${output}`);
  if (result === null) return;
  if (result.problem === 'module') throw missingModule(result.name, program, files);
  const { problem, file, line, detail, traceback } = result;
  if (problem === 'syntax')
    throw new JobError('SyntaxError', `${file}, line ${line}: ${detail}. Correct it.`, { traceback });
  const message = `${file}, line ${line}: nothing provides the module ${detail}. ${ADD_THE_MODULE}`;
  throw new JobError('ImportError', message, { traceback });
}

export async function checkThreadMode(context: Context, { worker }: Installation, base: string): Promise<void> {
  const { result } = await ask(context, worker.executable, 'check_worker.py', libpythonSchema, { task: 'libpython' });
  if (result) return;
  throw new JobError(
    'ThreadModeUnsupported',
    `Thread mode loads Python into the JVM, and ${base} has no shared libpython. Use an image or an environment that has one, or executionMode: process.`,
  );
}
