// `state`: asks the reader in one of a job's pods, since only there can the storage be reached and values be unpickled.
import { messageOf } from '../../api/status/failure.js';
import type { Run } from '../../api/status/run.js';
import { restoreSettings } from '../../flink/launch/state-options.js';
import type { RunSettings } from '../../formats/pod-layout.js';
import {
  stateAnswerSchema,
  type StateAnswer,
  type StateFindings,
  type StateQuestion,
} from '../../formats/python/lookup.js';
import type { PyFlinkJob } from '../../kube/kinds.js';
import { workspace } from '../../resources/pod.js';
import { parseJson } from '../../values/json.js';
import type { CommandContext } from '../cluster/connection.js';
import { ExecForbidden, runScript } from '../cluster/exec.js';
import { CommandError, UsageError } from '../errors.js';
import { printable } from '../terminal.js';
import { inReaderPod } from './reader-pod.js';

/** The reader gives up by itself before this. */
const ANSWER_MS = 120_000;

export type Subject = Pick<StateQuestion, 'operator' | 'key'>;

/** The run as its pods would know it, but with directions to the state that it leaves, once it has ended. */
export function settingsOf({
  number,
  revision,
  parallelism,
  storage,
  restore,
  leaves,
}: Run): RunSettings & { revision: string } {
  return { number, revision, parallelism, storage, restore: leaves ?? restore, jobManagerHost: 'localhost' };
}

/** Where the state lies with which the job would go on. */
function directionsOf({ metadata: { name }, status }: PyFlinkJob, run: Run): Pick<StateQuestion, 'places' | 'path'> {
  const { places, path: given } = restoreSettings(settingsOf(run));
  // A run that took up the state under its storage.id was given no path.
  const path = given ?? (run.leaves ? undefined : status?.job?.restoredFrom);
  if (places.length > 0 || path) return { places, path };
  const cause = run.storage ? 'its last run has left none' : 'it has no spec.storage';
  throw new CommandError(`${name} has no state to show, since ${cause}.`);
}

export async function askIn(
  { cluster, terminal }: CommandContext,
  pod: string,
  question: StateQuestion,
): Promise<StateAnswer> {
  let last = '';
  const script = workspace.stateScript('jobmanager');
  const run = { script, input: `${JSON.stringify(question)}\n`, timeoutMs: ANSWER_MS };
  await terminal.during(question.failures ? 'Reading the storage' : 'Reading the state', () =>
    runScript(cluster, pod, { ...run, onLine: (line) => (last = line) }),
  );
  const answer = parseJson(stateAnswerSchema, last);
  if (answer) return answer;
  throw new Error('its answer is not understood, so use the pyflinkctl of the same release as the operator');
}

function unread(pod: string, error: unknown): never {
  throw new CommandError(printable(`The state could not be read in the pod ${pod}: ${messageOf(error)}.`));
}

/** Absent if no JobManager can answer: none runs, an earlier release started it, or it has no memory to spare. */
async function askJobManager(
  context: CommandContext,
  job: PyFlinkJob,
  question: StateQuestion,
): Promise<StateAnswer | undefined> {
  const [pod] = await context.cluster.runningPods(job.metadata.name, 'jobmanager').catch(() => []);
  if (!pod) return undefined;
  const answer = await askIn(context, pod, question).catch((error: unknown) =>
    error instanceof ExecForbidden ? unread(pod, error) : undefined,
  );
  return answer?.outcome === 'noRoom' ? undefined : answer;
}

export async function readState(context: CommandContext, job: PyFlinkJob, subject: Subject): Promise<StateFindings> {
  const { name } = job.metadata;
  const run = job.status?.run;
  if (subject.key !== undefined && subject.operator === undefined)
    throw new UsageError(`--key needs --operator. To list the operators: pyflinkctl state ${name}`);
  if (!run) throw new CommandError(`${name} has no state to show, since it has not run yet.`);
  const question = { ...directionsOf(job, run), operator: subject.operator, key: subject.key };
  const answer =
    (run.endedAt ? undefined : await askJobManager(context, job, { ...question, isGuest: true })) ??
    (await inReaderPod(context, job, settingsOf(run), (pod) =>
      askIn(context, pod, { ...question, isGuest: false }).catch((error: unknown) => unread(pod, error)),
    ));
  if (answer.outcome === 'found') return answer;
  if (answer.outcome === 'failures') throw new Error('The reader has answered another question');
  if (answer.outcome === 'badQuestion') throw new UsageError(printable(answer.message));
  throw new CommandError(printable(`The state of ${name} cannot be shown. ${answer.message}`));
}
