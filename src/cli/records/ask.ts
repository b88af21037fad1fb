// `records`: asks the TaskManagers, as kubectl exec would. Records pass through neither the operator nor Flink's REST API.
import { setMaxListeners } from 'node:events';
import { messageOf } from '../../api/status/failure.js';
import {
  recordsLineSchema,
  type FunctionPlace,
  type RecordsLine,
  type RecordsQuestion,
  type Sample,
  type ShownFailure,
} from '../../formats/python/records.js';
import { recordsFolder } from '../../formats/state-layout.js';
import type { PyFlinkJob } from '../../kube/kinds.js';
import { workspace } from '../../resources/pod.js';
import { parseJson } from '../../values/json.js';
import type { CommandContext } from '../cluster/connection.js';
import { ExecForbidden, runScript } from '../cluster/exec.js';
import { CommandError } from '../errors.js';
import { askIn, settingsOf } from '../state/ask.js';
import { inReaderPod } from '../state/reader-pod.js';
import { printable } from '../terminal.js';

const GRACE_MS = 60_000;
/** Once there are enough samples, slower functions and TaskManagers have this long to add theirs. */
const FAIRNESS_MS = 1500;

/** Resolves with why the pod could not answer, if it could not. */
async function askPod(
  { cluster }: CommandContext,
  pod: string,
  question: RecordsQuestion,
  { onLine, signal }: { onLine: (line: RecordsLine) => void; signal?: AbortSignal },
): Promise<string | undefined> {
  let trouble: string | undefined;
  await runScript(cluster, pod, {
    script: workspace.recordsScript('taskmanager'),
    input: `${JSON.stringify(question)}\n`,
    timeoutMs: question.seconds * 1000 + GRACE_MS,
    signal,
    onLine: (text) => {
      const line = parseJson(recordsLineSchema, text) ?? {};
      trouble ??= line.error;
      onLine(line);
    },
  }).catch((error: unknown) => {
    trouble = messageOf(error);
    if (error instanceof ExecForbidden) throw new CommandError(`The records cannot be read: ${trouble}.`);
  });
  return trouble && printable(`The records of the pod ${pod} could not be read: ${trouble}.`);
}

/** A TaskManager that cannot answer is named and left out. Throws only if none can. */
async function askAll(
  context: CommandContext,
  pods: string[],
  ...rest: [RecordsQuestion, Parameters<typeof askPod>[3]]
): Promise<void> {
  const outcomes = await Promise.all(pods.map((pod) => askPod(context, pod, ...rest)));
  const troubles = outcomes.filter((each) => each !== undefined);
  if (troubles.length === pods.length) throw new CommandError(troubles[0] ?? '');
  for (const trouble of troubles) context.terminal.say(trouble);
}

export async function readSamples(
  context: CommandContext,
  name: string,
  question: RecordsQuestion,
): Promise<{ samples: Sample[]; functions: FunctionPlace[]; isKnown: boolean }> {
  const pods = await context.cluster.runningPods(name, 'taskmanager');
  const samples: Sample[] = [];
  const functions: FunctionPlace[] = [];
  let isKnown = false;
  const enough = new AbortController();
  setMaxListeners(0, enough.signal);
  const onLine = ({ sample, functions: more = [], hasWanted }: RecordsLine): void => {
    isKnown ||= !!hasWanted;
    functions.push(...more);
    if (sample && samples.push(sample) === question.count) setTimeout(enough.abort.bind(enough), FAIRNESS_MS).unref();
  };
  await context.terminal.during(`Sampling for up to ${question.seconds} s`, () =>
    askAll(context, pods, question, { onLine, signal: enough.signal }),
  );
  return { samples, functions, isKnown };
}

/** The newest last. With storage, any TaskManager can read them all, and a pod is made for that if none runs. */
export async function readFailures(
  context: CommandContext,
  job: PyFlinkJob,
  question: RecordsQuestion,
): Promise<ShownFailure[]> {
  const { metadata, status: { run } = {} } = job;
  if (!run) return [];
  const pods = await context.cluster.runningPods(metadata.name, 'taskmanager').catch(() => []);
  let failures: ShownFailure[] = [];
  const onLine = ({ failure }: RecordsLine): void => {
    if (failure) failures.push(failure);
  };
  if (!run.storage) {
    if (pods.length === 0)
      throw new CommandError(`${metadata.name} has no spec.storage, so its failed records have gone with its pods.`);
    await askAll(context, pods, question, { onLine });
    return failures.sort((a, b) => Date.parse(a.time) - Date.parse(b.time)).slice(-question.count);
  }
  for (const pod of pods.slice(0, 2)) {
    failures = [];
    if (!(await askPod(context, pod, question, { onLine }))) return failures;
  }
  const asked = { places: [], isGuest: false, failures: { folder: recordsFolder(run.storage), question } };
  const answer = await inReaderPod(context, job, settingsOf(run), (pod) =>
    askIn(context, pod, asked).catch((error: unknown) => ({ outcome: 'failed' as const, message: messageOf(error) })),
  );
  if (answer.outcome === 'failures') return answer.failures;
  const cause = answer.outcome === 'found' ? 'The operator is too old.' : answer.message;
  throw new CommandError(printable(`The failed records of ${metadata.name} cannot be shown. ${cause}`));
}
