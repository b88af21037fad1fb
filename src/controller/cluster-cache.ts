// What the operator knows of the cluster: every job, every object of a job, and the version of every ConfigMap.
import type { Logger } from 'pino';
import { KIND, LABELS, OPERATOR_NAME } from '../api/identity.js';
import { parseClusterId } from '../api/storage.js';
import type { KubeApi } from '../kube/client.js';
import {
  keyOf,
  type Deployment,
  type Kind,
  type KubeObject,
  type Metadata,
  type Pod,
  type PyFlinkJob,
} from '../kube/kinds.js';
import { Reflector, type ReflectorOptions } from '../kube/reflector.js';
import { NUDGE_ANNOTATION } from '../resources/run-objects.js';

export interface Children {
  ConfigMap: KubeObject[];
  Deployment: Deployment[];
  Pod: Pod[];
  Role: KubeObject[];
  RoleBinding: KubeObject[];
  Service: KubeObject[];
  ServiceAccount: KubeObject[];
}

export interface CacheListener {
  onJob: (key: string) => void;
  onConfigMap: (key: string) => void;
}

const isOurs = ({ labels }: Metadata): boolean => labels?.[LABELS.managedBy] === OPERATOR_NAME;

function trimMetadata(metadata: Metadata, wholly = isOurs(metadata)): Metadata {
  const {
    name,
    namespace,
    uid,
    resourceVersion,
    generation,
    creationTimestamp,
    deletionTimestamp,
    finalizers,
    labels,
    ownerReferences,
  } = metadata;
  const identity = { name, namespace, uid, resourceVersion };
  return wholly
    ? { ...identity, generation, creationTimestamp, deletionTimestamp, finalizers, labels, ownerReferences }
    : identity;
}

/** Flink makes its HA ConfigMaps itself, with no owner. In the cache they get the labels of their run. */
function trimConfigMap({ metadata }: KubeObject): KubeObject {
  const ha = parseClusterId(metadata.labels?.app);
  if (!ha)
    return {
      metadata: { ...trimMetadata(metadata), annotations: isOurs(metadata) ? metadata.annotations : undefined },
    };
  const labels = { ...metadata.labels, [LABELS.uid]: ha.uid, [LABELS.run]: String(ha.run) };
  return { metadata: { ...trimMetadata(metadata), labels, ownerReferences: [{ uid: ha.uid }] } };
}

function trimPod({ metadata, status = {} }: Pod): Pod {
  const { phase, reason, message, podIP, conditions } = status;
  const [initContainerStatuses, containerStatuses] = [status.initContainerStatuses, status.containerStatuses].map(
    (statuses) =>
      statuses?.map(({ name, image, restartCount, state, lastState }) => ({
        name,
        image,
        restartCount,
        state,
        lastState,
      })),
  );
  const unmet = conditions?.filter((condition) => condition.type === 'PodScheduled' && condition.status === 'False');
  const nudged = metadata.annotations?.[NUDGE_ANNOTATION];
  return {
    metadata: { ...trimMetadata(metadata), annotations: nudged ? { [NUDGE_ANNOTATION]: nudged } : undefined },
    status: { phase, reason, message, podIP, conditions: unmet, initContainerStatuses, containerStatuses },
  };
}

export class ClusterCache {
  private readonly reflectors;

  constructor(api: KubeApi, log: Logger, { onJob, onConfigMap }: CacheListener) {
    const onChild = ({ metadata }: KubeObject): void => {
      const name = metadata.labels?.[LABELS.job];
      if (name) onJob(keyOf({ namespace: metadata.namespace, name }));
    };
    const children = <T extends KubeObject>(
      kind: Kind,
      trim: (object: T) => T,
      more: Partial<ReflectorOptions<T>> = {},
    ): Reflector<T> =>
      new Reflector({
        api,
        log,
        trim,
        selection: { kind, query: { labelSelector: `${LABELS.managedBy}=${OPERATOR_NAME}` } },
        groupOf: ({ metadata }) =>
          metadata.labels?.[LABELS.uid] && `${metadata.namespace}/${metadata.labels[LABELS.uid] ?? ''}`,
        onChange: onChild,
        ...more,
      });
    const plain = (kind: Kind): Reflector<KubeObject> =>
      children(kind, ({ metadata }) => ({ metadata: trimMetadata(metadata) }));
    this.reflectors = {
      [KIND]: new Reflector<PyFlinkJob>({
        api,
        log,
        selection: { kind: KIND },
        trim: ({ metadata, spec, status }) => ({ metadata: trimMetadata(metadata, true), spec, status }),
        onChange: ({ metadata }) => {
          onJob(keyOf(metadata));
        },
      }),
      // Users' ConfigMaps carry no label of ours, so all are watched, but only their metadata.
      ConfigMap: children<KubeObject>('ConfigMap', trimConfigMap, {
        selection: { kind: 'ConfigMap', metadataOnly: true },
        onChange: (object) => {
          onChild(object);
          onConfigMap(keyOf(object.metadata));
        },
      }),
      Deployment: children<Deployment>('Deployment', ({ metadata, spec, status }) => ({
        metadata: trimMetadata(metadata),
        spec: { replicas: spec.replicas },
        status: { conditions: status?.conditions?.filter(({ type }) => type === 'ReplicaFailure') },
      })),
      Pod: children<Pod>('Pod', trimPod),
      Role: plain('Role'),
      RoleBinding: plain('RoleBinding'),
      Service: plain('Service'),
      ServiceAccount: plain('ServiceAccount'),
    };
  }

  /** Resolves when every kind has been listed. The watches go on until the signal. */
  async start(signal: AbortSignal): Promise<void> {
    const all = Object.values(this.reflectors);
    for (const reflector of all) void reflector.run(signal);
    await Promise.all(all.map(({ synced }) => synced));
  }

  job(key: string): PyFlinkJob | undefined {
    return this.reflectors[KIND].get(key);
  }

  configMap(key: string): KubeObject | undefined {
    return this.reflectors.ConfigMap.get(key);
  }

  /** Labels can be copied, so an object must also name the job as its owner. A Deployment's pods name it indirectly. */
  childrenOf({ namespace, uid }: Metadata): Children {
    const { ConfigMap, Deployment, Pod, Role, RoleBinding, Service, ServiceAccount } = this.reflectors;
    const group = `${namespace}/${uid}`;
    const owned = ({ metadata }: KubeObject): boolean =>
      metadata.ownerReferences?.some((owner) => owner.uid === uid) ?? false;
    return {
      ConfigMap: ConfigMap.inGroup(group).filter(owned),
      Deployment: Deployment.inGroup(group).filter(owned),
      Pod: Pod.inGroup(group).filter((pod) => owned(pod) || pod.metadata.labels?.[LABELS.run]),
      Role: Role.inGroup(group).filter(owned),
      RoleBinding: RoleBinding.inGroup(group).filter(owned),
      Service: Service.inGroup(group).filter(owned),
      ServiceAccount: ServiceAccount.inGroup(group).filter(owned),
    };
  }

  remember(kind: keyof Children | typeof KIND, written: KubeObject): void {
    (this.reflectors[kind] as unknown as Reflector<KubeObject>).remember(written);
  }
}
