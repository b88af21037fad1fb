import { expect, test } from 'vitest';
import { Counter, flinkArtifact, JOB } from '../e2e/counter.js';
import { Namespace } from '../e2e/namespace.js';
import { s3Pod } from '../e2e/servers.js';

test('a job with its state on S3 and a standby JobManager loses and repeats nothing', async () => {
  const ns = await Namespace.create();
  const [flinkConfiguration, plugin] = await Promise.all([s3Pod(ns), flinkArtifact('flink-s3-fs-presto', '2.3.0')]);
  const storage = { url: 's3://state/flink/', checkpointInterval: '3s' };
  const counter = await Counter.start(ns, {
    storage,
    flinkConfiguration,
    plugins: [plugin],
    jobManager: { replicas: 2 },
  });
  const first = await ns.status(JOB);
  expect(first.lastCheckpoint?.path).toMatch(new RegExp(`^s3://state/flink/${ns.name}/${JOB}-[-\\w]+/checkpoints/1/`));

  const leaders = await ns.kubectl('get', 'configmaps', '--selector=type=flink-native-kubernetes', '--output=json');
  await counter.kill('jobmanager', (ip = '') => leaders.includes(`http://${ip}:8081`));
  await counter.recovers('first', first);

  expect((await counter.change('second')).job?.restoredFrom).toMatch(/^s3:.*\/savepoints\/1-stop\//);
  expect((await counter.change('third', { upgradeMode: 'last-state' })).job?.restoredFrom).toMatch(
    /^s3:.*\/checkpoints\/2\//,
  );
  await counter.verify();
});
