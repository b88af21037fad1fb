// Reads the state of an application from Flink's REST API.
import { z } from 'zod';
import type { SubmissionReport } from '../../formats/python/driver.js';
import type { WorkerDeath } from '../../formats/python/worker.js';
import type { DriverReport } from '../../formats/report.js';
import { DEAD_WORKER, kindOfException } from '../diagnose/causes.js';
import {
  readCheckpoints,
  readLastCheckpoints,
  readSavepoint,
  type Checkpoints,
  type SavepointResult,
  type SavepointTrigger,
} from './checkpoints.js';
import { ClippedJson } from './clipped-json.js';
import { readFailures, readLastFailures, type Failures } from './exceptions.js';
import { eventsIn, ownFailureTimes } from './failure-events.js';
import { atAny, callJson, jobUrl } from './http.js';
import { readDriver, readSubmission, readWarning } from './log-folder.js';
import { readRecords, type Records } from './records.js';
import { readDeath } from './workers.js';

export { FAILURES_READ } from './failure-events.js';

/** The name of the job that Flink lists for a program that failed before it submitted any. That job is ignored. */
const STAND_IN = '(application driver)';
/** For this long after its tasks came up, every poll looks for a job's first record. Later only the full ones do. */
const RECORDS_EXPECTED_MS = 10 * 60_000;

export interface FlinkJob extends Failures {
  id: string;
  name: string;
  state: string;
  startTime: number;
  endTime: number;
  /** When the state of one of its tasks last changed. */
  changedAt?: number;
  /** Absent until Flink has reported the job's type. */
  batch?: boolean;
  /** Flink says RUNNING some seconds before all tasks run. A batch job counts as up while it makes progress. */
  allTasksUp: boolean;
  restarts: number;
  /** Present for every streaming job that is past INITIALIZING, even if it takes no checkpoints. */
  checkpoints?: Checkpoints;
  /** Present if the poll counts records, while the tasks of a streaming job with Python operators are up. */
  records?: Records;
  /** How the Python worker has died, if its death is the newest failure. */
  death?: WorkerDeath;
}

export interface Application {
  /** The oldest first. */
  jobs: FlinkJob[];
  /** Known only while no job is active. */
  driver?: DriverReport;
  /** How many TaskManagers have registered. Known only while the driver is waiting. */
  taskManagers?: number;
  savepoint?: SavepointResult & { id: string };
  /** What the launcher has to say about the state that the job started from. */
  warning?: string;
  /** What the driver has learnt about the newest job. The pods of earlier releases write none. */
  submission?: SubmissionReport;
}

export interface PollRequest {
  /** The REST URL of each JobManager. */
  urls: string[];
  savepoint?: SavepointTrigger;
  /** Allows reusing the earlier reading of a job that has stayed up since, or whose savepoint has not moved on. */
  brief?: boolean;
  /** No run will restore this job's state, so once it has finished, its final checkpoint statistics are not awaited. */
  throwaway?: boolean;
  /** The run has yet to show that it works on records. */
  countsRecords?: boolean;
  /** The ids of the jobs that earlier programs have submitted to the same JobManager. */
  earlierJobs?: ReadonlySet<string>;
}

export const hasEnded = ({ state }: { state: string }): boolean => ['FINISHED', 'FAILED', 'CANCELED'].includes(state);

const overview = z.object({
  jobs: z.array(
    z.object({
      jid: z.string(),
      name: z.string(),
      state: z.string(),
      jobType: z.string().nullish(),
      'start-time': z.number(),
      'end-time': z.number(),
      'last-modification': z.number().optional(),
      tasks: z.object({ total: z.number(), running: z.number(), finished: z.number() }),
    }),
  ),
});

type Listed = z.output<typeof overview>['jobs'][number];

const cluster = z.object({ taskmanagers: z.number() });
const plan = z.object({ plan: z.object({ type: z.string().nullish() }).nullish() });
const metrics = z.array(z.object({ value: z.coerce.number() }));

async function listJobs(base: string, { earlierJobs }: PollRequest): Promise<Listed[]> {
  const { jobs } = await callJson(`${base}/jobs/overview`, overview);
  const own = jobs.filter(({ name, jid }) => name !== STAND_IN && !earlierJobs?.has(jid));
  return own.sort((a, b) => a['start-time'] - b['start-time']);
}

/** Older Flinks give a job's type only in its plan, which is empty while the job is initialising. */
async function isBatch(base: string, { jid, jobType, state }: Listed): Promise<boolean | undefined> {
  if (state === 'INITIALIZING') return undefined;
  const type =
    jobType ?? (await callJson(`${jobUrl(base, jid)}/plan`, plan, { reader: new ClippedJson(1) })).plan?.type;
  return type ? type === 'BATCH' : undefined;
}

const isUp = ({ state, tasks: { total, running, finished } }: Listed, batch?: boolean): boolean =>
  state === 'RUNNING' && running > 0 && (!!batch || running + finished === total);

/** Whether a batch job with no running task is between two stages, and not waiting for slots after a failure. */
function isBetweenStages({ tasks }: Listed, { batch, state, lastFailureTime }: FlinkJob, earlier?: FlinkJob): boolean {
  if (!batch || state !== 'RUNNING') return false;
  if (earlier?.allTasksUp) return earlier.lastFailureTime === lastFailureTime;
  return tasks.finished > 0 && lastFailureTime === undefined;
}

async function basicsOf(base: string, listed: Listed, earlier?: FlinkJob): Promise<FlinkJob> {
  const batch = earlier?.batch ?? (await isBatch(base, listed));
  return {
    id: listed.jid,
    name: listed.name.slice(0, 256),
    state: listed.state,
    startTime: listed['start-time'],
    endTime: listed['end-time'],
    changedAt: listed['last-modification'],
    batch,
    allTasksUp: isUp(listed, batch),
    restarts: earlier?.restarts ?? 0,
  };
}

const hasStayedUp = (job: FlinkJob, earlier?: FlinkJob): boolean =>
  job.allTasksUp && !!earlier?.allTasksUp && job.changedAt === earlier.changedAt;

async function withFailures(base: string, job: FlinkJob, earlier?: FlinkJob): Promise<FlinkJob> {
  const url = jobUrl(base, job.id);
  if (job.state === 'FINISHED') return job;
  if (job.state === 'FAILED') {
    const isFinal = earlier?.state === 'FAILED' && earlier.exception && !earlier.exceptionMayBeStale;
    return isFinal ? earlier : { ...job, ...(await readLastFailures(url, earlier)) };
  }
  const failures = await readFailures(url, earlier, hasStayedUp(job, earlier));
  if (!failures.exception || hasEnded(job)) return { ...job, ...failures };
  // The metric lags behind the failures, so a job that has failed and is past FAILING has restarted at least once.
  const [metric] = await callJson(`${url}/metrics?get=numRestarts`, metrics);
  return { ...job, ...failures, restarts: Math.max(metric?.value ?? 0, job.restarts, job.state === 'FAILING' ? 0 : 1) };
}

async function withDeath(base: string, job: FlinkJob, earlier?: FlinkJob): Promise<FlinkJob> {
  const { exception: { stack = '', taskManager } = {}, lastFailureTime = 0 } = job;
  if (!taskManager || !DEAD_WORKER.test(stack) || kindOfException(stack) !== 'symptom') return job;
  const isKnown = earlier?.lastFailureTime === lastFailureTime;
  const death = isKnown ? earlier.death : await readDeath(base, taskManager, lastFailureTime);
  return death ? { ...job, death } : job;
}

async function checkpointsOf(
  base: string,
  job: FlinkJob,
  { throwaway }: PollRequest,
  earlier?: FlinkJob,
): Promise<Checkpoints | undefined> {
  if (job.batch) return undefined;
  const known = earlier?.checkpoints;
  if (job.state !== 'FINISHED' || throwaway) return readCheckpoints(base, job.id, known);
  return earlier?.state === 'FINISHED' && known && !known.mayBeStale ? known : readLastCheckpoints(base, job.id, known);
}

/** Whether a run may become stable with what Flink says next, so that every poll must ask for all of it. */
function isProving({ checkpoints, records, changedAt = 0 }: FlinkJob, { countsRecords }: PollRequest): boolean {
  if (checkpoints?.intervalMs !== undefined && !checkpoints.completed) return true;
  if (!countsRecords || !records) return false;
  return records.reached !== 'none' || Date.now() - changedAt < RECORDS_EXPECTED_MS;
}

function recordsOf(base: string, job: FlinkJob, operators: string[], earlier?: FlinkJob): Promise<Records> | undefined {
  if (operators.length === 0 || job.batch || !job.allTasksUp) return undefined;
  const isSameAttempt = hasStayedUp(job, earlier) && job.lastFailureTime === earlier?.lastFailureTime;
  return readRecords(jobUrl(base, job.id), operators, isSameAttempt ? earlier?.records : undefined);
}

/** `operators` are those whose records are to be counted. */
type JobQuestion = PollRequest & { operators: string[] };

async function readJob(base: string, listed: Listed, question: JobQuestion, earlier?: FlinkJob): Promise<FlinkJob> {
  const job = await basicsOf(base, listed, earlier);
  if (job.state === 'INITIALIZING') return job;
  if (question.brief && earlier && hasStayedUp(job, earlier) && !isProving(earlier, question)) return earlier;
  const [known, checkpoints] = await Promise.all([
    withFailures(base, job, earlier).then((failed) => withDeath(base, failed, earlier)),
    checkpointsOf(base, job, question, earlier),
  ]);
  const records = await recordsOf(base, known, question.operators, earlier);
  if (question.throwaway && known.history) known.failureTimes = ownFailureTimes(eventsIn(known.history), false);
  return { ...known, allTasksUp: known.allTasksUp || isBetweenStages(listed, known, earlier), checkpoints, records };
}

async function submissionOf(
  base: string,
  { urls, brief, countsRecords }: PollRequest,
  { hasNewJob, isActive }: { hasNewJob: boolean; isActive: boolean },
  earlier?: Application,
): Promise<SubmissionReport | undefined> {
  // A JobManager that takes over lists the recovered job before its program has come far enough to write the report.
  const mayComeLate = isActive && countsRecords && !brief && !earlier?.submission;
  return hasNewJob || mayComeLate ? readSubmission(base, urls) : earlier?.submission;
}

const operatorsToCount = (
  { countsRecords }: PollRequest,
  { pythonOperators = [] }: Partial<SubmissionReport> = {},
): string[] => (countsRecords ? pythonOperators : []);

function readOnce(question: PollRequest, earlier?: Application): Promise<Application> {
  const { urls, savepoint } = question;
  const known = ({ jid }: Listed): FlinkJob | undefined => earlier?.jobs.find(({ id }) => id === jid);
  return atAny(urls, async (base) => {
    let listed = await listJobs(base, question);
    let driver: DriverReport | undefined;
    if (listed.every(hasEnded)) {
      driver = await readDriver(base, urls);
      // The script may have submitted one more job before it ended.
      if (driver?.driver !== 'running') listed = await listJobs(base, question);
    }
    const hasNewJob = !listed.every(known);
    const submission = await submissionOf(base, question, { hasNewJob, isActive: !driver }, earlier);
    const operators = operatorsToCount(question, submission);
    return {
      jobs: await Promise.all(listed.map((each) => readJob(base, each, { ...question, operators }, known(each)))),
      driver,
      taskManagers:
        driver?.driver === 'waiting' ? (await callJson(`${base}/overview`, cluster)).taskmanagers : undefined,
      // The savepoint is read after the jobs, so that a job which a savepoint has stopped is never seen without it.
      savepoint: savepoint && { ...(await readSavepoint(base, savepoint)), id: savepoint.id },
      warning: earlier?.warning ?? (hasNewJob ? await readWarning(base, urls) : undefined),
      submission,
    };
  });
}

/** Throws when Flink cannot be asked, which says nothing about the job. */
export async function readApplication(question: PollRequest, earlier?: Application): Promise<Application> {
  const { urls, savepoint, brief } = question;
  if (savepoint && brief && earlier?.savepoint?.id === savepoint.id) {
    const { state } = await atAny(urls, (base) => readSavepoint(base, savepoint));
    if (state === earlier.savepoint.state && state !== 'completed') return earlier;
  }
  const application = await readOnce({ ...question, brief: brief && !savepoint }, earlier);
  // The jobs were read before the savepoint, which may have stopped or restarted a job in between. So they are read again.
  const { state = 'unknown' } = application.savepoint ?? {};
  const outdated = ['completed', 'failed'].includes(state) && !application.jobs.every(hasEnded);
  return outdated ? readOnce({ ...question, brief: false }, application) : application;
}
