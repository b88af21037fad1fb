// Finds the interpreters that python.executable and python.clientExecutable name, or a default where they are unset.
import fs from 'node:fs';
import path from 'node:path';
import { JobError } from '../../../api/status/failure.js';
import type { FlinkDistribution } from '../../../formats/installation.js';
import { orOtherImage } from '../../../messages/flink-image.js';
import { listed } from '../../../values/suggest.js';
import { minorOf, pythonsFor } from '../../../values/versions.js';
import type { Context } from '../../context.js';
import { isFile } from '../../../system/file-tree.js';
import { onPath, pyflinkVersionFor } from '../../jars/flink-distribution.js';
import { archivedInterpreters, openArchivedEnvironment } from './archived-environment.js';
import { imageInterpreter, incompatible, probe, type Interpreter } from './interpreter.js';

export interface Interpreters {
  worker: Interpreter;
  /** Present when the driver has another interpreter than the workers. */
  driver?: Interpreter;
}

const notFound = (message: string): JobError => new JobError('InterpreterNotFound', message);

/** The interpreters that a job has without conda. */
export interface FoundInterpreters extends Partial<Interpreters> {
  /** Whether the job names an interpreter or brings one in an archive. Otherwise `worker` is the image's, if any. */
  isOwn: boolean;
  /** Throws if there is none. */
  settled: () => Interpreters;
}

/** Only the archives count: python.project lies in the same folder, and may hold its author's own environment. */
const interpretersIn = (work: string, archives: string[]): string[] =>
  archivedInterpreters(work).filter((name) =>
    archives.some((target) => path.join(work, name).startsWith(path.join(target, '/'))),
  );

function noInterpreter(archived: string[]): JobError {
  if (archived.length > 1)
    return notFound(`The archives hold several interpreters: ${listed(archived)}. Name one in spec.python.executable.`);
  return notFound(
    'The image has no Python 3.8 or later, and no archive holds one. Set spec.python.version, use an image with Python, ' +
      'or add a conda environment to spec.python.archives.',
  );
}

/** The archived interpreters that a slightly wrong path could mean. */
function fitting(wanted: string, archived: string[]): string[] {
  const stem = (file: string): string =>
    (path.normalize(file).split('/')[0] ?? '').replace(/(\.(zip|tar|t?gz|t?xz|t?bz2))+$/i, '');
  const sameArchive = archived.filter((each) => stem(each) === stem(wanted));
  return sameArchive.length > 0 ? sameArchive : archived;
}

async function named(context: Context, field: string, wanted: string): Promise<Interpreter> {
  const { work } = context.workspace;
  const inImage = path.isAbsolute(wanted) ? [wanted] : wanted.includes('/') ? [] : onPath(wanted, context.env);
  const [file] = inImage.filter(isFile);
  if (file) return probe(context, file);

  const exact = path.resolve(work, wanted);
  const entry = exact.startsWith(`${work}/`) ? fs.lstatSync(exact, { throwIfNoEntry: false }) : undefined;
  if (entry && !entry.isDirectory()) return openArchivedEnvironment(context, exact);

  const archived = archivedInterpreters(work);
  const [only, ...others] =
    (wanted.includes('/') && !path.isAbsolute(wanted)) || entry ? fitting(wanted, archived) : [];
  if (only && others.length === 0) {
    context.warn(`${field}: there is no ${wanted}, so ${only} is used. Set the field to that.`);
    return openArchivedEnvironment(context, path.join(work, only));
  }
  const found = [...archived, ...['python3', 'python'].flatMap((name) => onPath(name, context.env).slice(0, 1))];
  const remedy =
    found.length > 0
      ? `Use one of: ${listed(found)}.`
      : 'Neither the image nor an archive has one: add a conda environment to spec.python.archives.';
  throw notFound(`${field}: there is no interpreter at ${wanted}. ${remedy}`);
}

/** `archives` are the folders that spec.python.archives are unpacked in. */
export async function findInterpreters(context: Context, archives: string[]): Promise<FoundInterpreters> {
  const { executable, clientExecutable } = context.revision.spec.python;
  const archived = executable ? [] : interpretersIn(context.workspace.work, archives);
  const detect = (): Promise<Interpreter | undefined> =>
    archived.length === 1
      ? openArchivedEnvironment(context, path.join(context.workspace.work, ...archived))
      : imageInterpreter(context);
  const worker = await (executable ? named(context, 'spec.python.executable', executable) : detect());
  const hasDriver = clientExecutable && clientExecutable !== executable;
  const driver = hasDriver ? await named(context, 'spec.python.clientExecutable', clientExecutable) : undefined;
  if (worker && driver && minorOf(driver.version) !== minorOf(worker.version)) {
    throw incompatible(
      `The driver has Python ${driver.version} (${driver.executable}) and the workers ${worker.version} (${worker.executable}). ` +
        'Functions are pickled from one to the other, so give both the same minor version.',
    );
  }
  const settled = (): Interpreters => {
    if (!worker) throw noInterpreter(archived);
    return { worker, driver };
  };
  return { worker, driver, isOwn: !!(executable ?? clientExecutable) || archived.length === 1, settled };
}

export function checkAgainstFlink({ executable, version, packages }: Interpreter, flink: FlinkDistribution): void {
  const installed = packages['apache-flink'];
  const wanted = pyflinkVersionFor(flink);
  if (installed && installed !== wanted) {
    throw new JobError(
      'PyFlinkMismatch',
      `${executable} has PyFlink ${installed}, and the image has Flink ${flink.version}. Install apache-flink==${wanted} there${orOtherImage(installed)}`,
    );
  }
  const supported = pythonsFor(flink.version);
  if (!installed && !supported.includes(minorOf(version))) {
    throw incompatible(
      `${executable} is Python ${version}, and Flink ${flink.version} needs one of ${supported.join(', ')}. Use one of those, as with spec.python.version.`,
    );
  }
}
