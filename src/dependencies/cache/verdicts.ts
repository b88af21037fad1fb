// Imports PyFlink's worker once for each image and set of packages. That takes seconds, and involves no job's code.
import { scryptSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { templatesOf } from '../../api/pod-kinds.js';
import type { LockedPackage } from '../../formats/lock.js';
import type { Interpreter, WorkerFinding } from '../../formats/python/checks.js';
import type { Context } from '../context.js';
import type { Answer } from '../python/helper.js';
import { answerThroughCache, freshness } from './answers.js';
import { imageName, isFixed, packageIdentity, pythonIdentity } from './packages.js';

/** Variables that differ from pod to pod, or that Kubernetes sets for each Service of the namespace. */
const OF_THE_POD =
  /^(HOSTNAME|POD_NAME|POD_IP|HOME|TMPDIR|NSS_WRAPPER_PASSWD|PIP_CACHE_DIR)$|_SERVICE_(HOST|PORT)|_PORT(_\d|$)/;
/** This file is written anew whenever the system's libraries change. */
const LIBRARY_INDEX = '/etc/ld.so.cache';
/** Only a verdict without a finding is stored. */
const schema: z.ZodType<Answer<WorkerFinding>> = z.object({ result: z.strictObject({}) });

export interface Subject {
  base: Interpreter;
  packages: LockedPackage[];
  fallbackRoots: string[];
}

/** Tells two builds of an image apart, since a tag may move to a build whose packages have the same versions. */
const buildOf = ({ binary, pyflink }: Interpreter): unknown[] =>
  [binary, LIBRARY_INDEX, ...(pyflink ? [path.join(pyflink, '__init__.py')] : [])].map((file) => {
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    return [file, stats?.size, stats?.mtimeMs];
  });

/** Any variable may affect an import. Any may also be a password, so the digest is scrypt, which is slow to guess. */
function variablesOf({ env, scratch }: Context): string {
  const shared = Object.entries(env).filter(([name, value]) => !OF_THE_POD.test(name) && !value?.includes(scratch));
  return scryptSync(JSON.stringify(shared.sort()), 'variables', 32).toString('hex');
}

export function verdictThroughCache(
  context: Context,
  { base, packages, fallbackRoots }: Subject,
  check: () => Promise<Answer<WorkerFinding>>,
): Promise<Answer<WorkerFinding>> {
  const { env, workspace, revision } = context;
  const seesJobFiles = base.executable.startsWith(workspace.work) || fallbackRoots.length > 0 || env.PYTHONPATH;
  if (seesJobFiles || !packages.every(isFixed)) return check();
  const { spec, defaults } = revision;
  const identity = (): unknown => ({
    workerImports: packages.map(packageIdentity),
    python: [pythonIdentity(base), base.executable, base.siteFolders],
    image: [imageName(context), buildOf(base)],
    variables: variablesOf(context),
    // A pod template may mount a volume over a part of the image.
    templates: [defaults.podTemplate, ...templatesOf(spec, 'jobmanager')],
    freshness: freshness(context),
  });
  return answerThroughCache(context, { identity, schema, lasting: (each) => schema.safeParse(each).success }, check);
}
