// How the job of a live run is doing, as far as Flink tells.
import type { Failure } from '../../api/status/failure.js';
import type { Run } from '../../api/status/run.js';
import { stallSeconds, stuckWorker, whereStalled } from '../../flink/diagnose/bottleneck.js';
import type { FlinkView } from '../../flink/watch/monitor.js';
import { FAILURES_READ, hasEnded, type FlinkJob } from '../../flink/watch/rest.js';
import type { WorkerLoad } from '../../flink/watch/workers.js';
import { PORTS } from '../../formats/pod-layout.js';
import type { Observation } from './observation.js';
import { endOf, recordedOutage } from './run-state.js';

const CRASH_LOOP_WINDOW_MS = 5 * 60_000;
/** A job that has been up for this long no longer counts as crash looping. */
const RECOVERED_MS = 60_000;
const CHECKPOINT_GRACE_MS = 60_000;
/** A job whose tasks have been down for this long counts as down, and no longer as recovering. */
const RECOVERY_MS = 30_000;
/** While its storage fails, a job restarts at each checkpoint, and works between Flink's pauses of up to a minute. */
const RECOVERY_IN_OUTAGE_MS = 3 * 60_000;

/** Of the jobs that Flink lists, the one that the status describes. */
export function currentJob({ application }: FlinkView): FlinkJob | undefined {
  const jobs = application?.jobs ?? [];
  return jobs.find(({ state }) => state === 'FAILED') ?? jobs.findLast((job) => !hasEnded(job)) ?? jobs.at(-1);
}

function areTasksUp({ application }: FlinkView): boolean {
  const active = application?.jobs.filter((job) => !hasEnded(job)) ?? [];
  return active.length > 0 && active.every((job) => job.allTasksUp);
}

/** The new value of `run.tasks`. A restart between two polls of Flink moves `since` forward. */
export function tasksOf({ status, run: { flink }, now }: Observation): Run['tasks'] {
  const earlier = status.run?.tasks;
  // An operator that has just started has not asked Flink yet, so the stored value stands.
  if (flink.state === 'pending' || endOf(status.run)) return earlier;
  const up = areTasksUp(flink);
  if (!earlier && !up) return undefined;
  const lastFailure = up ? (currentJob(flink)?.lastFailureTime ?? 0) : 0;
  if (earlier?.up === up && lastFailure <= Date.parse(earlier.since)) return earlier;
  // Flink's clock may be ahead of the operator's.
  return { up, since: new Date(Math.max(now, lastFailure)).toISOString() };
}

export function isCrashLooping(job: FlinkJob | undefined, now: number): boolean {
  const newest = job?.failureTimes?.[0] ?? 0;
  const oldest = job?.failureTimes?.[FAILURES_READ - 1] ?? 0;
  return newest - oldest < CRASH_LOOP_WINDOW_MS && oldest > 0 && (!job?.allTasksUp || now - newest < RECOVERED_MS);
}

export function isDown(observation: Observation): boolean {
  const tasks = tasksOf(observation);
  const patienceMs = recordedOutage(observation.status.run) ? RECOVERY_IN_OUTAGE_MS : RECOVERY_MS;
  return !!tasks && !tasks.up && observation.now - Date.parse(tasks.since) >= patienceMs;
}

/** Whether the job's tasks may be down because of a rescale in place, which is no failure. */
export function isRestartingForRescale({ status: { run }, run: { flink }, now }: Observation): boolean {
  const since = Date.parse(run?.rescale?.committedAt ?? '');
  const job = currentJob(flink);
  return !!job && (job.lastFailureTime ?? 0) < since && now - Date.parse(run?.tasks?.since ?? '') < RECOVERY_MS;
}

export const isPastDeadline = ({ policy, now }: Observation, since: string): boolean =>
  now >= Date.parse(since) + policy.job.progressDeadlineSeconds * 1000;

export function overdueTasks(observation: Observation, { startedAt, tasks }: Run): Failure | undefined {
  const { policy, run } = observation;
  if (tasks?.up || !isPastDeadline(observation, tasks?.since ?? startedAt)) return undefined;
  if (run.jobManagers && run.flink.state === 'unreachable') {
    return {
      reason: 'FlinkUnreachable',
      message: `The JobManager's pod runs, and the operator cannot ask it on port ${PORTS.rest} (${run.flink.cause ?? 'no answer'}). The job may be at work. Check its node, and any NetworkPolicy or service mesh between them. If the node is dead, delete the Node.`,
    };
  }
  return {
    reason: 'NotStable',
    message: `The job's tasks were not all up after ${policy.job.progressDeadlineSeconds} s. Look for the cause in its logs and the Flink UI. If it only needs longer, raise spec.job.progressDeadlineSeconds.`,
  };
}

/** The time of the last checkpoint, and by how much the next one is late. Absent if it is not late. */
export function overdueCheckpoint(
  job: FlinkJob | undefined,
  tasks: Run['tasks'],
  now: number,
): { last: number; lateMs: number } | undefined {
  if (!job?.checkpoints?.intervalMs || job.checkpoints.pausesInBacklog || !tasks?.up) return undefined;
  const last = Math.max(job.checkpoints.completed?.time ?? 0, Date.parse(tasks.since));
  const lateMs = now - last - 3 * job.checkpoints.intervalMs - CHECKPOINT_GRACE_MS;
  return lateMs >= 0 ? { last, lateMs } : undefined;
}

/** A checkpoint in progress may take as long as Flink allows, unless the last one has already expired. */
function checkpointPatienceMs(checkpoints: NonNullable<FlinkJob['checkpoints']>): number {
  const { completed, timeoutMs, inProgress, failure } = checkpoints;
  return inProgress && !failure?.includes('expired') ? timeoutMs : 2 * (completed?.durationMs ?? 0);
}

/** If one of the `workers` is stuck, it is reported at once, even while the checkpoint may still complete. */
export function stalledCheckpoints(
  job: FlinkJob | undefined,
  tasks: Run['tasks'],
  now: number,
  workers: WorkerLoad[] = [],
): Failure | undefined {
  const overdue = overdueCheckpoint(job, tasks, now);
  if (!overdue || !job?.checkpoints) return undefined;
  const { failure } = job.checkpoints;
  const stuck = stuckWorker(workers);
  const mayComplete = overdue.lateMs < checkpointPatienceMs(job.checkpoints);
  if (mayComplete && !stuck) return undefined;
  const advice = stuck
    ? `${stuck.sentence} Give that call a timeout.`
    : 'Look for back pressure with pyflinkctl top, and check the storage.';
  return {
    reason: 'CheckpointsStalled',
    message: `No checkpoint has completed since ${new Date(overdue.last).toISOString()}${failure ? ` (${failure})` : ''}. ${advice}`,
    ...(stuck && { traceback: stuck.traceback, transient: mayComplete }),
  };
}

/** A task that has stood still is reported after a fifth of the job's deadline, and needs its owner after all of it. */
export function lackOfProgress({ run: { flink }, policy }: Observation, { tasks }: Run): Failure | undefined {
  const { stall, time = 0 } = flink.application?.vitals ?? {};
  const deadline = policy.job.progressDeadlineSeconds;
  if (!stall || stall.seconds < stallSeconds(deadline) || time < Date.parse(tasks?.since ?? '')) return undefined;
  const { sentence, traceback } = whereStalled(stall.taskManager, stall);
  return {
    reason: 'NoProgress',
    message: `The job makes no progress. ${sentence} If that call waits for something, give it a timeout. If it only needs longer, raise spec.job.progressDeadlineSeconds.`,
    traceback,
    transient: stall.seconds < deadline,
  };
}

/** Whether the run was turned away for its state before any task ran. The state is then as it was. */
export const wasTurnedAway = ({ tasks }: Run, failure?: Failure): boolean =>
  failure?.reason === 'StateIncompatible' && !tasks;

/** How many runs in a row may fail through faults of the cluster before their plan is blamed. */
const RECOVERIES_TOLERATED = 2;

function blamedFailure({ failure, retries = 0 }: Run): Failure | undefined {
  const blamed = failure?.transient ? retries >= RECOVERIES_TOLERATED : failure?.reason !== 'JobCancelled';
  return blamed ? failure : undefined;
}

/** A kill for memory, or a crash loop. What happened before the run's last rescale in place does not count. */
export function whyFailing({ run: observed, now }: Observation, { inPlace, rescale }: Run): Failure | undefined {
  const job = currentJob(observed.flink);
  const since = inPlace?.changedAt ?? rescale?.committedAt;
  const counts = (time = 0): boolean => !since || time >= Date.parse(since);
  // A killed TaskManager fails the job, and a killed JobManager starts it anew.
  if (observed.outOfMemory && (counts(job?.lastFailureTime) || counts(job?.startTime))) return observed.outOfMemory;
  return isCrashLooping(job, now) && counts(job?.failureTimes?.[FAILURES_READ - 1]) ? observed.problem : undefined;
}

/** Why a run that has not been stable is to be given up. Absent while it may yet become stable. */
export function whyUnstable(observation: Observation, run: Run): Failure | undefined {
  const { lastStable } = observation.status;
  const failure = whyUnsound(observation, run);
  // Storage that fails is held against a run only if the run has moved it. Otherwise the stable plan would fail too.
  const hasMoved = !!lastStable && lastStable.storage !== run.storage;
  return failure?.reason === 'StorageUnusable' && !hasMoved ? undefined : failure;
}

function whyUnsound(observation: Observation, run: Run): Failure | undefined {
  const { flink } = observation.run;
  if (endOf(run)) return blamedFailure(run);
  const failure = whyFailing(observation, run);
  if (failure || flink.state === 'pending') return failure;
  const job = currentJob(flink);
  // A run may wait days for a record, and the cluster's faults in that time are not its own. A hanging function is.
  if (run.settled && !job?.records?.seen) return undefined;
  return isPastDeadline(observation, run.storageOutage?.until ?? run.startedAt)
    ? whyLate(observation, run, job)
    : undefined;
}

/** Why a run that is past its deadline is to be given up. */
function whyLate(observation: Observation, run: Run, job?: FlinkJob): Failure | undefined {
  const { run: observed, load, now } = observation;
  const outage = recordedOutage(run);
  if (outage) return outage.failure;
  const tasks = tasksOf(observation);
  if (tasks?.up) return lasting(stalledCheckpoints(job, tasks, now, load?.workers));
  // Tasks that have been up get the whole deadline again to come back, unless what keeps them down will not pass.
  const overdue = overdueTasks(observation, { ...run, tasks });
  const problem = run.setback?.failure ?? observed.problem;
  return overdue ? (problem ?? overdue) : lasting(problem);
}

/** The failure, unless it may pass by itself. */
export const lasting = (failure?: Failure): Failure | undefined => (failure?.transient ? undefined : failure);
