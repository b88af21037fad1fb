// The pod that the prepare pod, the JobManager and the TaskManagers are all made from.
import type { V1EnvVar, V1LocalObjectReference, V1ObjectMeta, V1VolumeMount } from '../api/kubernetes.js';
import type { Keeping } from '../formats/kept.js';
import type { LockedImage } from '../formats/lock.js';
import { onArchitecture } from './placement.js';
import path from 'node:path';
import { FETCH_CONTAINER, LABELS, MAIN_CONTAINER, type Component, type Role } from '../api/identity.js';
import { templatesOf } from '../api/pod-kinds.js';
import { IMAGE_NODE, IMAGE_TOOL, POD_WORKSPACE, Workspace } from '../formats/pod-layout.js';
import type { Revision } from '../formats/revision.js';
import { resourcesOf } from '../flink/launch/memory.js';
import { cacheParts, type CacheSettings } from './cache-volume.js';
import { overlay, type Layer } from './merge.js';
import { labelsOf, Names, usersLabels, type Container, type Owner, type PodSpec } from './objects.js';
import { inputs, mountedConfigMap, sourceInputs, variables, type Mounted } from './pod-inputs.js';

/** The user of the official Flink image, and of ours. */
const FLINK_USER = 9999;
const AGENT_TMP = '/var/pyflink-tmp';

export const workspace = new Workspace(POD_WORKSPACE);

export interface Blueprint {
  owner: Owner;
  revision: Revision;
  /** The operator's own image. */
  toolImage: { image: string; imagePullPolicy?: string; pullSecrets?: string[] };
  cache?: CacheSettings;
  /** Flink's version and the image are known once the revision is locked. */
  flinkVersion?: string;
  image?: LockedImage;
  /** The image pull secrets of each role's ServiceAccount: the one that the spec names, or else `default`. */
  accountPullSecrets?: Record<Role, string[]>;
  /** For a prepare pod. */
  keeping?: Keeping;
  /** For a prepare pod: the platform's limit of that name. */
  sourceHosts?: string[];
}

/** A pod template. At run time it also holds whatever fields of users' templates the client library does not know. */
export interface Template {
  metadata: V1ObjectMeta & { labels: Record<string, string> };
  spec: PodSpec & { initContainers: Container[] };
}

const RESTRICTED: Template = {
  metadata: { labels: {} },
  spec: {
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    securityContext: {
      runAsNonRoot: true,
      fsGroupChangePolicy: 'OnRootMismatch',
      seccompProfile: { type: 'RuntimeDefault' },
    },
    initContainers: [],
    containers: [
      { name: MAIN_CONTAINER, securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } } },
    ],
  },
};

const FIXED_USER: Layer<Template> = {
  spec: { securityContext: { runAsUser: FLINK_USER, runAsGroup: FLINK_USER, fsGroup: FLINK_USER } },
};

const reference = (name: string): V1LocalObjectReference => ({ name });
const fromField = (name: string, fieldPath: string): V1EnvVar => ({ name, valueFrom: { fieldRef: { fieldPath } } });

/** Merges our defaults, the platform's template, the job's templates, and last the spec's own fields. */
function userTemplate(blueprint: Blueprint, role: Role): Template {
  const { owner, revision, toolImage, image, accountPullSecrets } = blueprint;
  const { spec, defaults } = revision;
  const { env, envFrom } = variables(revision, new Names(owner));
  const main: Container = {
    name: MAIN_CONTAINER,
    image: image?.reference ?? spec.image ?? defaults.image,
    imagePullPolicy: spec.imagePullPolicy,
    resources: resourcesOf(spec, role),
    env: [fromField('POD_NAME', 'metadata.name'), fromField('POD_IP', 'status.podIP'), ...env],
    envFrom,
    volumeMounts: [{ name: 'pyflink', mountPath: workspace.root }],
    terminationMessagePolicy: 'FallbackToLogsOnError',
  };
  const pullSecrets = new Set([
    ...(spec.imagePullSecrets ?? []).map(({ name }) => name),
    ...(toolImage.pullSecrets ?? []),
    ...(accountPullSecrets?.[role] ?? []),
  ]);
  const own: PodSpec = {
    serviceAccountName: spec.serviceAccountName,
    // Kubernetes adds an account's secrets only to a pod that lists none, and the account that is made for a run has no
    // secrets, so they are all listed here.
    imagePullSecrets: pullSecrets.size > 0 ? [...pullSecrets].map(reference) : undefined,
    containers: [main],
    volumes: [
      { name: 'pyflink', emptyDir: {} },
      { name: 'pyflink-tmp', emptyDir: {} },
    ],
  };
  // These pass through as they were written. The API server checks their fields when the pod is made.
  const given = [defaults.podTemplate, ...templatesOf(spec, role)] as Layer<Template>[];
  const template = overlay(RESTRICTED, defaults.fixedUser === false ? undefined : FIXED_USER, ...given, { spec: own });
  return overlay(template, { spec: onArchitecture(template, image?.architecture) });
}

/** A container that runs the agent as the main container would: same variables, volumes, limits and user. */
function agentContainer(main: Container, name: string, command: string[], mounts: V1VolumeMount[]): Container {
  const { image, imagePullPolicy, env, envFrom, resources, securityContext, volumeMounts } = main;
  return overlay<Container>(
    { name, command, image, imagePullPolicy, env, envFrom, resources, securityContext, volumeMounts },
    { terminationMessagePolicy: main.terminationMessagePolicy },
    // The agent's temporary folder: Flink does not see it, and it is writable even on a read-only root file system.
    { env: [{ name: 'TMPDIR', value: AGENT_TMP }], volumeMounts: [{ name: 'pyflink-tmp', mountPath: AGENT_TMP }] },
    { volumeMounts: mounts },
  );
}

export interface PodParts {
  template: Template;
  /** Runs a step of the agent in the job's image. */
  inJobImage: (name: string, args: string[]) => Container;
}

/** The returned template already has the `fetch` container. `extra` is mounted in every container of the agent. */
export function podParts(
  blueprint: Blueprint,
  { role, component = role }: { role: Role; component?: Component },
  labels: Record<string, string>,
  extra: Mounted[],
): PodParts {
  const { owner, revision, toolImage } = blueprint;
  const names = new Names(owner);
  const user = userTemplate(blueprint, role);
  const [main = { name: MAIN_CONTAINER }] = user.spec.containers;
  const common = [mountedConfigMap('revision', inputs.revision, names.revision(revision.id)), ...extra];
  const own = sourceInputs(revision, names);
  const cache = cacheParts(owner.namespace, user, blueprint.cache);
  const flags = [
    ...cache.agentFlags,
    ...(blueprint.keeping ? [`--keeping=${JSON.stringify(blueprint.keeping)}`] : []),
    ...(blueprint.sourceHosts ? [`--hosts=${blueprint.sourceHosts.join()}`] : []),
    ...(extra.some(({ mount }) => mount.mountPath === inputs.lock) ? ['--await-lock'] : []),
  ];
  const agentIn = (name: string, command: string[], mounted: Mounted[]): Container => {
    const mounts = [...common, ...mounted].map(({ mount }) => mount);
    return agentContainer(main, name, [...command, ...flags], [...mounts, ...cache.agentMounts]);
  };
  const volumes = [...common, ...own.fetch, ...own.install].map(({ volume }) => volume);
  const fetch: Container = {
    ...agentIn(FETCH_CONTAINER, [IMAGE_NODE, path.join(IMAGE_TOOL, 'agent.mjs'), 'fetch', '--share-tool'], own.fetch),
    image: toolImage.image,
    imagePullPolicy: toolImage.imagePullPolicy,
  };
  const template = overlay<Template>(
    { ...user, metadata: { ...user.metadata, labels: usersLabels(user.metadata.labels) } },
    {
      metadata: { labels: { ...labels, ...labelsOf(owner), [LABELS.component]: component } },
      spec: {
        initContainers: [fetch],
        volumes: [...volumes, ...cache.volumes],
        containers: [{ name: MAIN_CONTAINER, volumeMounts: cache.flinkMounts }],
      },
    },
  );
  const agent = [path.join(workspace.tool, 'node'), path.join(workspace.tool, 'agent.mjs')];
  return { template, inJobImage: (name, args) => agentIn(name, [...agent, ...args], own.install) };
}
