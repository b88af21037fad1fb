// The day-to-day changes to a job. Each is an edit of the job's spec, which kubectl could make too.
import { GIT_COMMIT_ANNOTATION } from '../../api/identity.js';
import { JobError } from '../../api/status/failure.js';
import { policyOf, type Policy } from '../../api/spec/policy.js';
import type { Savepoint } from '../../api/status/status.js';
import type { PyFlinkJob } from '../../kube/kinds.js';
import { digestOf } from '../../values/digest.js';
import { CommandError, UsageError } from '../errors.js';
import type { Cluster } from './connection.js';
import { throwIfStalled, watchJob, type Following } from './follow.js';

/** A JSON merge patch of a spec. */
export interface SpecChange {
  job?: object;
  restartNonce?: number;
}

/** A nonce comes from the clock, so that it is new even if the last one has since been taken out of the spec. */
export const nextNonce = (last = 0): number => Math.max(last + 1, Math.floor(Date.now() / 1000));

export const restartChange = ({ spec }: PyFlinkJob): SpecChange => ({
  restartNonce: nextNonce((spec as { restartNonce?: number }).restartNonce),
});

export const stateChange = (state: 'running' | 'suspended'): SpecChange => ({ job: { state } });

/** The field of spec.job that adds the entries of --drop-state to those of a spec. */
export const dropStateChange = (spec: object, entries?: string[]): { dropState?: string[] } =>
  entries ? { dropState: [...new Set([...((spec as Partial<Policy>).job?.dropState ?? []), ...entries])] } : {};

/** The operator credits each value of the annotation to one revision, so a digest of the change follows the commit. */
export const commitAnnotation = (commit: string | undefined, change: unknown): Record<string, string> =>
  commit ? { [GIT_COMMIT_ANNOTATION]: `${commit} ${digestOf(change)}` } : {};

/** Restarts a job. That makes a new revision of the same code, which is given the git commit of the last one. */
export function restart(cluster: Cluster, job: PyFlinkJob, args?: string[]): Promise<PyFlinkJob> {
  const { metadata, status } = job;
  const { rollbackTo } = policyOf(job.spec).job;
  if (rollbackTo)
    throw new UsageError(
      `${metadata.name} is held at revision ${rollbackTo} by spec.job.rollbackTo, so a restart would change nothing. Submit the job again, or suspend and resume it.`,
    );
  const [annotated] = metadata.annotations?.[GIT_COMMIT_ANNOTATION]?.split(' ') ?? [];
  const recorded = status?.revisions?.find(({ revision }) => revision === status.specRevision)?.gitCommit;
  const change = { ...restartChange(job), job: { ...stateChange('running').job, args } };
  return cluster.patch(job, change, commitAnnotation(annotated === recorded ? recorded : undefined, change));
}

export async function takeSavepoint(following: Following, job: PyFlinkJob): Promise<Savepoint> {
  const { name } = job.metadata;
  const { storage, job: policy } = policyOf(job.spec);
  if (!storage) throw new UsageError(`${name} has no spec.storage, so it takes no savepoints. Add that first.`);
  const noneIn = (phase = 'new'): CommandError =>
    new CommandError(`${name} is ${phase}, and only a running job takes a savepoint. See: pyflinkctl status ${name}`);
  if (!job.status?.run || job.status.run.endedAt) throw noneIn(job.status?.phase);
  const nonce = nextNonce(policy.savepointTriggerNonce);
  const failures = job.status.run.savepointSetback?.attempts ?? 0;
  const changed = await following.cluster.patch(job, { job: { savepointTriggerNonce: nonce } });
  return watchJob(following, changed, (status) => {
    const taken = status.savepoints?.find((each) => (each.nonce ?? 0) >= nonce);
    const retry = status.run?.savepointSetback;
    if (taken) return taken;
    if (retry && retry.attempts > failures) throw new JobError(retry.failure.reason, retry.failure.message);
    if (['Finished', 'Failed', 'Suspended'].includes(status.phase ?? '')) throw noneIn(status.phase);
    // A job whose new spec was refused is Stalled, but its tasks still run, so it can still take the savepoint.
    if (!status.run?.tasks?.up) throwIfStalled(status);
    return undefined;
  });
}
