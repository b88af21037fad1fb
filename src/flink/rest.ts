// Reads the state of an application from Flink's REST API.
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { z } from 'zod';
import { decodeDriverReport, type DriverReport } from '../api/report.js';
import { DRIVER_REPORT } from './launch-plan.js';

const TIMEOUT_MS = 5000;
const LONGEST_ANSWER = 8 << 20;
const agent = new http.Agent({ keepAlive: true });

export interface FlinkJob {
  id: string;
  name: string;
  state: string;
  startTime: number;
  endTime: number;
  /** Flink says RUNNING some seconds before this is true. */
  allTasksUp: boolean;
  restarts: number;
  /** The newest exception. */
  exception?: { stack: string; taskManager?: string };
}

export interface Application {
  /** The oldest first. */
  jobs: FlinkJob[];
  /** Known only while no job is active. */
  driver?: DriverReport;
}

export const hasEnded = ({ state }: { state: string }): boolean => ['FINISHED', 'FAILED', 'CANCELED'].includes(state);

const overview = z.object({
  jobs: z.array(
    z.object({
      jid: z.string(),
      name: z.string(),
      state: z.string(),
      'start-time': z.number(),
      'end-time': z.number(),
      tasks: z.object({ total: z.number(), running: z.number(), finished: z.number() }),
    }),
  ),
});

const exception = z.object({ stacktrace: z.string(), taskManagerId: z.string().nullish() });

const exceptions = z.object({
  exceptionHistory: z.object({
    entries: z.array(exception.extend({ concurrentExceptions: z.array(exception).default([]) })),
  }),
});

const metrics = z.array(z.object({ value: z.coerce.number() }));

function get(url: string): Promise<string> {
  return new Promise((resolve, reject) => {
    http
      .get(url, { agent, signal: AbortSignal.timeout(TIMEOUT_MS) }, (response) => {
        let length = 0;
        text(response).then((body) => {
          if (response.statusCode === 200) resolve(body);
          else reject(new Error(`Flink answered ${response.statusCode ?? 0}`));
        }, reject);
        response.on('data', (chunk: Buffer) => {
          if ((length += chunk.length) > LONGEST_ANSWER) response.destroy(new Error("Flink's answer is too long"));
        });
      })
      .on('error', reject);
  });
}

const getJson = async <T>(url: string, schema: z.ZodType<T>): Promise<T> => schema.parse(JSON.parse(await get(url)));

async function listJobs(base: string): Promise<FlinkJob[]> {
  const { jobs } = await getJson(`${base}/jobs/overview`, overview);
  return jobs
    .map(({ jid, name, state, tasks, ...times }) => ({
      id: jid,
      name: name.slice(0, 256),
      state,
      startTime: times['start-time'],
      endTime: times['end-time'],
      allTasksUp: state === 'RUNNING' && tasks.total > 0 && tasks.running + tasks.finished === tasks.total,
      restarts: 0,
    }))
    .sort((a, b) => a.startTime - b.startTime);
}

async function withHistory(base: string, job: FlinkJob, earlier?: FlinkJob): Promise<FlinkJob> {
  const url = `${base}/jobs/${encodeURIComponent(job.id)}`;
  const { entries } = (await getJson(`${url}/exceptions?maxExceptions=1`, exceptions)).exceptionHistory;
  const [newest] = entries;
  if (!newest) return job;
  // The failure of a whole job names no place, and lists that of its task beside it.
  const taskManager = [newest, ...newest.concurrentExceptions].map(({ taskManagerId }) => taskManagerId).find(Boolean);
  const [metric] = hasEnded(job) ? [] : await getJson(`${url}/metrics?get=numRestarts`, metrics);
  return {
    ...job,
    // The metric lags, and is gone once the job has ended.
    restarts: Math.max(metric?.value ?? 0, earlier?.restarts ?? 0, hasEnded(job) || job.state === 'FAILING' ? 0 : 1),
    exception: { stack: newest.stacktrace, taskManager: taskManager ?? undefined },
  };
}

/** Throws when Flink cannot be asked, which says nothing about the job. */
export async function readApplication(base: string, earlier?: Application): Promise<Application> {
  let jobs = await listJobs(base);
  let driver: DriverReport | undefined;
  if (jobs.every(hasEnded)) {
    driver = decodeDriverReport(await get(`${base}/jobmanager/logs/${DRIVER_REPORT}`));
    // The script may have submitted one more job before it ended.
    if (driver?.driver !== 'running') jobs = await listJobs(base);
  }
  const detailed = jobs.map(async (job) => {
    const before = earlier?.jobs.find(({ id }) => id === job.id);
    return job.state === 'FINISHED' || job.state === 'INITIALIZING'
      ? { ...job, restarts: before?.restarts ?? 0 }
      : withHistory(base, job, before);
  });
  return { jobs: await Promise.all(detailed), driver };
}
