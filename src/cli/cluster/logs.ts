// `logs`: the logs of all of a job's pods as one, and by default only what its Python wrote.
import { setMaxListeners } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { LABELS, MAIN_CONTAINER } from '../../api/identity.js';
import { byTime, KEPT_RUNS, lastLinesIn, runsIn } from '../../formats/last-lines.js';
import { PREPARED_MARK } from '../../formats/report.js';
import type { ConfigMapContent } from '../../formats/revision.js';
import { podOutputFilter } from '../../flink/diagnose/worker-output.js';
import { hasStatus } from '../../kube/client.js';
import type { Pod, PyFlinkJob } from '../../kube/kinds.js';
import { Names } from '../../resources/objects.js';
import { CommandError, UsageError } from '../errors.js';
import type { CommandContext } from './connection.js';

const LOOK_MS = 1000;
/** What the kubelet sends in place of a log that has been removed. */
const NO_LOG = /^(unable to retrieve container logs|failed to try resolving symlinks)/;

export interface LogOptions {
  all?: boolean;
  follow?: boolean;
  prefix?: boolean;
  previous?: boolean;
  run?: number;
  timestamps?: boolean;
  tail?: number;
  /** In milliseconds. */
  since?: number;
}

interface Stream {
  pod: Pod;
  container: string;
  /** Changes when the container is started again. */
  id: string;
  running: boolean;
}

interface Line {
  time: string;
  text: string;
}

const isPrepare = ({ metadata }: Pod): boolean => metadata.labels?.[LABELS.component] === 'prepare';

function streamsOf(pods: Pod[], { all, previous }: LogOptions): Stream[] {
  return pods.flatMap((pod) =>
    [...(pod.status?.initContainerStatuses ?? []), ...(pod.status?.containerStatuses ?? [])]
      .filter(({ state, lastState }) =>
        previous ? lastState?.terminated : (state?.running ?? state?.terminated ?? lastState?.terminated),
      )
      // An init container that failed is shown too, since only its log says why the main container has not started.
      .filter(({ name, state, lastState }) => {
        const hasFailed = !!(state?.terminated ?? lastState?.terminated)?.exitCode;
        return !!all || name === MAIN_CONTAINER || isPrepare(pod) || hasFailed;
      })
      .map(({ name, restartCount, state }) => ({
        pod,
        container: name,
        id: `${pod.metadata.uid}/${name}/${restartCount}`,
        running: !!state?.running,
      })),
  );
}

function queryFor(container: string, { follow, previous, since }: LogOptions, after: string): Record<string, string> {
  const query = { container, timestamps: 'true', follow: String(!!follow), previous: String(!!previous) };
  if (after) return { ...query, sinceTime: after.replace(/\.\d+/, '') };
  return since ? { ...query, sinceSeconds: String(Math.ceil(since / 1000)) } : query;
}

const labelled = ({ time, text }: Line, source: string, { prefix, timestamps }: LogOptions): Line => ({
  time,
  text: `${prefix ? `[${source}] ` : ''}${timestamps ? `${time} ` : ''}${text}`,
});

function printLast({ terminal }: CommandContext, lines: Line[], { tail = Infinity }: LogOptions): void {
  for (const { text } of lines.toSorted(byTime).slice(Math.max(0, lines.length - tail)))
    terminal.stdout.write(`${text}\n`);
}

/** The lines of one container's log that are later than `after`, the time up to which the log has been read. */
async function* linesOf(
  { cluster, terminal }: CommandContext,
  { pod, container }: Stream,
  options: LogOptions & { signal?: AbortSignal },
  after = '',
): AsyncGenerator<Line> {
  const { all, signal = new AbortController().signal } = options;
  const reference = { kind: 'Pod', namespace: cluster.namespace, name: pod.metadata.name } as const;
  const stream = await cluster.api
    .log(reference, queryFor(container, options, after), signal)
    .catch((error: unknown) => {
      // The pod or its container has just been removed.
      if (hasStatus(error, 400, 404)) return undefined;
      throw error;
    });
  if (!stream) return;
  const pick = all ? (text: string): { text: string }[] => [{ text }] : podOutputFilter();
  for await (const line of createInterface({ input: stream, crlfDelay: Infinity })) {
    if (NO_LOG.test(line)) {
      terminal.say(`The node no longer has that log of the container ${container} in the pod ${pod.metadata.name}.`);
      return;
    }
    const [, time = '', rest = line] = /^(\S+) (.*)$/s.exec(line) ?? [];
    const picked = !all && rest.startsWith(PREPARED_MARK) ? [] : pick(rest);
    if (time > after)
      for (const { text } of picked) yield labelled({ time, text }, `${pod.metadata.name}/${container}`, options);
  }
}

/** Prints what the streams hold so far, in the order of time. Returns the time of each stream's last line. */
async function printPast(
  context: CommandContext,
  streams: Stream[],
  options: LogOptions,
): Promise<Map<string, string>> {
  const lines: Line[] = [];
  const reached = new Map<string, string>();
  await Promise.all(
    streams.map(async (stream) => {
      for await (const line of linesOf(context, stream, { ...options, follow: false })) {
        lines.push(line);
        reached.set(stream.id, line.time);
      }
    }),
  );
  printLast(context, lines, options);
  return reached;
}

/** The logs of one run's pods, or else the last lines that the operator has kept of them. */
async function printRun(context: CommandContext, job: PyFlinkJob, run: number, options: LogOptions): Promise<void> {
  const { cluster, terminal } = context;
  const { name, namespace, uid } = job.metadata;
  if (options.follow) throw new UsageError('--follow goes on through all runs, so it cannot be given with --run.');
  const pods = (await cluster.pods(job)).filter(({ metadata }) => metadata.labels?.[LABELS.run] === String(run));
  const reference = { kind: 'ConfigMap', namespace, name: new Names({ name, namespace, uid }).lastLines } as const;
  const { data = {} } = (await cluster.api.get<ConfigMapContent>(reference)) ?? {};
  const isKept = runsIn(data).includes(run);
  if (pods.length > 0 && !(isKept && pods.some(({ metadata }) => metadata.deletionTimestamp))) {
    await printPast(context, streamsOf(pods, options), options);
    return;
  }
  if (!isKept) {
    const others = runsIn(data).length > 0 ? ` There are lines of the runs ${runsIn(data).join(', ')}.` : '';
    throw new CommandError(
      `${name} has no lines of a run ${run}. Those of the last ${KEPT_RUNS} runs that wrote any are kept.${others}`,
    );
  }
  if (options.all) terminal.say("The pods have gone, and only the last lines of the job's Python were kept.");
  const lines = lastLinesIn(data, run).filter(
    ({ time }) => Date.parse(time) > Date.now() - (options.since ?? Infinity),
  );
  printLast(
    context,
    lines.map((line) => labelled(line, `${line.pod}/${MAIN_CONTAINER}`, options)),
    options,
  );
}

/** With --follow, the logs of later runs' pods are printed too, until the job ends or is deleted. */
export async function printLogs(context: CommandContext, job: PyFlinkJob, options: LogOptions): Promise<void> {
  const { cluster, terminal } = context;
  const { name } = job.metadata;
  if (options.run !== undefined) return printRun(context, job, options.run, options);
  const first = streamsOf(await cluster.pods(job), options);
  const { number, endedAt } = job.status?.run ?? {};
  const hint = endedAt ? `logs ${name} --run ${number ?? 0}` : `status ${name}`;
  if (first.length === 0) terminal.say(`${name} has no pod with such a log now. See: pyflinkctl ${hint}`);
  const reached = await printPast(context, first, options);
  if (!options.follow) return;

  const attached = new Set<string>();
  const done = new AbortController();
  // Every stream listens to this signal, and Node would warn of a leak at the eleventh.
  setMaxListeners(0, done.signal);
  const relay = async (stream: Stream): Promise<void> => {
    const reading = { ...options, follow: stream.running, signal: done.signal };
    for await (const { time, text } of linesOf(context, stream, reading, reached.get(stream.id))) {
      terminal.stdout.write(`${text}\n`);
      reached.set(stream.id, time);
    }
  };
  for (let over = false; !over;) {
    const current = await cluster.find(name);
    over = current?.metadata.uid !== job.metadata.uid || ['Finished', 'Failed'].includes(current.status?.phase ?? '');
    for (const stream of streamsOf(await cluster.pods(job), options)) {
      if (attached.has(stream.id)) continue;
      attached.add(stream.id);
      // If the connection to a running container breaks, the next round of this loop makes a new one.
      void relay(stream)
        .catch(() => undefined)
        .finally(() => stream.running && attached.delete(stream.id));
    }
    await sleep(LOOK_MS);
  }
  done.abort();
}
