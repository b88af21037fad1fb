// Resolves a set of requirements once, where the result depends on nothing but a folder of packages.
import { z } from 'zod';
import { lockSchema } from '../../formats/lock.js';
import type { Context } from '../context.js';
import type { Interpreter } from '../python/interpreters/interpreter.js';
import type { PipInputs } from '../python/pip/pip-inputs.js';
import type { Resolution } from '../python/pip/resolve.js';
import { answerThroughCache } from './answers.js';
import { imageName, pythonIdentity } from './packages.js';

const NAMES_A_PLACE = /[/\\@]|^[-.]|\.(whl|zip|gz|tgz)\b/;
const ADDS_A_PLACE = /^PIP_(FIND_LINKS|CONSTRAINT|REQUIREMENT|CONFIG_FILE)$/;

export const lockedPackagesSchema = lockSchema.shape.worker.shape.packages;
const schema = z.object({
  packages: lockedPackagesSchema,
  conflict: z.string().optional(),
  warnings: z.array(z.string()).optional(),
});

export interface ResolutionInputs {
  base: Interpreter;
  pipInputs: PipInputs;
  pyflinkVersion: string;
}

export const pipSettings = ({ env }: Context): [string, string | undefined][] =>
  Object.entries(env)
    .filter(([name]) => name.startsWith('PIP_') && name !== 'PIP_CACHE_DIR')
    .sort();

/** Whether a variable leads pip to a file or a folder, whose content no question holds. */
export const variablesAddPlaces = (context: Context): boolean =>
  pipSettings(context).some(([name]) => ADDS_A_PLACE.test(name));

export async function resolveThroughCache(
  context: Context,
  { base, pipInputs: { requirements, project, cacheDir, cacheDigest }, pyflinkVersion }: ResolutionInputs,
  resolve: () => Promise<Resolution>,
): Promise<Resolution> {
  const { packages, constraints } = requirements;
  const settings = pipSettings(context);
  const lines = Object.values<string[]>({ ...requirements }).flat();
  const namesPlaces = lines.some((line) => NAMES_A_PLACE.test(line)) || variablesAddPlaces(context);
  if (!cacheDigest || project || namesPlaces) return resolve();
  const identity = (): unknown => ({
    resolves: [packages, constraints, pyflinkVersion, settings],
    // The folder's path counts as well as its content, since the result holds the path of each file.
    from: [cacheDir, cacheDigest],
    python: pythonIdentity(base),
    held: base.conda?.held,
    image: imageName(context),
  });
  return answerThroughCache(context, { identity, schema }, resolve);
}
