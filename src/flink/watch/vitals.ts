// What the monitors in a job's pods report besides the load: memory, progress, and the records that were set aside.
import { z } from 'zod';
import { SKIP_TALLY, WORKERS_REPORT } from '../../formats/pod-layout.js';
import { skipTallySchema, type SkipTally } from '../../formats/python/records.js';
import { workersReportSchema, type PodMemory, type PodReport, type Stall } from '../../formats/python/worker.js';
import { parseJson } from '../../values/json.js';
import { atAny, callJson } from './http.js';
import { readIfThere } from './log-folder.js';
import { hasEnded, readApplication, type Application, type PollRequest } from './rest.js';
import { readFromEach } from './workers.js';

/** Each TaskManager's report passes through Flink's blob store, so reports are read often only while they may matter. */
const OFTEN_MS = 15_000;
const SELDOM_MS = 60_000;
const YOUNG_MS = 5 * 60_000;
const WATCHED_SHARE = 0.8;
const LONGEST_REPORT = 4096;

export interface Reports {
  /** Absent in a single pod, whose TaskManager reports on all of it. */
  jobManager?: PodReport;
  taskManagers: [name: string, report: PodReport][];
}

export interface Vitals {
  time: number;
  /** The highest peak among the pods of each role. */
  jobmanager?: PodMemory;
  taskmanager?: PodMemory;
  /** The longest. */
  stall?: Stall & { taskManager: string };
  /** By each TaskManager's name. Present for a job that sets records aside. */
  skipped?: Record<string, SkipTally>;
}

export type WatchedApplication = Application & { vitals?: Vitals };

const listing = z.object({ taskmanagers: z.array(z.object({ id: z.string() })) });

const taskManagersAt = async (base: string): Promise<string[]> =>
  (await callJson(`${base}/taskmanagers`, listing)).taskmanagers.map(({ id }) => id);

export async function readReports(base: string, urls: string[], names?: string[]): Promise<Reports> {
  const taskManagers = await readFromEach(
    base,
    names ?? (await taskManagersAt(base)),
    WORKERS_REPORT,
    workersReportSchema,
  );
  const text = await readIfThere(base, urls, WORKERS_REPORT, LONGEST_REPORT);
  return { jobManager: parseJson(workersReportSchema, text ?? ''), taskManagers };
}

async function readVitals(base: string, urls: string[], { jobs, submission }: Application): Promise<Vitals> {
  const time = Date.now();
  const names = await taskManagersAt(base);
  const tallies = submission?.skipsRecords && (await readFromEach(base, names, SKIP_TALLY, skipTallySchema));
  const skipped = tallies ? Object.fromEntries(tallies) : undefined;
  if (!jobs.some(({ allTasksUp }) => allTasksUp)) return { time, skipped };
  const { jobManager, taskManagers } = await readReports(base, urls, names);
  const peaks = taskManagers.flatMap(([, { peak }]) => peak ?? []).sort((a, b) => b.expected - a.expected);
  const stalls = taskManagers.flatMap(([taskManager, { stall }]) => (stall ? [{ ...stall, taskManager }] : []));
  const [stall] = stalls.sort((a, b) => b.seconds - a.seconds);
  return { time, jobmanager: jobManager?.peak, taskmanager: peaks[0], stall, skipped };
}

function nextReading({ time, stall, taskmanager }: Vitals, isWatched: boolean): number {
  const isTight = !!taskmanager?.limit && taskmanager.expected > WATCHED_SHARE * taskmanager.limit;
  return time + (isWatched || stall || isTight ? OFTEN_MS : SELDOM_MS);
}

function areDue({ jobs, submission, savepoint }: Application, earlier?: WatchedApplication): boolean {
  const skips = !!submission?.skipsRecords;
  // The last count is read as the job ends, since the operator asks no more after that.
  if (jobs.every(hasEnded)) return skips && jobs.length > 0 && !(earlier?.vitals && earlier.jobs.every(hasEnded));
  if (savepoint ?? !(skips || jobs.some(({ allTasksUp }) => allTasksUp))) return false;
  const startTime = jobs.at(-1)?.startTime ?? 0;
  return Date.now() >= nextReading(earlier?.vitals ?? { time: startTime }, skips || Date.now() < startTime + YOUNG_MS);
}

/** Vitals that cannot be read are left out until they are next due, and the poll goes on. */
export async function readWithVitals(question: PollRequest, earlier?: WatchedApplication): Promise<WatchedApplication> {
  const application = await readApplication(question, earlier);
  const { urls } = question;
  const vitals = areDue(application, earlier)
    ? await atAny(urls, (base) => readVitals(base, urls, application)).catch(() => ({ time: Date.now() }))
    : earlier?.vitals;
  return vitals ? { ...application, vitals } : application;
}
