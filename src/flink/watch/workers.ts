// What the monitor beside each TaskManager reports of its pod and its Python workers.
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { z } from 'zod';
import { WORKERS_REPORT } from '../../formats/pod-layout.js';
import { workersReportSchema, type WorkerDeath, type WorkerReport } from '../../formats/python/worker.js';
import { callJson } from './http.js';

const AT_ONCE = 4;
/** A monitor sees a death up to this long after Flink has failed the task, and Flink may notice this long after it. */
const DEATH_SEEN_MS = 3000;
const DEATH_NOTICED_MS = 30_000;
const DEATH_POLL_MS = 300;

export type WorkerLoad = WorkerReport & { taskManager: string };

/** Reads a file of each TaskManager's log folder. One whose file cannot be read is left out. */
export async function readFromEach<T>(
  base: string,
  taskManagers: string[],
  file: string,
  schema: z.ZodType<T>,
): Promise<[taskManager: string, content: T][]> {
  const read = (taskManager: string): Promise<[string, T][]> =>
    callJson(`${base}/taskmanagers/${encodeURIComponent(taskManager)}/logs/${file}`, schema).then(
      (content) => [[taskManager, content]],
      () => [],
    );
  const limit = pLimit(AT_ONCE);
  return (await Promise.all(taskManagers.map((taskManager) => limit(read, taskManager)))).flat();
}

export async function readWorkers(base: string, taskManagers: string[]): Promise<WorkerLoad[]> {
  const reports = await readFromEach(base, taskManagers, WORKERS_REPORT, workersReportSchema);
  return reports.flatMap(([taskManager, { workers }]) => workers.map((each) => ({ ...each, taskManager })));
}

/** How the worker has died over which a task of this TaskManager failed at `time`. */
export async function readDeath(base: string, taskManager: string, time: number): Promise<WorkerDeath | undefined> {
  for (let waitedMs = 0; ; waitedMs += DEATH_POLL_MS) {
    const [[, report] = []] = await readFromEach(base, [taskManager], WORKERS_REPORT, workersReportSchema);
    const death = report?.deaths?.findLast((each) => each.time > time - DEATH_NOTICED_MS);
    if (death ?? (!report?.deaths || waitedMs >= DEATH_SEEN_MS)) return death;
    await sleep(DEATH_POLL_MS);
  }
}
