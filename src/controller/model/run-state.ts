// The states of a run. A state is derived from the stored run, and is not stored itself.
import { stopCauseOf, type Run, type StagedRun } from '../../api/status/run.js';
import type { Status } from '../../api/status/status.js';

export type RunState =
  /** The job has had no run yet. */
  | 'none'
  /** The run has begun, and its tasks have never all been up. */
  | 'starting'
  /** Its tasks have been up, and not yet for long enough. */
  | 'proving'
  /** It has stayed up, and is on trial until it has worked on records. Nothing is under way. */
  | 'settled'
  /** It has been stable, and nothing is under way. Its tasks may be down for the moment. */
  | 'stable'
  /** A rescale in place is under way. */
  | 'rescaling'
  /** A manual or periodic savepoint is under way, after which the job runs on. A rescale may be waiting for it. */
  | 'savepointing'
  /** The savepoint that stops the job is under way. From here on, the run is held: its program may not start again. */
  | 'stopping'
  | RunEnd
  /** The run has ended, and its pods are known to be gone. `endOf` still tells how it ended. */
  | 'gone';

/** The states of a run that has ended and may still have pods. Only the operator makes a run `stopped`. */
export type RunEnd = 'finished' | 'failed' | 'stopped';

export const QUIET: RunState[] = ['starting', 'proving', 'settled', 'stable'];
export const WITHOUT_SAVEPOINT: RunState[] = [...QUIET, 'rescaling'];
export const WITH_SAVEPOINT: RunState[] = ['savepointing', 'stopping'];
export const NOT_HELD: RunState[] = [...WITHOUT_SAVEPOINT, 'savepointing'];
export const LIVE: RunState[] = [...WITHOUT_SAVEPOINT, ...WITH_SAVEPOINT];
export const ENDED: RunState[] = ['finished', 'failed', 'stopped'];
export const ANY_RUN: RunState[] = [...LIVE, ...ENDED, 'gone'];

/** How the run ended. Absent while it is live. */
export function endOf(run?: Run): RunEnd | undefined {
  if (!run?.endedAt) return undefined;
  if (run.stop) return 'stopped';
  return run.failure ? 'failed' : 'finished';
}

export function stateOf(run?: Run): RunState {
  if (!run) return 'none';
  const end = endOf(run);
  if (end) return run.gone ? 'gone' : end;
  if (run.savepoint) return stopCauseOf(run.savepoint) ? 'stopping' : 'savepointing';
  if (run.rescale) return 'rescaling';
  if (run.stable) return 'stable';
  if (run.settled) return 'settled';
  return run.tasks ? 'proving' : 'starting';
}

export const isIn = (states: RunState[], run?: Run): boolean => states.includes(stateOf(run));

/** The current run, unless it has ended. */
export const liveRun = ({ run }: Pick<Status, 'run'>): Run | undefined => (isIn(LIVE, run) ? run : undefined);

/** The staged run, unless it was given up. */
export const liveStaged = ({ staged }: Status): StagedRun | undefined => (staged?.givenUp ? undefined : staged);

/** The outage of the run's storage that its status records, unless that is over. */
export const recordedOutage = (run?: Run): Run['storageOutage'] =>
  run?.storageOutage?.until ? undefined : run?.storageOutage;
