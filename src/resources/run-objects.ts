// The objects of a run: one start of a revision, as a Flink cluster in standalone application mode.
import { LABELS, MAIN_CONTAINER, ROLES, type Role } from '../api/identity.js';
import { ENDED_KEY, PORTS, RUN_KEY, type RunSettings } from '../api/layout.js';
import type { Run } from '../api/status.js';
import { merge } from './merge.js';
import { metadataOf, Names, type DesiredObject, type Owner } from './objects.js';
import { inputs, mountedConfigMap } from './pod-inputs.js';
import { podParts, workspace, type Blueprint } from './pod.js';

export type RunShape = Pick<Run, 'number' | 'parallelism' | 'taskManagers' | 'endedAt'>;

/** On the ConfigMap of a run that has ended. */
export const ENDED_LABEL = `${LABELS.run}-ended`;

const runLabels = ({ number }: RunShape): Record<string, string> => ({ [LABELS.run]: String(number) });

const selectorOf = ({ uid }: Owner, role: Role): Record<string, string> => ({
  [LABELS.uid]: uid,
  [LABELS.component]: role,
});

export function runConfigMap(owner: Owner, run: RunShape): DesiredObject {
  const name = new Names(owner).run(run.number);
  const settings: RunSettings = { parallelism: run.parallelism, jobManagerHost: name };
  return {
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: metadataOf(owner, name, { ...runLabels(run), ...(run.endedAt && { [ENDED_LABEL]: 'true' }) }),
    data: { [RUN_KEY]: JSON.stringify(settings), ...(run.endedAt && { [ENDED_KEY]: run.endedAt }) },
  };
}

function service(metadata: DesiredObject['metadata'], spec: object, ports: (keyof typeof PORTS)[]): DesiredObject {
  return {
    apiVersion: 'v1',
    kind: 'Service',
    metadata,
    spec: { ...spec, ports: ports.map((name) => ({ name, port: PORTS[name] })) },
  };
}

function podTemplate(blueprint: Blueprint, run: RunShape, role: Role): { metadata: object; spec: object } {
  const { owner, revision } = blueprint;
  const names = new Names(owner);
  const settings = mountedConfigMap('run', inputs.run, names.run(run.number));
  const lock = mountedConfigMap('lock', inputs.lock, names.lock(revision.id));
  const { template, inJobImage } = podParts(blueprint, role, runLabels(run), [lock, settings]);
  const main = {
    name: MAIN_CONTAINER,
    command: ['/bin/sh', workspace.startScript(role)],
    volumeMounts: [settings.mount],
  };
  const jobManager = {
    containers: [
      { name: MAIN_CONTAINER, ports: Object.entries(PORTS).map(([name, containerPort]) => ({ name, containerPort })) },
    ],
    // The JobManager calls itself by this name, and should not have to wait for its own Service.
    hostAliases: [{ ip: '127.0.0.1', hostnames: [names.run(run.number)] }],
  };
  const spec = merge(
    template.spec,
    { initContainers: [inJobImage('install', ['install', `--role=${role}`])], containers: [main] },
    role === 'jobmanager' ? jobManager : {},
  );
  return { metadata: template.metadata, spec };
}

/** The pods that a run of the revision would have, for a dry run. */
export function samplePods(blueprint: Blueprint): DesiredObject[] {
  const { owner } = blueprint;
  return ROLES.map((role) => {
    const { metadata, spec } = podTemplate(blueprint, { number: 0, parallelism: 1, taskManagers: 1 }, role);
    return {
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: { labels: {}, ...metadata, name: new Names(owner).deployment(0, role), namespace: owner.namespace },
      spec,
    };
  });
}

function deployment(blueprint: Blueprint, run: RunShape, role: Role): DesiredObject {
  const { owner } = blueprint;
  const names = new Names(owner);
  return {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata: metadataOf(owner, names.deployment(run.number, role), { ...runLabels(run), [LABELS.component]: role }),
    spec: {
      replicas: role === 'jobmanager' ? 1 : run.taskManagers,
      // Two JobManagers at once would run the job twice.
      strategy: { type: 'Recreate' },
      selector: { matchLabels: { ...selectorOf(owner, role), ...runLabels(run) } },
      template: podTemplate(blueprint, run, role),
    },
  };
}

/** In the order to make them. Each run has a Service of its own, so an old TaskManager can never join a new job. */
export function runObjects(blueprint: Blueprint, run: RunShape): DesiredObject[] {
  const { owner } = blueprint;
  const names = new Names(owner);
  const selector = selectorOf(owner, 'jobmanager');
  const internal = { selector: { ...selector, ...runLabels(run) }, publishNotReadyAddresses: true };
  return [
    runConfigMap(owner, run),
    service(metadataOf(owner, names.run(run.number), runLabels(run)), internal, ['rpc', 'blob']),
    ...ROLES.map((role) => deployment(blueprint, run, role)),
    service(metadataOf(owner, names.rest), { selector }, ['rest']),
  ];
}
