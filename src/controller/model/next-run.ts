// Why the live run must stop, which run follows one that has ended, and when the ended run's pods may go.
import type { Plan, Run, StopCause } from '../../api/status/run.js';
import type { Status } from '../../api/status/status.js';
import type { Observation } from './observation.js';
import { isRuledOut, outdates, preparationRetry, wantedPlan } from './plans.js';
import { endOf, isIn, LIVE } from './run-state.js';

const FIRST_RESTART_MS = 10_000;
const LONGEST_RESTART_MS = 5 * 60_000;
/** A restart would meet the same missing or incompatible state or the same lack of slots, or undo a cancellation. */
const NEVER_RESTARTED = new Set(['StateNotFound', 'StateIncompatible', 'TooFewSlots', 'JobCancelled']);

export const isSuspended = ({ policy }: Pick<Observation, 'policy'>): boolean => policy.job.state === 'suspended';

/** Why the live run must stop, if it must. */
export function causeToStop(observation: Pick<Observation, 'status' | 'policy' | 'deletedAt'>): StopCause | undefined {
  const { run, target, rollback } = observation.status;
  if (!run || !isIn(LIVE, run)) return undefined;
  if (observation.deletedAt !== undefined) return 'Deletion';
  if (isSuspended(observation)) return 'Suspend';
  if (!target || !outdates(target, run)) return undefined;
  // A run that has failed at the autoscaler's parallelism is left as a failed revision is, with no wait for a savepoint.
  const retreats = target.revision === run.revision && isRuledOut(observation.status, run);
  return rollback || retreats ? 'Rollback' : 'Upgrade';
}

export const nextNumber = ({ run, staged }: Status): number => Math.max(run?.number ?? 0, staged?.number ?? 0) + 1;

/** When a failed run is to be started again. Absent if it is not. */
function restartTime({ policy: { job } }: Observation, run: Run): number | undefined {
  const { failure, retries = 0, endedAt = '' } = run;
  if (!failure || NEVER_RESTARTED.has(failure.reason)) return undefined;
  // A transient failure is the cluster's doing and not the program's, so it is restarted whatever the restartPolicy.
  if (!failure.transient && (job.restartPolicy === 'Never' || retries >= job.backoffLimit)) return undefined;
  const pause = failure.transient && retries === 0 ? 0 : Math.min(FIRST_RESTART_MS * 2 ** retries, LONGEST_RESTART_MS);
  return Date.parse(endedAt) + pause;
}

export interface NextRun {
  plan: Plan;
  cause: Run['cause'];
  at: number;
}

function isBeingPrepared(observation: Observation): boolean {
  const { wanted, preparation } = observation;
  return !!wanted.revision && !wantedPlan(observation) && !preparationRetry(observation) && !preparation.failure;
}

function runAfter(observation: Observation, ended: Run, plan: Plan): NextRun | undefined {
  const next = (cause: Run['cause'], at = 0): NextRun => ({ plan, cause, at });
  const change = (cause: Run['cause']): NextRun => next(observation.status.rollback ? 'Rollback' : cause);
  // A job that was stopped for a change is down, so it does not wait for a still newer spec to be prepared.
  if (ended.stop && ended.stop.cause !== 'Suspend') return change(ended.leaves?.initial ? 'Start' : 'Upgrade');
  // A new spec may mend the program's failure, so it is awaited. A fault of the cluster needs no new spec.
  if (isBeingPrepared(observation) && !ended.failure?.transient) return undefined;
  if (endOf(ended) === 'stopped') return next('Resume');
  if (outdates(plan, ended)) return change('Start');
  const at = restartTime(observation, ended);
  return at === undefined ? undefined : next('Recovery', at);
}

/** The run that is to begin. Absent while a run is live. */
export function nextRun(observation: Observation): NextRun | undefined {
  const { run, target: plan } = observation.status;
  if (!plan || isIn(LIVE, run) || isSuspended(observation) || observation.deletedAt !== undefined) return undefined;
  if (run) return runAfter(observation, run, plan);
  return isBeingPrepared(observation) ? undefined : { plan, cause: 'Start', at: 0 };
}

/** When the current run's pods may go. Those of a run that finished or failed are kept a while for their logs. */
export function releaseTime(observation: Observation): number {
  const { run } = observation.status;
  if (!run?.endedAt) return Infinity;
  if (isIn(['stopped', 'gone'], run)) return 0;
  const retained = Date.parse(run.endedAt) + observation.policy.job.podRetentionSeconds * 1000;
  return Math.min(retained, nextRun(observation)?.at ?? Infinity);
}
