// Which of a job's operators holds it back, and why.
import type { Stall } from '../../formats/python/worker.js';
import { busyOf, meanOf, type Load, type VertexLoad } from '../watch/load.js';
import type { WorkerLoad } from '../watch/workers.js';
import { placeOf, stackOf } from './python-calls.js';

/** An operator that is busy for less than this share of its time is not a bottleneck. */
const BUSY = 0.8;
/** An operator has skew when its average task is busy for less than this share of its busiest task's time. */
const EVEN = 0.65;
/** The share of a task's time that Python must take to be the cause, and of Python's time that must be on the CPU. */
const MOST_OF = 0.6;

export interface Bottleneck {
  vertex: VertexLoad;
  busy: number;
  cause: 'stuck' | 'skew' | 'cpu' | 'waiting' | 'sink' | 'flink';
}

export const percent = (share: number): string => `${Math.round(share * 100)}%`;

/** Shortens a vertex's name, which lists all the operators of its chain. */
export const shortName = ({ name }: Pick<VertexLoad, 'name'>, length = 60): string =>
  name.length > length ? `${name.slice(0, length - 3)}...` : name;

function causeOf(vertex: VertexLoad, busy: number, { workers }: Load): Bottleneck['cause'] {
  if (workers.some(({ stuckIn }) => stuckIn.length > 0)) return 'stuck';
  const shares = workers.map((worker) => worker.busy);
  if ((vertex.meanBusy ?? (vertex.parallelism > 1 ? meanOf(shares) : busy)) < EVEN * busy) return 'skew';
  const [busiest] = workers.toSorted((a, b) => b.busy - a.busy);
  if (busiest && busiest.busy > MOST_OF * busy) return busiest.cpu > MOST_OF * busiest.busy ? 'cpu' : 'waiting';
  return vertex.isLast ? 'sink' : 'flink';
}

/** Absent when every operator has time to spare. */
export function bottleneckOf(load: Load): Bottleneck | undefined {
  const shares = load.vertices.map((vertex) => ({ vertex, busy: busyOf(vertex, load) }));
  const [busiest] = shares.sort((a, b) => b.busy - a.busy);
  return busiest && busiest.busy >= BUSY
    ? { ...busiest, cause: causeOf(busiest.vertex, busiest.busy, load) }
    : undefined;
}

/** The words for each cause. They complete a sentence that begins with the operator's name. */
export const CAUSES: Record<Bottleneck['cause'], string> = {
  stuck: 'has a Python function that does not return',
  skew: 'has skew, so that one of its tasks does far more than the others',
  cpu: "is limited by Python's CPU",
  waiting: 'has Python functions that wait, for a service or for a free core',
  sink: 'spends its time outside Python, most likely in its sink',
  flink: 'spends its time outside Python, in Flink or in a connector',
};

/** Says where in its code the first stuck worker is, as a sentence and as a traceback. */
export function stuckWorker(workers: WorkerLoad[]): { sentence: string; traceback: string } | undefined {
  const worker = workers.find(({ stuckIn }) => stuckIn.length > 0);
  return (
    worker && {
      sentence: `A Python worker in ${worker.taskManager} is stuck in ${placeOf(worker.stuckIn)}.`,
      traceback: stackOf(worker.stuckIn),
    }
  );
}

/** For how long a job may make no progress before that is said. */
export const stallSeconds = (progressDeadlineSeconds: number): number => progressDeadlineSeconds / 5;

/** Says where a TaskManager stands that makes no progress, in Python or in Java, as a sentence and as a traceback. */
export function whereStalled(taskManager: string, stall: Stall): { sentence: string; traceback: string } {
  const { pythonCalls, javaCalls, task = '' } = stall;
  if (pythonCalls.length > 0)
    return {
      sentence: `A Python worker in ${taskManager} stands in ${placeOf(pythonCalls)}.`,
      traceback: stackOf(pythonCalls),
    };
  const call = /[\w$]+\.[\w$<>]+(?=\()/.exec(javaCalls[0] ?? '')?.[0] ?? 'Java';
  return {
    sentence: `The task "${task}" in ${taskManager} stands in ${call}, and does not wait for input.`,
    traceback: javaCalls.map((each) => `\tat ${each}`).join('\n'),
  };
}
