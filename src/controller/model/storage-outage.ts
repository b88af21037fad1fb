// Since when a run's storage has been failing. That is no fault of the run, so nothing is stopped or given up for it.
import type { Failure } from '../../api/status/failure.js';
import type { Run } from '../../api/status/run.js';
import { kindOfException } from '../../flink/diagnose/causes.js';
import { storageFailure } from '../../flink/diagnose/storage-causes.js';
import type { FlinkJob } from '../../flink/watch/rest.js';
import { currentJob } from './job-health.js';
import type { Observation } from './observation.js';
import { endOf, recordedOutage } from './run-state.js';

/** Storage that still fails restarts the job again at its next checkpoint, at the latest this much after that is due. */
const RECURS_WITHIN_MS = 5 * 60_000;

const ifOfStorage = (failure?: Failure): Failure | undefined =>
  failure?.reason === 'StorageUnusable' ? failure : undefined;

/** The exception of a failed stop may give no cause. An outage under way then goes on, or the savepoint's failure tells. */
function causeOfRestart(stack: string, run: Run): Failure | undefined {
  if (kindOfException(stack) !== 'stop') return storageFailure(stack);
  return recordedOutage(run)?.failure ?? ifOfStorage(run.savepointSetback?.failure);
}

function failureOfJob(job: FlinkJob, run: Run, now: number): Failure | undefined {
  const { checkpoints, exception, allTasksUp, lastFailureTime = 0 } = job;
  const { completed, failure = '', intervalMs = 0 } = checkpoints ?? {};
  const isCurrent = lastFailureTime > (completed?.time ?? 0) && now < lastFailureTime + intervalMs + RECURS_WITHIN_MS;
  const ofRestart = exception && isCurrent ? causeOfRestart(exception.stack, run) : undefined;
  // A job that tolerates failed checkpoints stays up, and has no exception.
  return ofRestart ?? (allTasksUp ? storageFailure(failure) : undefined);
}

/** The new value of `run.storageOutage`. */
export function storageOutageOf({ status: { run }, run: observed, now }: Observation): Run['storageOutage'] {
  const stored = run?.storageOutage;
  if (!run?.storage || endOf(run)) return stored;
  const job = currentJob(observed.flink);
  const failure = job ? failureOfJob(job, run, now) : ifOfStorage(observed.problem);
  const time = new Date(now).toISOString();
  const ongoing = recordedOutage(run);
  if (failure) return ongoing ?? { failure, since: time };
  // While no JobManager has the job, and nothing else is wrong, nothing shows that the storage works again.
  return ongoing && (job ?? observed.problem) ? { ...ongoing, until: time } : stored;
}

/** The outage of the current run's storage, unless it is over. */
export function currentOutage(observation: Observation): Run['storageOutage'] {
  const outage = storageOutageOf(observation);
  return outage?.until ? undefined : outage;
}
