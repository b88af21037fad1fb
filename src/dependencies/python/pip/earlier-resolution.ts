// A revision whose requirements are those of the revision before gets that one's packages, and asks no index.
import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { lockSchema, type Lock, type LockedPackage, type Resolved, type Side } from '../../../formats/lock.js';
import { digestOf } from '../../../values/digest.js';
import { freshness } from '../../cache/answers.js';
import { imageName, pythonIdentity } from '../../cache/packages.js';
import { pipSettings, variablesAddPlaces, type ResolutionInputs } from '../../cache/resolutions.js';
import type { Context } from '../../context.js';
import type { PipInputs } from './pip-inputs.js';
import type { Resolver } from './pip.js';
import type { Resolution } from './resolve.js';

/** A lock that cannot be read only costs the time to resolve. */
export function readEarlierLock(file: string): Lock | undefined {
  try {
    return lockSchema.parse(JSON.parse(fs.readFileSync(file, 'utf8')));
  } catch {
    return undefined;
  }
}

export const isInCacheDir = (url: string, { cacheDir, cacheDigest }: PipInputs): boolean =>
  !!cacheDir && !!cacheDigest && url.startsWith(`${pathToFileURL(cacheDir).href}/`);

/** A package at a URL, in a repository or in a folder may change while the line that names it does not. */
const isLasting = ({ url, direct, sha256 }: LockedPackage, inputs: PipInputs): boolean =>
  !!sha256 && (!direct || isInCacheDir(url, inputs));

/** All that the job's dependencies depend on. Passwords are masked, or a reader of the lock could test guesses. */
function questionOf(context: Context, pip: Resolver, { base, pipInputs, pyflinkVersion }: ResolutionInputs): string {
  const question = [
    [pip.requirements, pip.project, pip.places.options, pipInputs.cacheDir, pipInputs.cacheDigest],
    [pipSettings(context), context.revision.spec.python.requirements?.secretRef?.name],
    [pythonIdentity(base), imageName(context), pyflinkVersion, freshness(context)],
    ...(base.conda ? [base.conda.held] : []),
  ];
  return digestOf(context.redactor.text(JSON.stringify(question)));
}

export interface Dependencies extends Resolution {
  /** For the lock. Absent if the next revision must resolve for itself. */
  resolved?: Resolved;
  isFromEarlierLock?: true;
}

/** The packages that the job depends on, apart from its project's own: those of the earlier lock, or of `resolve`. */
export async function unlessResolvedEarlier(
  context: Context,
  pip: Resolver,
  request: ResolutionInputs & { side: Side },
  resolve: () => Promise<Resolution>,
): Promise<Dependencies> {
  const { earlierLock, redactor } = context;
  const { side, pipInputs } = request;
  const question = questionOf(context, pip, request);
  const earlier = earlierLock?.resolved?.[side];
  if (earlier?.question === question) {
    context.progress('The requirements have not changed, so the packages are those of the revision before');
    const packages = earlierLock?.[side]?.packages.filter((each) => isLasting(each, pipInputs)) ?? [];
    return { ...earlier, packages, resolved: earlier, isFromEarlierLock: true };
  }
  const resolution = await resolve();
  const { packages, conflict, warnings } = resolution;
  if (packages.length === 0 || variablesAddPlaces(context) || !packages.every((each) => isLasting(each, pipInputs)))
    return resolution;
  const remarks = {
    conflict: conflict && redactor.text(conflict),
    warnings: warnings?.map((each) => redactor.text(each)),
  };
  return { ...resolution, resolved: { question, ...remarks } };
}
