// Python environments that arrive in an archive, and the repairs that they need once they are unpacked.
import fs from 'node:fs';
import path from 'node:path';
import { minorOf } from '../../../values/versions.js';
import { listed } from '../../../values/suggest.js';
import { isInterpreterPath } from '../../archives/paths.js';
import type { Context } from '../../context.js';
import { isFile, namesIn, walk } from '../../../system/file-tree.js';
import { imageInterpreter, incompatible, probe, REBUILD, type Interpreter } from './interpreter.js';
import { pointVenvAt } from './venv.js';

/** Deep enough for target/wrapper/envs/name/bin/python. */
const SEARCH_DEPTH = 6;

/** One interpreter of each environment, relative to the folder of the archives. */
export function archivedInterpreters(work: string): string[] {
  const byFolder = new Map<string, string>();
  for (const { name } of walk(work, SEARCH_DEPTH)) {
    const isInterpreter = isInterpreterPath(name) || path.basename(name) === 'python.exe';
    if (isInterpreter && !name.includes('__MACOSX') && !byFolder.has(path.dirname(name)))
      byFolder.set(path.dirname(name), name);
  }
  return [...byFolder.values()];
}

/** Many zip tools drop the execute bits. */
function makeExecutable(bin: string): void {
  for (const entry of fs.readdirSync(bin, { withFileTypes: true })) {
    if (entry.isFile()) fs.chmodSync(path.join(bin, entry.name), 0o755);
  }
}

/** A venv holds no Python of its own, so it is pointed at the image's. */
async function adoptVenv(context: Context, prefix: string, minor: string): Promise<void> {
  const host = await imageInterpreter(context, ({ version }) => minorOf(version) === minor);
  if (!host) {
    const other = await imageInterpreter(context);
    throw incompatible(
      `${prefix} is a venv of Python ${minor}, and the image has ${other ? `Python ${other.version}` : 'no Python'}. ` +
        `A venv holds no interpreter: use an image with Python ${minor}, or pack a conda environment.`,
    );
  }
  pointVenvAt(prefix, host);
}

/** An environment without PyFlink borrows the image's packages, when they are for the same Python. */
export async function withImagePackages(context: Context, own: Interpreter): Promise<Interpreter> {
  const host = await imageInterpreter(context, ({ version }) => minorOf(version) === minorOf(own.version));
  if (!host?.pyflink) return own;
  return {
    ...own,
    pyflink: host.pyflink,
    siteFolders: [...own.siteFolders, ...host.siteFolders],
    packages: { ...host.packages, ...own.packages },
  };
}

export async function openArchivedEnvironment(context: Context, file: string): Promise<Interpreter> {
  const prefix = path.resolve(file, '../..');
  const minor = namesIn(path.join(prefix, 'lib'))
    .flatMap((name) => /^python(3\.\d+)$/.exec(name)?.[1] ?? [])
    .at(-1);
  makeExecutable(path.dirname(file));
  if (minor && isFile(path.join(prefix, 'pyvenv.cfg'))) await adoptVenv(context, prefix, minor);
  if (!isFile(file))
    throw incompatible(
      `${file} is a link to ${fs.readlinkSync(file)}, which the image lacks. Pack the environment with conda-pack.`,
    );
  const interpreter = await probe(context, file);
  if (interpreter.foreign.length > 0) {
    throw incompatible(
      `${prefix} holds packages for another platform: ${listed(interpreter.foreign, 3)}. The job runs on ${interpreter.platform}. ${REBUILD}`,
    );
  }
  return interpreter.pyflink ? interpreter : withImagePackages(context, interpreter);
}
