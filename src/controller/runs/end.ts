// A run ends by itself, or is stopped by the operator. Either is only stored here, and later turns remove its objects.
import type { Failure } from '../../api/status/failure.js';
import type { Plan, Restore, Run, StopCause } from '../../api/status/run.js';
import type { Status } from '../../api/status/status.js';
import { noJob } from '../../flink/diagnose/no-job.js';
import type { Notice, RunRule, StatusChange, Update, Updater } from '../model/action.js';
import { asTold } from '../model/in-place.js';
import { newestStateOf, savepointOf, stateAfterFinishing } from '../model/inheritance.js';
import { currentJob, tasksOf, wasTurnedAway } from '../model/job-health.js';
import { causeToStop } from '../model/next-run.js';
import type { Observation } from '../model/observation.js';
import { planOf, sameShape } from '../model/plans.js';
import { historyOf, jobStatus, newestCheckpoint } from '../model/run-record.js';
import { stateOf } from '../model/run-state.js';
import { jobToSave, waitOfStop, wantsSavepoint } from '../model/stop.js';
import { withSavepoint } from '../savepoints/keep.js';
import { savepointRequest } from '../savepoints/take.js';

const ended = (observation: Observation, run: Run): Run => ({
  ...run,
  tasks: tasksOf(observation),
  endedAt: new Date(observation.now).toISOString(),
  setback: undefined,
  rescale: undefined,
  savepoint: undefined,
  savepointSetback: undefined,
});

export const endRun: RunRule<Update> = ({ run: { ending, flink } }, run) => {
  if (!ending) return undefined;
  // The job may have ended because of the savepoint that was to stop it, so that savepoint's result is awaited.
  const result = flink.application?.savepoint;
  const isSettled = result?.id === run.savepoint?.id && result?.state !== 'running';
  if (stateOf(run) === 'stopping' && flink.application && !isSettled) return undefined;
  return { kind: 'EndRun', run, failure: ending.failure };
};

function stateOfFinished(observation: Observation, run: Run): Restore {
  const job = currentJob(observation.run.flink);
  // Somebody may have stopped the job with a savepoint through Flink's own API.
  const savepoint = job?.checkpoints?.stopSavepoint;
  if (savepoint) return savepointOf(run, savepoint);
  return stateAfterFinishing(run, !!job?.batch, historyOf({ ...observation.status, job: jobStatus(observation) }));
}

function warningsOfFinished({ status, run: { flink } }: Observation, run: Run, leaves: Restore): Notice[] {
  const idle = !status.job && flink.application?.jobs.length === 0 && !flink.application.driver?.reason;
  const why = noJob(flink.application?.driver, { flinkVersion: status.runtime?.flinkVersion ?? '' });
  const notices: Notice[] = idle ? [{ type: 'Warning', reason: why.reason, message: why.message }] : [];
  if (leaves.finishedFrom) {
    const message = `Run ${run.number} restored ${leaves.finishedFrom} and has finished, so it leaves no state. Another run starts only with a redeploy, or with upgradeMode stateless.`;
    notices.push({ type: 'Warning', reason: 'StateEnded', message });
  }
  return notices;
}

/** Takes back a parallelism that only the autoscaler wanted, which would otherwise start the ended job again. */
function targetAfter({ revision, parallelism, taskManagers, unchained }: Run, target?: Plan): Plan | undefined {
  const isAutoscalers = target?.autoscaledSlots && target.revision === revision;
  return isAutoscalers ? { ...target, parallelism, taskManagers, unchained } : target;
}

/**
 * A plan to return to is forgotten once the job has finished, was cancelled, or has failed for good on that very plan.
 * Otherwise a rollback would bring the job back.
 */
function plansAfter(
  { lastStable, onTrial }: Status,
  run: Run,
  failure?: Failure,
): Pick<Status, 'lastStable' | 'onTrial'> {
  // A spec that goes back from the plan on trial may be refused that plan's state, which an automatic rollback is not.
  if (onTrial && !sameShape(run, onTrial) && wasTurnedAway(run, failure)) return { lastStable, onTrial };
  const unlessOver = (plan?: Plan): Plan | undefined =>
    !failure || failure.reason === 'JobCancelled' || (!failure.transient && sameShape(run, plan)) ? undefined : plan;
  return { lastStable: unlessOver(lastStable), onTrial: unlessOver(onTrial) };
}

export const onEndRun: Updater<'EndRun'> = (observation, { run: live, failure }) => {
  const { status } = observation;
  // A job that fails as its tasks move has failed at the new parallelism, and may then return to the former.
  const run = ended(observation, asTold(live));
  const lastCheckpoint = newestCheckpoint(observation);
  const leaves = failure ? newestStateOf(run, lastCheckpoint) : stateOfFinished(observation, run);
  const plans = plansAfter(status, run, failure);
  return {
    record: { run: { ...run, failure, leaves }, target: targetAfter(run, status.target), lastCheckpoint, ...plans },
    notices: failure ? [] : warningsOfFinished(observation, run, leaves),
  };
};

/** Without a savepoint, the next run starts from the newest checkpoint, which loses no state either. */
export const stopRun: RunRule<Update> = (observation, run) => {
  const cause = causeToStop(observation);
  if (!cause || waitOfStop(observation, run, cause)) return undefined;
  const job = jobToSave(observation, run, cause);
  return job ? savepointRequest(observation, run, job, cause) : { kind: 'StopRun', run, cause };
};

function stoppedWithoutSavepoint(observation: Observation, run: Run, cause: StopCause): StatusChange {
  const lastCheckpoint = newestCheckpoint(observation);
  const hoped = (!!run.tasks || cause === 'Deletion') && wantsSavepoint(observation, run, cause);
  const last = lastCheckpoint ? `. The last checkpoint heard of is ${lastCheckpoint.path}` : '';
  const message = `Run ${run.number} is stopped with no savepoint on record. Its newest state is kept in ${run.storage ?? ''}${last}`;
  const notices: Notice[] = hoped ? [{ type: 'Warning', reason: 'SavepointSkipped', message }] : [];
  return { record: { run: { ...run, leaves: newestStateOf(run, lastCheckpoint) }, lastCheckpoint }, notices };
}

export const onStopRun: Updater<'StopRun'> = (observation, { run: live, cause, savepoint }) => {
  const { status } = observation;
  // The end is confirmed only with a single JobManager, which is held. A standby could start the job again.
  const finished = !!savepoint && live.jobManagers === 1 && currentJob(observation.run.flink)?.state === 'FINISHED';
  const run = { ...ended(observation, live), stop: { cause, savepoint, confirmed: finished || undefined } };
  if (!savepoint) return stoppedWithoutSavepoint(observation, run, cause);
  const { record, notices } = withSavepoint(observation, { path: savepoint, cause, revision: run.revision });
  // If no run has been stable yet, this one becomes the plan to roll back to: it took a savepoint, and never restarted.
  const lastStable = status.lastStable ?? (status.job?.restarts === 0 ? planOf(run) : undefined);
  const lastCheckpoint = newestCheckpoint(observation);
  const leaves = savepointOf(run, savepoint);
  return { record: { ...record, run: { ...run, leaves }, lastCheckpoint, lastStable }, notices };
};
