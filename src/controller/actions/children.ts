// Making and deleting a job's own objects.
import { JobError } from '../../api/failure.js';
import { REVISION_KEY } from '../../api/layout.js';
import { parseRevision, type ConfigMapContent } from '../../api/revision.js';
import type { KubeObject } from '../../kube/kinds.js';
import { Names, type DesiredObject, type Owner } from '../../resources/objects.js';
import type { Blueprint } from '../../resources/pod.js';
import type { Child, Observation } from '../observation.js';
import type { Services } from '../services.js';

/** Never takes over an object that is not the job's. */
export async function applyChild({ api, cache }: Services, owner: Owner, object: DesiredObject): Promise<void> {
  const { kind, metadata } = object;
  const existing = await api.get<KubeObject>({ kind, namespace: metadata.namespace, name: metadata.name });
  if (existing && !existing.metadata.ownerReferences?.some(({ uid }) => uid === owner.uid)) {
    throw new JobError(
      'NameTaken',
      `The ${kind} ${metadata.name} exists and is not this job's. Delete it, or give the job another name.`,
      { transient: true },
    );
  }
  cache.remember(kind, await api.apply(object));
}

export async function removeChildren({ api }: Services, { owner }: Observation, children: Child[]): Promise<void> {
  await Promise.all(children.map(({ kind, name, uid }) => api.delete({ kind, namespace: owner.namespace, name }, uid)));
}

/** From the revision as it was frozen: the platform's defaults may have changed since, and the spec too. */
export async function storedBlueprint({ api, settings }: Services, owner: Owner, id: string): Promise<Blueprint> {
  const name = new Names(owner).revision(id);
  const json = (await api.get<ConfigMapContent>({ kind: 'ConfigMap', namespace: owner.namespace, name }))?.data?.[
    REVISION_KEY
  ];
  if (!json) {
    throw new JobError(
      'ConfigMapNotFound',
      `The ConfigMap ${name}, which held revision ${id}, was deleted. Apply a valid spec to make it again.`,
      { transient: true },
    );
  }
  return { owner, revision: parseRevision(json), toolImage: settings.toolImage };
}
