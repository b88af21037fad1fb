// A job's load, from the differences between samples. Flink's own rates are averages over a minute, and come too late.
import type { Sample } from './samples.js';
import { isRunning, type Task, type Vertex } from './shape.js';
import type { WorkerLoad } from './workers.js';

/** A task that is not idle for more than this share of its time counts as saturated. */
export const SATURATED = 0.95;

export interface VertexLoad extends Omit<Vertex, 'tasks'> {
  /** The records a second that the vertex takes in, or that a source reads. */
  rate: number;
  /** Records a second that it sends to other vertices. */
  emitted?: number;
  /** Whether it takes its records in bundles so slow that `rate` is rough. */
  lumpy?: boolean;
  /** The share of time that its busiest task works, and the mean over its tasks. Absent with a legacy source. */
  busy?: number;
  meanBusy?: number;
  backPressure: number;
  /** For a source that reports its backlog: the records that wait, and how many more there are each second. */
  backlog?: { records: number; growth: number };
  partitions?: number;
}

export interface Load {
  /** The vertices that have not finished. */
  vertices: VertexLoad[];
  workers: WorkerLoad[];
}

export const sumOf = (values: number[]): number => values.reduce((sum, value) => sum + value, 0);
export const meanOf = (values: number[]): number => (values.length > 0 ? sumOf(values) / values.length : 0);

const attemptsOf = ({ shape }: Sample): string =>
  shape.vertices.map(({ id, tasks }) => `${id} ${tasks.map(({ attempt }) => attempt).join()}`).join();

/** Whether the same attempts of the same tasks run in both samples, so that their counters can be compared. */
export const continues = (earlier: Sample, later: Sample): boolean =>
  isRunning(earlier.shape) && isRunning(later.shape) && attemptsOf(earlier) === attemptsOf(later);

const tasksIn = ({ shape }: Sample, id: string): Task[] => shape.vertices.find((each) => each.id === id)?.tasks ?? [];

type Counters = NonNullable<Task['counters']>;

/** Flink's counters are of unknown age, so time is measured by a task's own time counters, if it has them all. */
const clockOf = ({ busyMs, idleMs, blockedMs }: Counters, { time }: Sample): number =>
  busyMs === undefined ? time : busyMs + idleMs + blockedMs;

/** The rates a second of each running task of a vertex. Absent if a task lacks counters, or its clock stood still. */
function ratesOf(id: string, from: Sample, to: Sample): (Counters & { ms: number })[] | undefined {
  const before = tasksIn(from, id);
  const rates = tasksIn(to, id).flatMap(({ counters: last, state }, index) => {
    const first = before[index]?.counters;
    if (state !== 'RUNNING') return [];
    const ms = first && last ? clockOf(last, to) - clockOf(first, from) : 0;
    if (!first || !last || ms <= 0) return [undefined];
    const rate = (key: keyof Counters): number => Math.max(0, ((last[key] ?? 0) - (first[key] ?? 0)) * (1000 / ms));
    const busyMs = last.busyMs === undefined ? undefined : rate('busyMs');
    const records = { recordsIn: rate('recordsIn'), recordsOut: rate('recordsOut') };
    return [{ ms, ...records, idleMs: rate('idleMs'), blockedMs: rate('blockedMs'), busyMs }];
  });
  return rates.every((each) => each !== undefined) ? rates : undefined;
}

/**
 * Finds two samples at which a source's record count had just moved. A saturated source hands Python a whole bundle and
 * then waits, so its rate is only right between two such moments. The first sample may lie before `from`.
 */
function betweenBundles(id: string, samples: Sample[], from: number): [Sample, Sample] | undefined {
  const most = samples.map(({ sources }) => sources[id]?.records?.max);
  const moves = [...most.keys()].filter((index) => index > 0 && most[index] !== most[index - 1]);
  const last = moves.at(-1) ?? 0;
  const first = moves.findLast((index) => index <= from && index < last) ?? moves[0] ?? 0;
  const start = samples[first];
  const end = samples[last];
  return start && end && first < last ? [start, end] : undefined;
}

/** The records that a source has read a second, and the growth of its backlog a second, between two samples. */
function sourceRates(id: string, start: Sample, end: Sample): { rate?: number; growth: number } | undefined {
  const first = start.sources[id];
  const last = end.sources[id];
  const seconds = meanOf(ratesOf(id, start, end)?.map(({ ms }) => ms / 1000) ?? []);
  if (!first || !last || seconds === 0) return undefined;
  const rate = first.records && last.records && Math.max(0, last.records.sum - first.records.sum) / seconds;
  return { rate, growth: ((last.backlog ?? 0) - (first.backlog ?? last.backlog ?? 0)) / seconds };
}

function sourceLoad(id: string, samples: Sample[], from: number, saturated: boolean): Partial<VertexLoad> {
  const span = samples.slice(from);
  const most = span.map(({ sources }) => sources[id]?.records?.max);
  const lumpy = saturated && most.some((count, index) => count !== undefined && count === most[index - 1]);
  const [start = span[0], end = span.at(-1)] = (lumpy ? betweenBundles(id, samples, from) : undefined) ?? [];
  const rates = start && end && sourceRates(id, start, end);
  if (!rates) return {};
  const waiting = span.at(-1)?.sources[id]?.backlog;
  const backlog = waiting === undefined ? undefined : { records: waiting, growth: rates.growth };
  const partitions = end.sources[id]?.names.partitions;
  return { ...(rates.rate !== undefined && { rate: rates.rate }), lumpy, backlog, partitions };
}

/** The workers of the last sample, each with its mean load over the reports in the samples after the first. */
function workersOver(span: Sample[]): WorkerLoad[] {
  const keyOf = ({ taskManager, pid }: WorkerLoad): string => `${taskManager} ${pid}`;
  const shares = new Map<string, number[]>();
  for (const { loads } of new Set(span.slice(1).map(({ workers }) => workers)))
    for (const worker of loads) shares.set(keyOf(worker), [...(shares.get(keyOf(worker)) ?? []), worker.busy]);
  return (span.at(-1)?.workers.loads ?? []).map((each) => ({ ...each, busy: meanOf(shares.get(keyOf(each)) ?? []) }));
}

/** The share of a vertex's time in which its tasks wait for asynchronous calls, and could have more of them under way. */
const spareOf = ({ name }: Pick<Vertex, 'name'>, workers: WorkerLoad[]): number =>
  meanOf(workers.flatMap(({ spare = [] }) => spare.filter(({ task }) => task === name).map(({ share }) => share)));

/** The load from `samples[from]` on. Each sample must continue the one before. Absent if a counter is missing. */
export function loadOf(samples: Sample[], from = 0): Load | undefined {
  const first = samples[from];
  const last = samples.at(-1);
  if (!first || !last) return undefined;
  const vertices: VertexLoad[] = [];
  const workers = workersOver(samples.slice(from));
  for (const { tasks, ...vertex } of last.shape.vertices) {
    if (tasks.every(({ state }) => state === 'FINISHED')) continue;
    const rates = ratesOf(vertex.id, first, last);
    if (!rates) return undefined;
    const spare = spareOf(vertex, workers);
    const shareOf = (busyMs: number): number => Math.max(0, Math.min(1, busyMs / 1000) - spare);
    const shares = rates.flatMap(({ busyMs }) => (busyMs === undefined ? [] : shareOf(busyMs)));
    const saturated = rates.some(({ idleMs }) => 1 - idleMs / 1000 > SATURATED);
    vertices.push({
      ...vertex,
      rate: sumOf(rates.map((each) => (vertex.isSource ? each.recordsOut : each.recordsIn))),
      emitted: sumOf(rates.map(({ recordsOut }) => recordsOut)),
      ...(shares.length > 0 && { busy: Math.max(...shares), meanBusy: meanOf(shares) }),
      backPressure: Math.min(1, Math.max(...rates.map(({ blockedMs }) => blockedMs / 1000))),
      ...(vertex.isSource && sourceLoad(vertex.id, samples, from, saturated)),
    });
  }
  return { vertices, workers };
}

/**
 * The share of time that a vertex's busiest task works. Where Flink does not report it, the busiest Python worker's
 * load stands in for it, unless another vertex is saturated and so explains that load.
 */
export function busyOf({ busy }: VertexLoad, { vertices, workers }: Load): number {
  const isExplained = vertices.some((other) => (other.busy ?? 0) > SATURATED);
  return busy ?? (isExplained ? 0 : Math.max(0, ...workers.map((worker) => worker.busy)));
}

/** A job's load over the last half minute, and in each half of that. */
export interface LoadWindow {
  whole: Load;
  halves: [Load, Load];
  /** The load over the last minute or two. Absent until the tasks have been up for that long. */
  long?: Load;
}

const WINDOW_MS = 30_000;
const LONG_MS = 60_000;
/** The first samples are left out for this long, since the first bundles include the imports and `open()`. */
const SETTLING_MS = 8000;

export function windowOf(samples: Sample[]): LoadWindow | undefined {
  const begin = samples[0]?.time ?? 0;
  const end = samples.at(-1)?.time ?? 0;
  const from = samples.findLastIndex(({ time }) => time <= end - WINDOW_MS);
  if ((samples[from]?.time ?? 0) < begin + SETTLING_MS) return undefined;
  const middle = Math.floor((from + samples.length) / 2);
  const whole = loadOf(samples, from);
  const first = loadOf(samples.slice(0, middle + 1), from);
  const second = loadOf(samples, middle);
  const settled = samples.findIndex(({ time }) => time >= begin + SETTLING_MS);
  const long = (samples[settled]?.time ?? end) <= end - LONG_MS ? loadOf(samples, settled) : undefined;
  return whole && first && second && { whole, halves: [first, second], long };
}
