// `validate` and `render`, which need no cluster.
import { stringify } from 'yaml';
import type { Manifest } from '../api/resource.js';
import {
  configMapsNamedBy,
  contentDigest,
  revisionOf,
  taskManagerCount,
  type Defaults,
  type Revision,
} from '../api/revision.js';
import { jobFolder } from '../api/storage.js';
import type { DesiredObject } from '../resources/objects.js';
import { frozenConfigMaps, preparePod } from '../resources/revision-objects.js';
import { runObjects } from '../resources/run-objects.js';
import type { Manifests } from './manifests.js';

const NO_UID = '00000000-0000-0000-0000-000000000000';

export function revisionIn({ spec }: Manifest, configMaps: Manifests['configMaps'], defaults: Defaults = {}): Revision {
  return revisionOf(spec, new Map([...configMaps].map(([name, content]) => [name, contentDigest(content)])), defaults);
}

/** The ConfigMaps that a job needs and the files lack. They may well be in the cluster. */
export function absentConfigMaps({ spec }: Manifest, { configMaps }: Manifests): string[] {
  return [
    ...new Set(
      configMapsNamedBy(spec)
        .filter(({ name, optional }) => !optional && !configMaps.has(name))
        .map(({ name }) => name),
    ),
  ];
}

export interface RenderOptions {
  namespace: string;
  image: string;
  operatorImage: string;
}

function objectsOf(job: Manifest, manifests: Manifests, options: RenderOptions): DesiredObject[] {
  const configMaps: Manifests['configMaps'] = new Map([
    ...absentConfigMaps(job, manifests).map((name) => [name, {}] as const),
    ...manifests.configMaps,
  ]);
  const revision = revisionIn(job, configMaps, { image: options.image });
  const owner = { name: job.metadata.name, namespace: job.metadata.namespace ?? options.namespace, uid: NO_UID };
  const blueprint = { owner, revision, toolImage: { image: options.operatorImage } };
  const storage = job.spec.storage && jobFolder(job.spec.storage.url, owner);
  return [
    ...frozenConfigMaps(
      owner,
      revision,
      revision.configMaps.map((name) => configMaps.get(name) ?? {}),
    ),
    preparePod(blueprint, 1),
    ...runObjects(blueprint, {
      number: 1,
      parallelism: job.spec.job.parallelism,
      jobManagers: job.spec.jobManager.replicas,
      taskManagers: taskManagerCount(job.spec),
      storage,
      checkpointInterval: job.spec.storage?.checkpointInterval,
      allowNonRestoredState: job.spec.job.allowNonRestoredState,
      restore: {
        folders: storage ? [storage] : [],
        sinceRun: 1,
        path: job.spec.job.initialSavepointPath,
        initial: true,
      },
    }),
  ];
}

/** Everything but the lock, which only the prepare pod can make. */
export function render(manifests: Manifests, options: RenderOptions): string {
  return manifests.jobs
    .flatMap((job) => objectsOf(job, manifests, options))
    .map((object) => stringify(object, { aliasDuplicateObjects: false, lineWidth: 0, version: '1.1' }))
    .join('---\n');
}
