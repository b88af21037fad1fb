// Decides whether a valid spec may run in its namespace. A new limit does not take back what a job was already allowed.
import type { Failure } from '../../api/status/failure.js';
import { ROLES } from '../../api/identity.js';
import type { Revision } from '../../formats/revision.js';
import type { Spec } from '../../api/spec/spec.js';
import type { Status } from '../../api/status/status.js';
import { unmountedStorage } from '../../api/spec/storage-volume.js';
import { accountOf } from '../../resources/ha-access.js';
import type { Owner } from '../../resources/objects.js';
import { ingressViolations, parallelismViolations, revisionViolations } from './limits.js';
import type { Settings } from './settings.js';
import { termsIn } from './tenancy.js';

export interface Candidate {
  owner: Owner;
  /** The spec as the user declared it, without the platform's defaults. */
  spec: Spec;
  revision: Revision;
}

/** The limits that a spec breaks, by kind. A verdict does not depend on the job's status, so it can be kept. */
export interface Verdict {
  incomplete?: string;
  revision: string[];
  parallelism: string[];
  ingress: string[];
}

function whatIsMissing({ spec, defaults }: Revision): string | undefined {
  if (!spec.image && !defaults.image) return 'spec.image: is required, since the platform has set no default image';
  if (spec.storage && !spec.storage.url)
    return 'spec.storage.url: is required, since the platform has set no default storage';
  // The schema lets this pass, since `pyflinkctl run` needs no storage to skip records.
  if (spec.python.skipFailedRecords && !spec.storage)
    return 'spec.python.skipFailedRecords: needs spec.storage, where the records are set aside';
  const unmounted = unmountedStorage(spec, defaults.podTemplate);
  return unmounted && `spec.storage.url: ${unmounted}`;
}

export function judge({ owner, spec, revision }: Candidate, settings: Settings): Verdict {
  const { limits } = termsIn(owner.namespace, settings);
  const { namespace, name } = settings.operator;
  const asOperator = owner.namespace === namespace && ROLES.some((role) => accountOf(spec, role) === name);
  return {
    incomplete: whatIsMissing(revision),
    revision: [
      ...revisionViolations(spec, limits),
      ...(asOperator ? ["spec.serviceAccountName: the operator's own account is not allowed"] : []),
    ],
    parallelism: parallelismViolations(spec, limits),
    ingress: ingressViolations(spec, limits, owner),
  };
}

export function refusalOf(verdict: Verdict, { spec, revision }: Candidate, status?: Status): Failure | undefined {
  const allowed = [status?.target, status?.lastStable].filter((plan) => plan !== undefined);
  const isNew = !allowed.some((plan) => plan.revision === revision.id);
  if (isNew && verdict.incomplete) return { reason: 'InvalidSpec', message: verdict.incomplete };
  const isNoWider = allowed.some(
    ({ parallelism, spares = 0 }) => parallelism >= spec.job.parallelism && spares >= spec.taskManager.spares,
  );
  const violations = [
    ...(isNew ? verdict.revision : []),
    ...(isNoWider ? [] : verdict.parallelism),
    ...verdict.ingress,
  ];
  if (violations.length === 0) return undefined;
  return { reason: 'NotAllowed', message: `${violations.join('; ')}. Change the spec, or ask the platform's team.` };
}
