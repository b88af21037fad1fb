import { expect, test } from 'vitest';
import type { V1Deployment } from '../../src/api/kubernetes.js';
import { specSchema } from '../../src/api/spec/spec.js';
import { inOneJvm } from '../../src/cli/local/one-jvm.js';
import { outOfMemory } from '../../src/flink/diagnose/memory-causes.js';
import { jvmSizes, processorsOf, pythonBytes, sizingOf } from '../../src/flink/launch/memory.js';
import { revisionOf } from '../../src/formats/revision.js';
import { slotsOf, widthOf } from '../../src/formats/width.js';
import { outlineOf, runObjects } from '../../src/resources/run-objects.js';
import { parseQuantity } from '../../src/values/quantity.js';

const given = (fields: object) => ({ job: { script: 'a.py' }, storage: { url: 's3://a' }, singlePod: {}, ...fields });
const specWith = (fields: object = {}) => specSchema.parse(given(fields));
const revisionWith = (fields: object = {}) => revisionOf(specWith(fields), new Map(), { image: 'flink' });

test("a run has one Deployment, with both roles' templates and ports, and the outline agrees", () => {
  const labelled = (name: string) => ({ podTemplate: { metadata: { labels: { [name]: 'yes', last: name } } } });
  const revision = revisionWith({ metrics: true, jobManager: labelled('head'), taskManager: labelled('tasks') });
  const owner = { name: 'job', namespace: 'team', uid: '00000000-0000-0000-0000-000000000001' };
  const run = { number: 1, jobManagers: 1, ...widthOf(revision.spec, 3), restore: { folders: [], sinceRun: 1 } };
  const deployments = runObjects({ owner, revision, toolImage: { image: 'tool' } }, run).filter(
    ({ kind }) => kind === 'Deployment',
  ) as V1Deployment[];
  expect(outlineOf(owner, run).filter(({ kind }) => kind === 'Deployment')).toMatchObject(
    deployments.map(({ metadata }) => ({ name: metadata?.name, replicas: 1 })),
  );
  expect(deployments).toHaveLength(1);
  const { metadata, spec } = deployments[0]?.spec?.template ?? {};
  expect(metadata?.labels).toMatchObject({ head: 'yes', tasks: 'yes', last: 'tasks' });
  expect(spec?.containers[0]?.resources).toEqual({
    requests: { cpu: '100m', memory: '1Gi' },
    limits: { memory: '1Gi' },
  });
  expect(spec?.containers[0]?.ports?.map(({ name }) => name).join()).toBe(
    'metrics,rpc,blob,rest,worker-metrics,task-metrics',
  );
});

test('the layout is part of a revision', () => {
  expect(revisionWith().id).not.toBe(revisionWith({ singlePod: undefined }).id);
});

test('the one TaskManager has the slots of the whole job, or more if the spec asks', () => {
  expect([slotsOf(specWith(), 3), slotsOf(specWith({ taskManager: { slots: 5 } }), 3)]).toEqual([3, 5]);
});

test.each([
  ['autoscaler', { autoscaler: { maxParallelism: 2 } }],
  ['jobManager.replicas above 1', { jobManager: { replicas: 2 } }],
  ['taskManager.spares', { taskManager: { spares: 1 } }],
])('%s is refused by name', (name, fields) => {
  expect(specSchema.safeParse(given(fields)).error?.message).toContain(`${name} needs more than one pod`);
});

test.each(['768Mi', '1Gi', '1700Mi', '1800Mi', '16Gi'])(
  'a JVM in %s leaves room for Python, and has a heap',
  (memory) => {
    const spec = specWith({ singlePod: { resources: { limits: { memory } } } });
    const { options } = jvmSizes(spec, 'jobmanager');
    const parts = ['heap.size', 'off-heap.size', 'jvm-metaspace.size', 'jvm-overhead.max'];
    const sizes = parts.map((part) => parseInt(options[`jobmanager.memory.${part}`] ?? ''));
    const left = (parseQuantity(memory) - pythonBytes(spec, 'taskmanager')) / 2 ** 20;
    expect(sizes.reduce((sum, size) => sum + size)).toBe(Math.floor(left));
    expect(sizes[0]).toBeGreaterThan(100);
  },
);

test.each([
  [{}, 1, 2],
  [{}, 4, 5],
  [{ resources: { requests: { cpu: '7500m' } } }, 1, 8],
  [{ resources: { limits: { cpu: 4 } } }, 1, undefined],
  [undefined, 1, undefined],
])('the JVM of %j with %i slots is told of so many processors: %s', (singlePod, slots, processors) => {
  expect(processorsOf(specWith({ singlePod }), slots)).toBe(processors);
});

test('a lack of memory names the field that gives more', () => {
  expect(outOfMemory('It', 'taskmanager', sizingOf(specWith())).message).toMatch(/is 1Gi, .* spec.singlePod.resources/);
});

test.each<[object, number, number | undefined]>([
  [{}, 3, 1536 + 3 * 2048],
  [{ python: { executionMode: 'thread' }, taskManager: { slots: 2 } }, 2, 1536 + 2048],
  [{ python: { executionMode: 'thread' } }, 2, undefined],
  [{ flinkConfiguration: { env: { 'java.opts.taskmanager': '-Da=b' } } }, 1, undefined],
  [{ singlePod: {} }, 2, 1024],
])('a local run of %j at a parallelism of %i has one JVM of so many MiB: %s', (fields, parallelism, mebibytes) => {
  const spec = inOneJvm(specWith({ singlePod: undefined, ...fields }), parallelism);
  expect(spec.singlePod && parseQuantity(sizingOf(spec).memory.jobmanager) / 2 ** 20).toBe(mebibytes);
});
