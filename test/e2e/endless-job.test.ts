import { expect, test } from 'vitest';
import { OPERATOR_NAMESPACE } from '../cluster/cluster.js';
import { kubectl } from '../cluster/tools.js';
import { configMap, jobManifest, udfProgram } from '../support/manifests.js';
import { eventually } from '../support/wait.js';
import { condition, Namespace } from './namespace.js';

const job = 'endless';
const code = (word: string) =>
  configMap('code', {
    'main.py': udfProgram(`return ["${word}", *args]`, { endless: true, before: 'import sys; args = sys.argv[1:]' }),
  });

async function restartOperator() {
  const inOperatorNamespace = (...args: string[]) => kubectl([`--namespace=${OPERATOR_NAMESPACE}`, ...args]);
  const pod = await inOperatorNamespace('get', 'pods', '--output=name');
  const log = inOperatorNamespace('logs', '--follow', pod);
  await inOperatorNamespace('rollout', 'restart', 'deployment');
  await inOperatorNamespace('rollout', 'status', 'deployment', '--timeout=5m');
  return log;
}

test('an endless job stays Ready through what should not touch it, and follows what should', async () => {
  const ns = await Namespace.create();
  const podIds = async () =>
    (await ns.pods(job)).map(
      ({ metadata, status }) => `${metadata.uid}/${status?.containerStatuses?.[0]?.restartCount ?? ''}`,
    );
  await ns.apply(
    jobManifest(job, {
      job: { script: 'main.py', args: ['$(POD_NAME)', '', '-p'] },
      python: { files: [{ configMap: { name: 'code' } }] },
      jobManager: { resources: { limits: { memory: '768Mi' } } },
      taskManager: { slots: 2 },
    }),
  );
  await ns.reaches(job, { error: { reason: 'ConfigMapNotFound' } });
  await ns.apply(code('first'));
  const first = await ns.ready(job);
  await ns.printed(job, "+I[['first', '$(POD_NAME)', '', '-p']]");
  const pods = await podIds();

  // A new operator process, an edit of the metadata, a broken deploy and its undoing leave the pods alone.
  const log = await restartOperator();
  expect(log).toMatch(/"msg":"Stopped"}$/);
  expect(log).not.toContain('"level":"error"');
  await ns.kubectl('label', 'pfj', job, 'team=a');
  await ns.apply(configMap('code', { 'main.py': 'def broken(:' }));
  const refused = await ns.reaches(job, {
    phase: 'Running',
    revision: first.revision,
    error: { reason: 'SyntaxError' },
  });
  expect([condition(refused, 'Stalled'), condition(refused, 'Reconciling')]).toEqual(['True', undefined]);
  await ns.apply(code('first'));
  await ns.ready(job, { job: first.job, run: first.run });
  await ns.kubectl('delete', 'service', `${job}-rest`);
  await eventually(() => ns.kubectl('get', 'service', `${job}-rest`));
  expect(await podIds()).toEqual(pods);

  // An edit of its ConfigMap is an upgrade.
  await ns.apply(code('second'));
  const second = await ns.ready(job, { run: { number: 2 } });
  expect(second.revision).not.toBe(first.revision);
  await ns.printed(job, "+I[['second'");
  expect((await ns.events(job)).join('\n')).toContain('Normal Upgrading');

  // A rescale keeps the revision.
  await ns.kubectl('scale', 'pfj', job, '--replicas=3');
  await ns.ready(job, { revision: second.revision, parallelism: 3 });
  expect(await ns.pods(job, 'taskmanager')).toHaveLength(2);

  await ns.kubectl('delete', 'pfj', job);
  await expect.poll(() => ns.objects(), { timeout: 120_000 }).toEqual(['configmap/code']);
});
