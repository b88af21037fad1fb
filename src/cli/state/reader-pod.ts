// Makes the short-lived pod that reads a job's state, waits for it, and removes it.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { V1ServiceAccount } from '../../api/kubernetes.js';
import { lockSchema } from '../../formats/lock.js';
import { LOCK_KEY, REVISION_KEY, type RunSettings } from '../../formats/pod-layout.js';
import { decodeFailure } from '../../formats/report.js';
import { parseRevision, type ConfigMapContent } from '../../formats/revision.js';
import type { Pod, PyFlinkJob } from '../../kube/kinds.js';
import { accountOf } from '../../resources/ha-access.js';
import { Names } from '../../resources/objects.js';
import type { Blueprint } from '../../resources/pod.js';
import { READER_LABEL, READER_START_SECONDS, stateReaderJob } from '../../resources/state-reader.js';
import type { Cluster, CommandContext } from '../cluster/connection.js';
import { CommandError } from '../errors.js';
import { printable } from '../terminal.js';

const POLL_MS = 500;
/** How long a pod may lack a node, an image or a Secret, or the Job may lack its pod, before that counts as a failure. */
const PATIENCE_MS = 120_000;
const USUAL_WAITS = ['PodInitializing', 'ContainerCreating'];

async function blueprintOf({ api }: Cluster, { metadata, status }: PyFlinkJob, id: string): Promise<Blueprint> {
  const { name, namespace, uid } = metadata;
  const owner = { name, namespace, uid };
  const names = new Names(owner);
  const stored = async (configMap: string, key: string): Promise<string> => {
    const text = (await api.get<ConfigMapContent>({ kind: 'ConfigMap', namespace, name: configMap }))?.data?.[key];
    if (text) return text;
    throw new CommandError(`The ConfigMap ${configMap} of the revision that last ran is gone. Apply the job again.`);
  };
  if (!status?.toolImage) throw new CommandError('The operator is too old to let state be read. Upgrade it first.');
  const revision = parseRevision(await stored(names.revision(id), REVISION_KEY));
  const { image } = lockSchema.parse(JSON.parse(await stored(names.lock(id), LOCK_KEY)));
  const accountName = accountOf(revision.spec, 'jobmanager', revision.defaults.podTemplate) ?? 'default';
  const account = await api.get<V1ServiceAccount>({ kind: 'ServiceAccount', namespace, name: accountName });
  const secrets = account?.imagePullSecrets?.flatMap((secret) => secret.name ?? []) ?? [];
  const accountPullSecrets = { jobmanager: secrets, taskmanager: [] };
  return { owner, revision, image, toolImage: status.toolImage, accountPullSecrets };
}

function failureOf({ status }: Pod): string {
  const ends = status?.initContainerStatuses?.flatMap(({ state }) => state?.terminated ?? []);
  const end = ends?.find(({ exitCode }) => exitCode !== 0);
  const reported = end?.message && (decodeFailure(end.message)?.message ?? end.message);
  return reported ?? end?.reason ?? status?.message ?? 'it has ended';
}

/** What keeps the pod from starting, other than its own work. */
async function obstacleOf({ api, namespace }: Cluster, jobUid: string, pod?: Pod): Promise<string | undefined> {
  if (!pod) {
    const query = { fieldSelector: `involvedObject.uid=${jobUid},type=Warning` };
    return (await api.list<{ message?: string }>({ kind: 'Event', namespace, query })).items?.at(-1)?.message;
  }
  const { conditions, initContainerStatuses = [], containerStatuses = [] } = pod.status ?? {};
  const unscheduled = conditions?.find(({ type, status }) => type === 'PodScheduled' && status === 'False');
  const waits = [...initContainerStatuses, ...containerStatuses].flatMap(({ state }) => state?.waiting ?? []);
  const wait = waits.find(({ reason = '' }) => !USUAL_WAITS.includes(reason));
  return unscheduled?.message ?? wait?.message ?? wait?.reason;
}

async function runningPod(cluster: Cluster, name: string, jobUid: string): Promise<string> {
  const { api, namespace } = cluster;
  const cannotStart = (cause: string): Error =>
    new CommandError(printable(`The pod that would read the storage did not start: ${cause}`));
  const query = { labelSelector: `${READER_LABEL}=${name}` };
  for (let waitedMs = 0; waitedMs < READER_START_SECONDS * 1000; waitedMs += POLL_MS) {
    const [pod] = (await api.list<Pod>({ kind: 'Pod', namespace, query })).items ?? [];
    if (pod?.status?.containerStatuses?.some(({ state }) => state?.running)) return pod.metadata.name;
    if (pod && ['Failed', 'Succeeded'].includes(pod.status?.phase ?? '')) throw cannotStart(failureOf(pod));
    const obstacle = await obstacleOf(cluster, jobUid, pod);
    // A quota or a policy that refuses the pod is not worth waiting for.
    if (obstacle && (!pod || waitedMs >= PATIENCE_MS)) throw cannotStart(obstacle);
    await sleep(POLL_MS);
  }
  throw cannotStart(`it was not ready within ${READER_START_SECONDS / 60} minutes.`);
}

export async function inReaderPod<T>(
  { cluster, terminal }: CommandContext,
  job: PyFlinkJob,
  run: RunSettings & { revision: string },
  work: (pod: string) => Promise<T>,
): Promise<T> {
  const { api, namespace } = cluster;
  const blueprint = await blueprintOf(cluster, job, run.revision);
  const name = `${new Names(blueprint.owner).run(run.number)}-state-${randomBytes(3).toString('hex')}`;
  const { uid } = (await api.create('Job', namespace, stateReaderJob(blueprint, name, run))).metadata;
  try {
    return await work(
      await terminal.during('Starting a pod to read the storage', () => runningPod(cluster, name, uid)),
    );
  } finally {
    // If this fails, or is never reached, the Job ends and is removed by itself.
    await api.delete({ kind: 'Job', namespace, name }, uid).catch(() => undefined);
  }
}
