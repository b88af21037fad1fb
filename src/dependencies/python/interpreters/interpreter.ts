// Runs an interpreter to learn its version, platform and packages, and says why one does not run.
import fs from 'node:fs';
import path from 'node:path';
import { JobError } from '../../../api/status/failure.js';
import { interpreterSchema, type Interpreter as Probed } from '../../../formats/python/checks.js';
import type { Context } from '../../context.js';
import { readHead } from '../../../system/file-tree.js';
import { onPath } from '../../jars/flink-distribution.js';
import { lastLines, runToEnd } from '../../../system/subprocess.js';
import { ask } from '../helper.js';

export interface Interpreter extends Probed {
  /** For a Python from conda: a digest of its packages, and the Python packages that pip must leave as they are. */
  conda?: { digest: string; held: string[] };
}

const TOO_OLD = /Python (2\.\d+|3\.[0-7])\b/;
const ELF_MACHINES: Partial<Record<number, string>> = {
  0x03: 'ia32',
  0x15: 'ppc64',
  0x16: 's390x',
  0x28: 'arm',
  0x3e: 'x64',
  0xb7: 'arm64',
};

/** The platform that a binary was built for, named as in `process.platform` and `process.arch`. */
function builtFor(file: string): string | undefined {
  const head = readHead(file, 20);
  if (head.length < 20) return undefined;
  if (head.toString('latin1', 0, 4) === '\x7fELF')
    return `linux ${ELF_MACHINES[head.readUInt16LE(18)] ?? 'on another CPU'}`;
  if (['cffaedfe', 'cafebabe'].includes(head.toString('hex', 0, 4)))
    return process.platform === 'darwin' ? undefined : 'macOS';
  return head.toString('latin1', 0, 2) === 'MZ' ? 'Windows' : undefined;
}

export const incompatible = (message: string): JobError => new JobError('InterpreterIncompatible', message);
export const REBUILD = "Build the environment on the platform of the job's image.";

async function explain({ env }: Context, file: string, output: string): Promise<JobError> {
  const needed = /GLIBC_([\d.]+)' not found/.exec(output)?.[1];
  if (needed) {
    const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
    return incompatible(
      `${file} needs glibc ${needed}, and the image has ${header.glibcVersionRuntime ?? 'an older one'}. ${REBUILD}`,
    );
  }
  const old = TOO_OLD.exec((await runToEnd([file, '--version'], { env })).output)?.[1];
  if (old) return incompatible(`${file} is Python ${old}, and jobs need 3.8 or later. Use a newer Python.`);
  return incompatible(`${file} does not run as a Python interpreter: ${lastLines(output, 2)}. ${REBUILD}`);
}

export async function probe(context: Context, file: string): Promise<Interpreter> {
  const target = builtFor(file);
  const here = `${process.platform} ${process.arch}`;
  if (target && target !== here)
    throw incompatible(`${file} is built for ${target}, and the job runs on ${here}. ${REBUILD}`);
  const { result, output } = await ask(context, file, 'probe.py', interpreterSchema);
  if (!result) throw await explain(context, file, output);
  return result;
}

/** Among the image's interpreters that run and fit, the first that has PyFlink, or else the first of all. */
export async function imageInterpreter(
  context: Context,
  fits: (each: Interpreter) => boolean = () => true,
): Promise<Interpreter | undefined> {
  const names = ['python3', 'python', ...[12, 11, 10, 9, 8, 13].map((minor) => `python3.${minor}`)];
  const seen = new Set<string>();
  let first: Interpreter | undefined;
  for (const file of names.flatMap((name) => onPath(name, context.env))) {
    // Two links in one folder to one binary are the same interpreter. A venv's link, in another folder, is not.
    const identity = `${fs.realpathSync(path.dirname(file))}:${fs.realpathSync(file)}`;
    if (seen.has(identity)) continue;
    seen.add(identity);
    const probing =
      context.imageProbes?.get(file) ?? ask(context, file, 'probe.py', interpreterSchema).then(({ result }) => result);
    context.imageProbes?.set(file, probing);
    const interpreter = await probing;
    if (!interpreter || !fits(interpreter)) continue;
    if (interpreter.pyflink) return interpreter;
    first ??= interpreter;
  }
  return first;
}
