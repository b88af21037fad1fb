// `top`: where a job's time goes, on one screen.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  bottleneckOf,
  CAUSES,
  percent,
  shortName,
  stuckWorker,
  whereStalled,
  type Bottleneck,
} from '../../flink/diagnose/bottleneck.js';
import { causeOf } from '../../flink/watch/http.js';
import { withSample } from '../../flink/watch/load-monitor.js';
import { busyOf, loadOf, type Load } from '../../flink/watch/load.js';
import { readSample, type Sample } from '../../flink/watch/samples.js';
import { readReports, type Reports } from '../../flink/watch/vitals.js';
import type { PyFlinkJob } from '../../kube/kinds.js';
import { CommandError } from '../errors.js';
import { printable, sizeText, table } from '../terminal.js';
import type { CommandContext } from './connection.js';
import { forwardToJobManager } from './forward.js';

const PAUSE_MS = 2000;
/** The shortest and the longest time that a screen's figures cover. */
const LEAST_MS = 7000;
const MOST_MS = 20_000;
const PATIENCE_MS = 60_000;
const WORKERS_SHOWN = 12;
/** A pod is said to be growing if its workers, once all as large as the largest, would use this much more. */
const UNEVEN = 1.1;
const CLEAR = '\x1b[H\x1b[2J';

const REMEDIES: Record<Bottleneck['cause'], string> = {
  stuck: 'Give that call a timeout.',
  skew: 'Spread its keys or partitions more evenly.',
  cpu: 'pyflinkctl profile shows in which functions.',
  waiting: 'pyflinkctl profile shows where.',
  sink: 'Check what it writes to.',
  flink: 'The Flink UI has its metrics.',
};

const count = (value: number): string => Math.round(value).toLocaleString('en');

function verdictOf(load: Load, reports?: Reports): string {
  // Flink counts a task that stands still as busy, so the operator at the end of its chain would be blamed.
  for (const [name, { stall }] of reports?.taskManagers ?? [])
    if (stall?.task) return `The job makes no progress. ${whereStalled(name, stall).sentence}`;
  const neck = bottleneckOf(load);
  if (!neck) return 'No operator is a bottleneck: each has time to spare.';
  const stuck = stuckWorker(load.workers)?.sentence;
  const cause = `The bottleneck is "${shortName(neck.vertex)}", which ${CAUSES[neck.cause]}.`;
  return [cause, stuck, REMEDIES[neck.cause]].filter(Boolean).join(' ');
}

function memoryOf({ jobManager, taskManagers }: Reports): string[] {
  const pods = [...taskManagers, ['the JobManager', jobManager] as const]
    .flatMap(([name, { memory } = { memory: undefined }]) => (memory ? [{ name, ...memory }] : []))
    .sort((a, b) => b.expected / (b.limit ?? Infinity) - a.expected / (a.limit ?? Infinity));
  const rows = pods
    .slice(0, WORKERS_SHOWN)
    .map(({ name, limit, used, flink, python, slot }) => [
      name,
      `${sizeText(used)}${limit ? ` (${percent(used / limit)})` : ''}`,
      limit ? sizeText(limit) : '-',
      sizeText(flink),
      sizeText(python),
      slot ? sizeText(slot) : '-',
    ]);
  const [fullest] = pods;
  if (!fullest) return [];
  const more = pods.length > WORKERS_SHOWN ? `\n... and ${pods.length - WORKERS_SHOWN} that are less full` : '';
  const coming =
    fullest.expected > UNEVEN * fullest.used
      ? `\nIf each worker grows as large as the largest, ${printable(fullest.name)} will use ${sizeText(fullest.expected)}.`
      : '';
  return [table([['POD', 'MEMORY', 'LIMIT', 'FLINK', 'PYTHON', 'ONE MORE SLOT'], ...rows]) + more + coming];
}

export function topScreen(load: Load, reports?: Reports): string {
  const operators = load.vertices.map((vertex) => [
    shortName(vertex),
    String(vertex.parallelism),
    count(vertex.rate),
    vertex.busy === undefined && busyOf(vertex, load) === 0 ? '-' : percent(busyOf(vertex, load)),
    vertex.meanBusy === undefined ? '-' : percent(vertex.meanBusy),
    percent(vertex.backPressure),
    vertex.backlog ? count(vertex.backlog.records) : '-',
  ]);
  const workers = load.workers
    .toSorted((a, b) => b.busy - a.busy)
    .map(({ taskManager, pid, busy, cpu, memoryBytes }) => [
      taskManager,
      String(pid),
      percent(busy),
      percent(cpu),
      sizeText(memoryBytes),
    ]);
  const more = workers.length > WORKERS_SHOWN ? `\n... and ${workers.length - WORKERS_SHOWN} that are less busy` : '';
  return [
    table([['OPERATOR', 'TASKS', 'RECORDS/S', 'BUSIEST', 'MEAN', 'BACK PRESSURE', 'BACKLOG'], ...operators]),
    workers.length > 0
      ? table([['PYTHON WORKER IN', 'PID', 'BUSY', 'CPU', 'MEMORY'], ...workers.slice(0, WORKERS_SHOWN)]) + more
      : 'No Python worker reports.',
    ...(reports ? memoryOf(reports) : []),
    printable(verdictOf(load, reports)),
  ].join('\n\n');
}

/** The load over the recent samples. Absent until they cover enough time. */
function recentLoad(samples: Sample[]): Load | undefined {
  const from = samples.findIndex(({ time }) => time > Date.now() - MOST_MS);
  return (samples[from]?.time ?? Infinity) < Date.now() - LEAST_MS ? loadOf(samples, from) : undefined;
}

/** On a terminal, the screen is refreshed until the process ends. Into a pipe, it is printed once. */
export async function showTop(
  { cluster, terminal }: CommandContext,
  { metadata: { name } }: PyFlinkJob,
): Promise<void> {
  let trouble: string | undefined;
  const { url, close } = await forwardToJobManager(cluster, name, (message) => (trouble = message), 0);
  let samples: Sample[] = [];
  let shownAt = Date.now();
  try {
    while (Date.now() < shownAt + PATIENCE_MS) {
      if (samples.length > 0 || trouble) await sleep(PAUSE_MS);
      const { job, autoscaler } = (await cluster.job(name)).status ?? {};
      try {
        if (job) samples = withSample(samples, await readSample({ urls: [url], jobId: job.id }, samples.at(-1)));
        trouble = job ? undefined : 'Flink does not have the job yet';
      } catch (error) {
        trouble ??= `Flink does not answer (${causeOf(error)})`;
        continue;
      }
      const load = recentLoad(samples);
      if (!load) continue;
      const advice = autoscaler ? `\nAutoscaler: ${printable(autoscaler.message)}` : '';
      const reports = await readReports(url, [url]).catch(() => undefined);
      terminal.stdout.write(`${terminal.stdout.isTTY ? CLEAR : ''}${topScreen(load, reports)}${advice}\n`);
      if (!terminal.stdout.isTTY) return;
      shownAt = Date.now();
    }
    throw new CommandError(
      `${name} cannot be measured: ${trouble ?? 'not all of its tasks run'}. See: pyflinkctl status ${name}`,
    );
  } finally {
    close();
  }
}
