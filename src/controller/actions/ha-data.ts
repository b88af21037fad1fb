// The ConfigMaps in which Flink keeps a run's HA data. They are read live, since the cache holds no content.
import type { Run } from '../../api/run.js';
import type { ConfigMapContent } from '../../api/revision.js';
import { clusterIdOf } from '../../api/storage.js';
import type { KubeObject } from '../../kube/kinds.js';
import type { Owner } from '../../resources/objects.js';
import type { Services } from '../services.js';

async function haConfigMaps(
  { api }: Services,
  { namespace, uid }: Owner,
  run?: Run,
): Promise<(KubeObject & ConfigMapContent)[]> {
  if (!run?.storage) return [];
  const query = { labelSelector: `app=${clusterIdOf(uid, run.number)}` };
  return (await api.list<KubeObject & ConfigMapContent>({ kind: 'ConfigMap', namespace, query })).items ?? [];
}

export async function newestCheckpointId(services: Services, owner: Owner, run: Run): Promise<number | undefined> {
  const keys = (await haConfigMaps(services, owner, run)).flatMap(({ data = {} }) => Object.keys(data));
  const ids = keys.flatMap((key) => /^checkpointID-(\d+)$/.exec(key)?.[1] ?? []).map(Number);
  return ids.length > 0 ? Math.max(...ids) : undefined;
}

/** They have no owner, so any that the cache has missed would stay for good. */
export async function removeHaData(services: Services, owner: Owner, run?: Run): Promise<void> {
  for (const { metadata } of await haConfigMaps(services, owner, run)) {
    await services.api.delete({ kind: 'ConfigMap', namespace: owner.namespace, name: metadata.name }, metadata.uid);
  }
}
