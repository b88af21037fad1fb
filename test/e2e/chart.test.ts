// The operator's chart, as far as no job has to run.
import { expect, onTestFinished, test } from 'vitest';
import { OPERATOR_NAMESPACE, OTHER_OPERATOR } from '../cluster/cluster.js';
import { helm, kubectl } from '../cluster/tools.js';
import { LIMIT_CASES, LIMITS } from '../fixtures/limit-cases.js';
import { jobManifest, yamlOf } from '../support/manifests.js';
import { inProject } from '../support/paths.js';
import { eventually } from '../support/wait.js';
import { Namespace } from './namespace.js';
import { promtool } from './prometheus.js';

const rendered = (values: object, ...templates: string[]) =>
  helm(
    [
      'template',
      'trial',
      inProject('charts/pyflink-operator'),
      '--values=-',
      ...templates.map((name) => `--show-only=templates/${name}.yaml`),
    ],
    JSON.stringify(values),
  );

const answerTo = (call: Promise<string>) =>
  call.then(
    () => 'taken',
    (error: unknown) => (error as { stderr: string }).stderr,
  );

test('the admission policy refuses what the operator would, and nothing else', async () => {
  const spaces = Object.fromEntries(
    await Promise.all(Object.keys(LIMITS).map(async (key) => [key, await Namespace.create()] as const)),
  );
  const space = (key: string) => spaces[key] ?? expect.unreachable();
  const namespaces = Object.fromEntries(Object.entries(LIMITS).map(([key, limits]) => [space(key).name, { limits }]));
  // No operator looks after these, and no other policy covers them.
  const job = (fields: object) => ({
    ...jobManifest('job', { job: { script: 'a.py' }, ...fields }),
    metadata: { name: 'job', labels: { [OTHER_OPERATOR]: 'none' } },
  });
  const tryOut = (limits: string, fields: object) =>
    answerTo(space(limits).applyText(yamlOf(job(fields)), '--dry-run=server', '--server-side'));
  await space('unset').apply(job({ podTemplate: { spec: { hostPID: true } } }));

  const policy = await rendered({ watch: { namespaces: Object.keys(namespaces) }, namespaces }, 'admission-limits');
  await kubectl(['apply', '--server-side', '--filename=-'], policy);
  onTestFinished(async () => {
    await kubectl(['delete', '--filename=-'], policy);
  });
  await eventually(async () => {
    expect(await tryOut('strict', { image: 'other' })).toContain('is not allowed');
  });

  // A job from before a limit can still be suspended and deleted, but not changed.
  expect(await answerTo(space('unset').patch('job', { restartNonce: 1 }))).toContain('hostPID is not allowed');
  expect(await answerTo(space('unset').patch('job', { job: { args: ['a'] } }))).toContain('hostPID is not allowed');
  for (const state of ['suspended', 'running']) await space('unset').patch('job', { job: { state } });
  await space('unset').kubectl('delete', 'pfj', 'job');

  for (const [limits, fields, words] of LIMIT_CASES)
    expect.soft(await tryOut(limits, fields), `${limits}: ${JSON.stringify(fields)}`).toContain(words ?? 'taken');
  expect(await tryOut('unset', { storage: {} })).toContain('no default storage');
  await space('strict').apply(job({}));
  expect(await answerTo(space('strict').kubectl('scale', 'pfj/job', '--replicas=5'))).toContain('(the most: 4)');
  await space('strict').kubectl('scale', 'pfj/job', '--replicas=4');
});

test.each([
  [{ limit: {} }, 'limit'],
  [{ limits: { maxMemory: '4GB' } }, 'maxMemory'],
  [{ image: { digest: 'abc' } }, 'digest'],
  [{ namespaces: { a: { defaults: { storageUrl: 'bucket' } } } }, 'storageUrl'],
  [{ defaults: { flinkConfiguration: { 'parallelism.default': 2 } } }, 'parallelism.default'],
])('Helm refuses the values %j', async (values, words) => {
  expect(await answerTo(rendered(values))).toContain(words);
});

test("the cluster takes the operator's pods with every value set", async () => {
  const values = {
    replicas: 2,
    imagePullSecrets: [{ name: 'a' }],
    nodeSelector: { a: 'b' },
    tolerations: [{ operator: 'Exists' }],
    topologySpreadConstraints: [{ maxSkew: 1, topologyKey: 'zone', whenUnsatisfiable: 'ScheduleAnyway' }],
    priorityClassName: 'system-cluster-critical',
    podLabels: { a: 'b' },
    podAnnotations: { a: 'b' },
  };
  const objects = await rendered(values, 'deployment', 'disruption-budget');
  const { items } = JSON.parse(
    await kubectl(['apply', '--dry-run=server', '--output=json', '--filename=-'], objects),
  ) as { items: object[] };
  const { replicas, podLabels: labels, podAnnotations: annotations, ...spec } = values;
  expect(items).toMatchObject([
    { spec: { replicas, template: { metadata: { labels, annotations }, spec } } },
    { spec: { maxUnavailable: 1 } },
  ]);
});

test('the operator may not read Secrets', async () => {
  const asOperator = `--as=system:serviceaccount:${OPERATOR_NAMESPACE}:pyflink-operator`;
  await expect(kubectl(['get', 'secrets', '--all-namespaces', asOperator])).rejects.toThrow('forbidden');
});

test.each([
  ['view', 'yes no no no'],
  ['edit', 'yes yes yes no'],
  ['admin', 'yes yes yes no'],
])('the role %s may read, apply, scale, and write the status: %s', async (role, answers) => {
  const ns = await Namespace.create();
  await ns.kubectl('create', 'rolebinding', role, `--clusterrole=${role}`, '--user=someone');
  const may = (verb: string, subresource = '') =>
    ns
      .kubectl('auth', 'can-i', verb, 'pyflinkjobs.pyflink.dev', `--subresource=${subresource}`, '--as=someone')
      .catch(() => 'no');
  await eventually(async () => {
    expect(
      (await Promise.all([may('watch'), may('patch'), may('patch', 'scale'), may('update', 'status')])).join(' '),
    ).toBe(answers);
  });
});

test('each alert fires when it should', async () => {
  expect((await promtool('test', 'rules', inProject('test/fixtures/alerts.yaml'))).stdout).toContain('SUCCESS');
});
