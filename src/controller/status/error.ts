// What is wrong with a job: of all its failures, the one that its owner should hear of first.
import { upgradeModeOf } from '../../api/spec/policy.js';
import { worstOf, type Failure } from '../../api/status/failure.js';
import type { Retry, Run } from '../../api/status/run.js';
import { storedRetry, type Chore } from '../model/chores.js';
import {
  currentJob,
  isCrashLooping,
  isDown,
  lackOfProgress,
  lasting,
  isRestartingForRescale,
  overdueTasks,
  stalledCheckpoints,
} from '../model/job-health.js';
import { causeToStop, nextRun } from '../model/next-run.js';
import type { Observation } from '../model/observation.js';
import { stillAtWork } from '../model/old-pods.js';
import { isRefused, isRolledBack, preparationRetry, runsWanted, wantedPlan } from '../model/plans.js';
import { isIn, LIVE } from '../model/run-state.js';
import { wantsSavepoint } from '../model/stop.js';
import { currentOutage } from '../model/storage-outage.js';
import { awaitsSuccessor, handOverRetry, needsSuccessor } from '../model/successor.js';
import { savepointOwed } from '../savepoints/take.js';

/** After this many attempts, a transient failure counts as Stalled, though the attempts go on. */
const ATTEMPTS_TOLERATED = 3;
const OUTAGE_PATIENCE_MS = 3 * 60_000;
const OLD_PODS_PATIENCE_MS = 3 * 60_000;

/** The chores whose stored failures are shown as they are. */
const PLAIN_CHORES: Chore[] = [
  'run',
  'savepoints',
  'exposure',
  'budget',
  'rescale',
  'ownership',
  'cleanup',
  'finalizer',
];

const fromRetry = (retry?: Retry): Failure | undefined =>
  retry && { ...retry.failure, transient: retry.failure.transient && retry.attempts <= ATTEMPTS_TOLERATED };

/** Why the wanted revision is not prepared. */
export function preparationFailure(observation: Observation): Failure | undefined {
  const { wanted, preparation } = observation;
  const ofPod = preparation.state === 'running' ? preparation.failure : undefined;
  return wanted.refusal ?? worstOf([ofPod, fromRetry(preparationRetry(observation))]);
}

function whyTasksAreDown(observation: Observation, run: Run): Failure | undefined {
  const { problem } = observation.run;
  const overdue = overdueTasks(observation, run);
  return overdue ? { ...(problem ?? overdue), transient: false } : problem;
}

/** The outage of the run's storage, and what it means for a change that waits. */
function failureOfStorage(observation: Observation): Failure | undefined {
  const outage = currentOutage(observation);
  if (!outage) return undefined;
  const { failure, since } = outage;
  const { status, policy } = observation;
  const savesState = upgradeModeOf(policy) === 'savepoint' && status.run?.upgradeMode === 'savepoint';
  const way = savesState ? 'set spec.job.upgradeMode to last-state' : 'suspend the job and resume it';
  const waits = needsSuccessor(observation)
    ? ` The job is left as it is, and the change waits. If the change itself mends the storage, ${way}.`
    : '';
  const transient = observation.now - Date.parse(since) < OUTAGE_PATIENCE_MS;
  return { ...failure, message: failure.message + waits, transient };
}

function failureOfTasks(observation: Observation, run: Run): Failure | undefined {
  const { run: observed, now } = observation;
  const job = currentJob(observed.flink);
  const looping = isCrashLooping(job, now);
  if (run.tasks?.up && !looping)
    return (
      observed.taskManagerDown ??
      stalledCheckpoints(job, run.tasks, now, observation.load?.workers) ??
      lackOfProgress(observation, run)
    );
  if (isRestartingForRescale(observation)) return undefined;
  if (looping && observed.problem)
    return { ...observed.problem, message: `The job keeps failing. ${observed.problem.message}` };
  return whyTasksAreDown(observation, run);
}

function failureOfLiveRun(observation: Observation, run: Run): Failure | undefined {
  const { run: observed } = observation;
  if (run.setback) return fromRetry(run.setback);
  // A kill for memory keeps a run from becoming stable, even if its tasks are up again. Flink would blame a lost pod.
  if (observed.outOfMemory && !(run.stable && run.tasks?.up)) return observed.outOfMemory;
  return failureOfStorage(observation) ?? failureOfTasks(observation, run);
}

function failureOfEndedRun(observation: Observation, { failure, retries = 0 }: Run): Failure | undefined {
  const again = nextRun(observation)?.cause === 'Recovery';
  if (!failure || !again) return failure && { ...failure, transient: false };
  return { ...failure, message: `${failure.message} It is started again.`, transient: retries < ATTEMPTS_TOLERATED };
}

/** Why the job's successor has not shown that it can start. */
function failureOfSuccessor(observation: Observation): Failure | undefined {
  const { staged, trial } = observation;
  if (!awaitsSuccessor(observation)) return undefined;
  const failure = worstOf([staged.problem ?? trial.failure, fromRetry(handOverRetry(observation))]);
  if (!failure) return undefined;
  return failure.room
    ? { ...failure, message: `${failure.message} The job runs on while its new pods wait for room.`, transient: true }
    : { ...failure, message: `${failure.message} The job is left as it is until its new pods can start.` };
}

/** What keeps the live run from making way for its successor, or from taking a savepoint that is due. */
function obstacleOfLiveRun(observation: Observation, run: Run): Failure | undefined {
  const stop = causeToStop(observation);
  const isBatch = currentJob(observation.run.flink)?.batch;
  const owed = (!!stop && wantsSavepoint(observation, run, stop)) || (savepointOwed(observation) && !isBatch);
  const obstacle = failureOfSuccessor(observation) ?? (owed ? fromRetry(run.savepointSetback) : undefined);
  const outage = failureOfStorage(observation);
  // Where the storage is the cause of both, the outage is told, which says more of what is to be done.
  return obstacle?.reason === outage?.reason && needsSuccessor(observation) ? outage : (obstacle ?? outage);
}

/** A JobManager of the ended run that does not go, and so keeps the next run from beginning. */
function obstacleOfEndedRun({ children, now }: Observation, run: Run): Failure | undefined {
  const own = children.filter((child) => child.run === run.number);
  const pod = stillAtWork(own, !!run.storage, now).find(
    ({ kind, role, terminatingSince = now }) =>
      kind === 'Pod' && role === 'jobmanager' && terminatingSince < now - OLD_PODS_PATIENCE_MS,
  );
  const message = `Pod ${pod?.name ?? ''} was deleted and is still there, and no other run starts while it may be processing records. If its node is dead, delete it with --force.`;
  return pod && { reason: 'OldPodsRemain', message };
}

/** Why the job is down, unless it is just starting or restarting, or had failed before its spec was refused. */
function whyDown(observation: Observation, run: Run): Failure | undefined {
  const { status, now } = observation;
  if (!isIn(LIVE, run)) {
    const refused = status.conditions?.find((each) => each.type === 'DependenciesReady' && each.status === 'False');
    const isNews = !!status.refusal || Date.parse(refused?.lastTransitionTime ?? '') < Date.parse(run.endedAt ?? '');
    return isNews ? failureOfEndedRun(observation, run) : undefined;
  }
  const failure = failureOfLiveRun(observation, run);
  if (isDown(observation) || isCrashLooping(currentJob(observation.run.flink), now)) return failure;
  return run.tasks ? undefined : lasting(failure);
}

/** A job that is down outranks a spec that is refused. `refusal` is then told as `aside`. */
function unlessDown(observation: Observation, refusal: Failure, aside: string): Failure {
  const { run } = observation.status;
  const down = run && !refusal.transient ? whyDown(observation, run) : undefined;
  return down ? { ...down, message: `${down.message} ${aside}`, transient: false } : refusal;
}

/** Why the spec is not to run, or the job's own failure if that outranks it. */
function failureOfSpec(observation: Observation): Failure | undefined {
  const unprepared = preparationFailure(observation);
  const { refusal } = observation.status;
  const also = ({ reason }: Failure): string => `Besides, the spec is refused with ${reason}`;
  if (unprepared) return unlessDown(observation, unprepared, `${also(unprepared)}: ${unprepared.message}`);
  if (observation.earlierJob) return observation.earlierJob;
  return refusal && isRefused(observation, wantedPlan(observation))
    ? unlessDown(observation, refusal.failure, `${also(refusal.failure)}, as status.refusal tells.`)
    : undefined;
}

export function mainFailureOf(observation: Observation): Failure | undefined {
  const { status } = observation;
  const { run, rollback } = status;
  const ofChores = PLAIN_CHORES.map((chore) => fromRetry(storedRetry(status, chore)));
  const first = failureOfSpec(observation);
  if (first || !run) return first ?? worstOf(ofChores);
  const live = isIn(LIVE, run);
  const ofRun = live ? failureOfLiveRun(observation, run) : failureOfEndedRun(observation, run);
  const obstacle = live ? obstacleOfLiveRun(observation, run) : obstacleOfEndedRun(observation, run);
  if (rollback && isRolledBack(observation, wantedPlan(observation))) {
    // If the rollback itself is failing, that is shown in place of the failure which caused the rollback.
    const since = run.cause === 'Rollback' ? ofRun : obstacle;
    return since && !since.transient
      ? { ...since, message: `The rollback from revision ${rollback.revision} failed too. ${since.message}` }
      : rollback.failure;
  }
  // The failure of a run that is to go is hidden: it must not show as Stalled, nor hide what the run's stop waits for.
  const stays = runsWanted(observation) && !causeToStop(observation);
  return worstOf([obstacle, stays ? ofRun : undefined, ...ofChores]);
}
