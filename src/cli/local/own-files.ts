// The files of this machine that a command names, and the way back to them from the links and copies that a run uses.
import fs from 'node:fs';
import path from 'node:path';
import { POD_WORKSPACE, type Workspace } from '../../formats/pod-layout.js';
import { hashFile, isFile, isFolder } from '../../system/file-tree.js';
import { attempt } from '../../values/attempt.js';
import { isWithin } from '../flink-run/code-files.js';
import type { FlinkCommand } from '../flink-run/flags.js';
import type { JobOptions } from '../flink-run/job.js';
import { localPath } from '../flink-run/project.js';

/** The files and folders that the flags name, apart from the program. */
export function namedPaths({ options }: FlinkCommand, { filename = [], envFile = [] }: JobOptions): string[] {
  const ofFlink = Object.entries(options)
    .filter(([key]) => /^python\.(files|archives|requirements)$|^pipeline\.jars$/.test(key))
    .flatMap(([, value = '']) => value.split(/[,;]/).map((each) => each.split('#')[0] ?? ''));
  return [...ofFlink, ...filename, ...envFile]
    .filter(Boolean)
    .map(localPath)
    .filter((each) => fs.existsSync(each));
}

/** The file among `origins` that `copy` was made from. A folder's files may lie at any depth below the workspace. */
function originOf(copy: string, origins: string[]): string | undefined {
  const steps = copy.split('/');
  const tails = steps.map((_, index) => steps.slice(index).join('/')).slice(1);
  return origins
    .flatMap((origin) => (isFolder(origin) ? tails.map((tail) => path.join(origin, tail)) : [origin]))
    .find((each) => path.basename(each) === path.basename(copy) && isFile(each) && hashFile(each) === hashFile(copy));
}

/**
 * Names the user's own files in place of those in the workspace, which is gone by the time that a message is read.
 * Anything else there is named as it would be in a pod.
 */
export function withOwnFiles(text: string, { root }: Workspace, origins: string[]): string {
  const inWorkspace = new RegExp(`${root.replace(/\W/g, '\\$&')}((?:/[^"\n]+(?=", line ))|[^\\s"':,)]*)`, 'g');
  return text.replace(inWorkspace, (whole: string, inside: string) => {
    const real = attempt(() => fs.realpathSync(whole));
    const own = real && (isWithin(root, real) ? isFile(real) && originOf(real, origins) : isFile(real) && real);
    if (!own) return POD_WORKSPACE + inside;
    return isWithin(process.cwd(), own) ? path.relative(process.cwd(), own) : own;
  });
}
