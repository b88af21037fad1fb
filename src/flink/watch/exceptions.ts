// Reads a job's failures from Flink's exception history.
import { z } from 'zod';
import { kindOfException } from '../diagnose/causes.js';
import { ClippedJson } from './clipped-json.js';
import { eventsIn, mostTelling, ownFailureTimes, type FailureEntry } from './failure-events.js';
import { callJson } from './http.js';

/** How many entries of the history are read: as many as Flink keeps by default. */
const ENTRIES_READ = 16;
/** One failure of a wide job can fill Flink's history, so more entries are kept here than Flink keeps. */
const ENTRIES_KEPT = 100;
/** Only the end of a task's name is kept: the name lists all its operators, and ends in the task's index. */
const KEPT_OF_NAME = 120;

export interface Failures {
  /** The exception that best explains the newest failure: a lost TaskManager, say, and not a broken connection. */
  exception?: { stack: string; task?: string; taskManager?: string };
  /** The job has failed, but Flink's cache still answers with its exceptions from before that. */
  exceptionMayBeStale?: true;
  /** When the job failed by its own fault, the newest first. Lost TaskManagers and lost leadership are left out. */
  failureTimes?: number[];
  /** When the job last failed for any reason. */
  lastFailureTime?: number;
  /** The entries seen so far, the oldest first. The next reading adds to them. */
  history?: FailureEntry[];
}

const exception = z.object({
  stacktrace: z.string(),
  timestamp: z.number(),
  taskName: z.string().nullish(),
  taskManagerId: z.string().nullish(),
});

type Exception = z.output<typeof exception>;

const root = exception.extend({ concurrentExceptions: z.array(exception).default([]) });
const exceptions = z.object({ exceptionHistory: z.object({ entries: z.array(root) }) });
const details = z.object({ state: z.string() });

const result = z.object({
  'job-execution-result': z.object({ 'failure-cause': z.object({ 'stack-trace': z.string() }).nullish() }).nullish(),
});

interface FullEntry {
  entry: FailureEntry;
  stack: string;
  /** The time of the entry's last exception. Flink adds all that fails before the restart to the same entry. */
  until: number;
}

/** Nothing in these answers is bounded: neither a stack trace, nor the number of tasks that fail together. */
const callClipped = <T>(url: string, schema: z.ZodType<T>): Promise<T> =>
  callJson(url, schema, { reader: new ClippedJson(ENTRIES_READ) });

function entryOf(first: z.output<typeof root>): FullEntry {
  const all = [first, ...first.concurrentExceptions];
  const withKind = (each: Exception): Exception & Pick<FailureEntry, 'kind'> => ({
    ...each,
    kind: kindOfException(each.stacktrace),
  });
  const { kind, stacktrace, taskManagerId } = mostTelling([withKind(first), ...all.slice(1).map(withKind)]);
  // An entry for the failure of a whole job names no task. The failed task is among its concurrent exceptions.
  const placed = all.find(({ taskName }) => taskName);
  const [, task, attempt] = /^(.*?)(?: - execution #(\d+))?$/s.exec(placed?.taskName?.slice(-4096) ?? '') ?? [];
  return {
    entry: {
      time: first.timestamp,
      kind,
      task: task ? task.slice(-KEPT_OF_NAME) : undefined,
      attempt: attempt ? Number(attempt) : undefined,
      taskManager: taskManagerId ?? placed?.taskManagerId ?? undefined,
    },
    stack: stacktrace,
    until: Math.max(...all.map(({ timestamp }) => timestamp)),
  };
}

/** Returns the newest `most` entries of the history, the oldest first. */
async function readEntries(job: string, most: number): Promise<FullEntry[]> {
  const { exceptionHistory } = await callClipped(`${job}/exceptions?maxExceptions=${most}`, exceptions);
  return exceptionHistory.entries.map(entryOf).reverse();
}

const carried = ({ exception, failureTimes, lastFailureTime, history }: Failures = {}): Failures =>
  exception ? { exception, failureTimes, lastFailureTime, history } : {};

function merged(read: FullEntry[], earlier: Failures = {}): Failures {
  const isRead = ({ time, task }: FailureEntry): boolean =>
    read.some(({ entry }) => entry.time === time && entry.task === task);
  const history = [...(earlier.history ?? []).filter((each) => !isRead(each)), ...read.map(({ entry }) => entry)]
    .sort((a, b) => a.time - b.time)
    .slice(-ENTRIES_KEPT);
  const events = eventsIn(history);
  const newest = events.at(-1);
  if (!newest) return carried(earlier);
  const telling = mostTelling(newest);
  const stack = read.find(({ entry }) => entry === telling)?.stack;
  // Flink may have dropped that entry from its history. Its exception is then known from an earlier reading.
  const { task, taskManager } = telling;
  const exception = stack === undefined ? earlier.exception : { stack, task, taskManager };
  const lastFailureTime = Math.max(earlier.lastFailureTime ?? 0, ...read.map(({ until }) => until));
  return { exception, failureTimes: ownFailureTimes(events), lastFailureTime, history };
}

/** `job` is the job's URL. If the history cannot be read, the earlier failures are returned and the poll goes on. */
export async function readFailures(job: string, earlier: Failures | undefined, stayedUp: boolean): Promise<Failures> {
  try {
    if (stayedUp && earlier?.exception) {
      // The newest entry is enough to see that nothing has happened.
      const [newest] = await readEntries(job, 1);
      if ((newest?.until ?? 0) <= (earlier.lastFailureTime ?? 0)) return carried(earlier);
    }
    return merged(await readEntries(job, ENTRIES_READ), earlier);
  } catch {
    return carried(earlier);
  }
}

/** Reads the final failures of a FAILED job. Its cause is diagnosed only once, so a stale answer is marked as such. */
export async function readLastFailures(job: string, earlier?: Failures): Promise<Failures> {
  try {
    // The job's details come from the same cache as the history, so any state but FAILED shows that both are stale.
    const { state } = await callClipped(job, details);
    if (state !== 'FAILED') return { ...carried(earlier), exceptionMayBeStale: true };
    return merged(await readEntries(job, ENTRIES_READ), earlier);
  } catch (error) {
    // The history may take too long to arrive. The result has only the exception that ended the job.
    const answer = await callClipped(`${job}/execution-result`, result);
    const stack = answer['job-execution-result']?.['failure-cause']?.['stack-trace'];
    if (!stack) throw error;
    return { ...carried(earlier), exception: { stack } };
  }
}
