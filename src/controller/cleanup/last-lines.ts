// Keeps what a run's Python wrote last, before its pods are removed.
import { once } from 'node:events';
import { LABELS, MAIN_CONTAINER, type Role } from '../../api/identity.js';
import { podOutputFilter } from '../../flink/diagnose/worker-output.js';
import { byTime, withLastLines, type LogLine } from '../../formats/last-lines.js';
import type { ConfigMapContent } from '../../formats/revision.js';
import { keyOf, type Pod, type PyFlinkJob } from '../../kube/kinds.js';
import { metadataOf, Names } from '../../resources/objects.js';
import type { ChildObject } from '../model/observation.js';
import { applyChild } from '../objects/children.js';
import { hasRun, mainContainer, roleOf } from '../observe/pod-problems.js';
import { ownerOf, redactorOf } from '../observe/spec.js';
import type { Services } from '../services/services.js';

/** Most lines of a pod's log are Flink's, and one failure has hundreds. */
const LINES_READ = 3000;
const MOST_PODS = 8;
const MOST_LINES = 200;
const MOST_CHARACTERS = 16_000;
const LONGEST_LINE = 1000;
/** A job that is down waits for its old pods to go, so the kubelet has no longer than this. */
const PATIENCE_MS = 3000;
const TAKES_TASK = 'TaskExecutor - Received task ';
/** The driver's traceback and the monitor's words on a worker's death. Source lines look like indented records. */
const ABOUT_FAILURE = /^(Traceback \(most recent| {2}File "|[\w.]+(Error|Exception)\b|A Python worker )/;

const after = (ms: number): Promise<unknown> => once(AbortSignal.timeout(ms), 'abort');

/** Records must not reach a ConfigMap. Where tasks run, an unlogged line may be a record that the print sink wrote. */
export function linesIn(pod: string, log: string, hasTasks: boolean): LogLine[] {
  const pick = podOutputFilter();
  const lines = log.split('\n');
  let mayPrintRecords = hasTasks && lines.length >= LINES_READ;
  return lines.flatMap((line) => {
    const [, time, rest = ''] = /^(\d{4}-\S+) (.*)$/s.exec(line) ?? [];
    if (!time) return [];
    mayPrintRecords ||= rest.includes(TAKES_TASK);
    return pick(rest)
      .filter(({ text, isLogged }) => isLogged || !mayPrintRecords || ABOUT_FAILURE.test(text))
      .map(({ text }) => ({ time, pod, text }));
  });
}

async function readPod({ api }: Services, pod: Pod, hasTasks: boolean): Promise<LogLine[]> {
  const { name, namespace } = pod.metadata;
  const { restartCount = 0, state } = mainContainer(pod) ?? {};
  // While a container waits to be started again, its newest log is also its previous one.
  const reads = restartCount > 0 && !state?.waiting ? [true, false] : [false];
  const read = (previous: boolean): Promise<string> =>
    api.logTail({ kind: 'Pod', namespace, name }, MAIN_CONTAINER, LINES_READ, { previous, timestamps: true });
  const late = after(PATIENCE_MS).then(() => '');
  const logs = await Promise.all(reads.map((previous) => Promise.race([read(previous).catch(() => ''), late])));
  return logs.flatMap((log) => linesIn(name, log, hasTasks));
}

function newest(lines: LogLine[]): LogLine[] {
  let room = MOST_CHARACTERS;
  const last = lines.toSorted(byTime).slice(-MOST_LINES).reverse();
  return last.filter(({ text }) => (room -= text.length) >= 0).reverse();
}

async function readRole(services: Services, job: PyFlinkJob, run: number, role: Role): Promise<LogLine[] | undefined> {
  const all = services.cache.childrenOf(job.metadata);
  const ofRun = ({ metadata }: Pick<Pod, 'metadata'>): boolean => metadata.labels?.[LABELS.run] === String(run);
  const pods = all.Pod.filter((pod) => ofRun(pod) && roleOf(pod) === role && hasRun(pod))
    .sort((a, b) => (mainContainer(b)?.restartCount ?? 0) - (mainContainer(a)?.restartCount ?? 0))
    .slice(0, MOST_PODS);
  // A single pod counts as a JobManager's, and its run has no other Deployment.
  const hasTasks = role === 'taskmanager' || all.Deployment.filter(ofRun).length === 1;
  const redactor = redactorOf(services, job);
  const lines = (await Promise.all(pods.map((pod) => readPod(services, pod, hasTasks)))).flat();
  const masked = lines.map((line) => ({ ...line, text: redactor.text(line.text).slice(0, LONGEST_LINE) }));
  return lines.length > 0 ? newest(masked) : undefined;
}

/** `going` are the objects that are about to be removed. Lines that cannot be read or stored never hold that up. */
export async function keepLastLines(services: Services, job: PyFlinkJob, going: ChildObject[]): Promise<void> {
  const owner = ownerOf(job);
  const read = async ({ kind, run, role }: ChildObject): Promise<Parameters<typeof withLastLines>[1][]> => {
    const lines = kind === 'Deployment' && run && role && (await readRole(services, job, run, role));
    return lines ? [{ run, role, lines }] : [];
  };
  const store = async (): Promise<void> => {
    const found = (await Promise.all(going.map(read))).flat();
    if (found.length === 0) return;
    const metadata = metadataOf(owner, new Names(owner).lastLines);
    const stored = await services.api.get<ConfigMapContent>({ kind: 'ConfigMap', ...metadata });
    const data = found.reduce(withLastLines, stored?.data ?? {});
    await applyChild(services, owner, { apiVersion: 'v1', kind: 'ConfigMap', metadata, data });
  };
  const storing = store().catch((error: unknown) => {
    services.log.warn({ job: keyOf(owner), err: error }, "A run's last lines could not be kept");
  });
  await Promise.race([storing, after(2 * PATIENCE_MS)]);
}
