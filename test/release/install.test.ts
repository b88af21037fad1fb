// The ways to install, upgrade and remove the cluster's own operator, under a job that runs throughout.
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { OPERATOR_NAMESPACE, up } from '../cluster/cluster.js';
import { operatorImage, runtimeImage } from '../cluster/images.js';
import { clusterEnv, helm, kubectl } from '../cluster/tools.js';
import { Namespace } from '../e2e/namespace.js';
import { countsOf } from '../e2e/tenant.js';
import { pyflinkctl } from '../support/cli.js';
import { inProject } from '../support/paths.js';

const COLUMNS = '/spec/versions/0/additionalPrinterColumns';

test('helm upgrade renews the CRD, helm uninstall leaves it and the jobs, and plain manifests take over', async () => {
  const ns = Namespace.default();
  // This namespace has a default storage, and so the job has state.
  const { exitCode, all } = await pyflinkctl(['submit', '--name', 'count', '-py', 'charts/pyflink-job/files/main.py'], {
    env: clusterEnv,
  });
  expect(exitCode, all).toBe(0);
  const highest = async () => Math.max(...(await countsOf(() => ns.logs('count', 'taskmanager'), 'count')));
  const pods = async () => (await ns.pods('count')).map(({ metadata }) => metadata.uid);
  const before = await pods();

  const patch = JSON.stringify([{ op: 'remove', path: COLUMNS }]);
  await kubectl(['patch', 'crd', 'pyflinkjobs.pyflink.dev', '--type=json', '--field-manager=helm', `--patch=${patch}`]);
  const release = ['pyflink-operator', `--namespace=${OPERATOR_NAMESPACE}`];
  await helm([
    'upgrade',
    ...release,
    inProject('charts/pyflink-operator'),
    '--reuse-values',
    '--force-conflicts',
    '--wait',
  ]);
  expect(await kubectl(['get', 'crd', 'pyflinkjobs.pyflink.dev', '--output=json'])).toContain(
    'additionalPrinterColumns',
  );

  const manifests = readFileSync(inProject('deploy/operator.yaml'), 'utf8')
    .replaceAll('pyflink-operator:0.1.0', await operatorImage())
    .replaceAll('pyflink-runtime:2.3.0', await runtimeImage());
  onTestFinished(async () => {
    await kubectl(['delete', '--ignore-not-found', '--filename=-'], manifests);
    await up();
  }, 600_000);
  await helm(['uninstall', ...release, '--wait']);
  const last = await highest();
  await expect.poll(highest, { timeout: 120_000 }).toBeGreaterThan(last);

  await kubectl(['apply', '--server-side', `--filename=${inProject('crds')}`, '--filename=-'], manifests);
  await ns.patch('count', { job: { savepointTriggerNonce: 1 } });
  await ns.reaches('count', { phase: 'Running', savepoints: [{ cause: 'Manual' }] });
  expect(await pods()).toEqual(before);
});
