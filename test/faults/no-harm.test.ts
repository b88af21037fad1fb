// One stateful job among failing neighbours, from its first start to its return after a deletion.
import { expect, test } from 'vitest';
import type { Lock } from '../../src/formats/lock.js';
import { sameState } from '../../src/values/locations.js';
import { onFileServer, publish } from '../cluster/file-server.js';
import { runtimeImage } from '../cluster/images.js';
import { digestReference } from '../cluster/node-images.js';
import { secret } from '../support/manifests.js';
import { eventually } from '../support/wait.js';
import { existsOnNode } from '../e2e/counter.js';
import { condition, Namespace } from '../e2e/namespace.js';
import { ingressWebhookDown, injectSidecar } from '../e2e/neighbours.js';
import { STORAGE, Tally } from '../e2e/tally.js';

test('a job outlasts a source that is away and a webhook that is down, and its state a foreground deletion', async () => {
  const ns = await Namespace.create();
  const tally = new Tally(ns);
  const source = () => publish(`${ns.name}/util.py`, 'NAME = 1');
  await injectSidecar(ns);
  await ns.apply({
    ...secret('registry', { '.dockerconfigjson': '{"auths": {}}' }),
    type: 'kubernetes.io/dockerconfigjson',
  });
  await eventually(() =>
    ns.kubectl('patch', 'serviceaccount', 'default', '--patch={"imagePullSecrets": [{"name": "registry"}]}'),
  );
  const fields = {
    job: { savepointOnDeletion: true },
    // With a copy in the storage, new pods would not miss the source.
    storage: { ...STORAGE, id: 'orders', keepDependencies: false },
    python: { files: [{ url: await source() }] },
    podTemplate: await ns.sharedVolume(),
  };
  await ns.apply(tally.manifest(fields));
  await tally.stable();

  // Its pods run the locked digest on the locked architecture, with the default account's pull secret.
  const { image } = JSON.parse(await ns.lock(tally.name)) as Lock;
  const [tag, byDigest] = [await runtimeImage(), await digestReference(await runtimeImage())];
  expect(image).toEqual({
    id: byDigest,
    reference: byDigest.replace(/^[^@]*/, tag),
    architecture: expect.stringMatching(/^(amd|arm)64$/) as string,
  });
  const spec = {
    imagePullSecrets: [{ name: 'registry' }],
    nodeSelector: { 'kubernetes.io/arch': image?.architecture },
    containers: [{ name: 'mesh' }, { image: image?.reference }],
  };
  const pods = await ns.pods(tally.name);
  expect(pods).toMatchObject([{ spec }, { spec }]);

  // One job holds an id at a time.
  await ns.apply(new Tally(ns, 'rival').manifest(fields));
  await ns.reaches('rival', { error: { reason: 'StorageIdTaken' } });
  await ns.kubectl('delete', 'pfj', 'rival');

  const mendWebhook = await ingressWebhookDown(ns);
  await onFileServer(`rm ${ns.name}/util.py`);
  await ns.patch(tally.name, { ingress: { template: 'tally.example.com' } });
  await ns.kubectl('scale', 'pfj', tally.name, '--replicas=2');
  const blocked = await ns.reaches(tally.name, {
    phase: 'Running',
    run: { number: 1 },
    error: { reason: 'SourceNotFound', message: expect.stringContaining('The job is left as it is') as string },
    exposure: { failure: { reason: 'ClusterError' } },
  });
  expect(condition(blocked, 'Stalled')).toBe('True');
  expect((await tally.savepoint(1)).run).toMatchObject({ number: 1, tasks: { up: true } });
  await tally.countsOn('first');

  await source();
  await ns.reaches(tally.name, {
    parallelism: 2,
    run: { stable: true },
    error: { reason: 'ClusterError', message: expect.stringContaining('failed calling webhook') as string },
  });
  await tally.keptItsCount('first');
  await mendWebhook();
  await tally.stable();
  expect(await ns.kubectl('get', 'ingress', '--output=name')).toContain('tally-rest');

  await tally.countsOn('first');
  await ns.kubectl('delete', 'pfj', tally.name, '--cascade=foreground');
  expect((await ns.objects()).filter((name) => !name.includes('webhook'))).toEqual([]);
  const last = (await ns.events(tally.name)).flatMap(
    (event) => /SavepointCompleted: .* (\S+-stop\/\S+)/.exec(event)?.[1] ?? [],
  );
  expect(await Promise.all(last.map(existsOnNode))).toEqual([true, true]);

  await ns.apply(tally.manifest(fields));
  const { job } = await tally.stable();
  expect([last.some((path) => sameState(path, job?.restoredFrom)), job?.restoredFrom?.includes('/1-stop/')]).toEqual([
    true,
    false,
  ]);
  await tally.keptItsCount('first');
});
