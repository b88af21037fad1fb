// restore.py on an object store, with an entropy marker in the storage's URL.
import { randomUUID } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { localJob } from '../support/local-flink.js';
import { mavenJars } from '../support/maven.js';
import { hasSeen, named, rememberingSpec } from '../support/remembering-job.js';
import { s3Options, startS3 } from '../integration/servers/s3.js';

test('on S3 with entropy, checkpoints and savepoints are found under a storage.id, with changelog state', async () => {
  const [variables, jars] = await Promise.all([
    startS3({}),
    mavenJars(['org.apache.flink:flink-s3-fs-presto:2.3.0'], { alone: true }),
  ]);
  const plugins = readdirSync(jars).map((name) => ({ url: `file://${jars}/${name}` }));
  const job = await localJob({ ...rememberingSpec(), plugins }, { variables });
  const options = {
    ...s3Options(variables),
    's3.entropy.key': '_entropy_',
    'state.changelog.enabled': true,
  };
  async function newResource(runs: string, more: object = {}) {
    const storage = `s3://bucket/_entropy_/team/orders-${randomUUID()}`;
    const restore = { folders: [storage], sinceRun: 1, first: true };
    const changes = named(runs.slice(-1), { ...options, ...more });
    const run = await job.start({ number: 1, storage, storageId: 'x', restore }, changes);
    await hasSeen(run, runs);
    return run;
  }

  expect(await (await newResource('a')).stop()).toMatch(/^s3:\/\/bucket\/team\//);
  await (await newResource('ab', { 'state.checkpoints.create-subdir': false })).kill();
  await newResource('abc');
});
