import { expect, onTestFinished, test } from 'vitest';
import { onMachine } from '../cluster/machine.js';
import { killProcess, onNode } from '../e2e/counter.js';
import { Namespace } from '../e2e/namespace.js';
import { jobManifest, scriptSpec, udfProgram } from '../support/manifests.js';
import { eventually } from '../support/wait.js';
import { scaleOperator } from './operator.js';

test('with HA, endings that the operator missed are recorded, and only a restart policy runs a job again', async () => {
  const ns = await Namespace.create();
  const common = {
    storage: { url: 'file:///state', checkpointInterval: '2s' },
    podTemplate: await ns.sharedVolume(),
    flinkConfiguration: { 'restart-strategy.type': 'none' },
  };
  const gate = `/state/${ns.name}/go`;
  const waits = `import os, time\nwhile not os.path.exists("${gate}"): time.sleep(0.5)\nreturn 1`;
  const failsOnce = `import os\nif os.path.exists("${gate}") and not os.path.exists("${gate}ne"):\n    open("${gate}ne", "w"); raise ValueError("once")\nreturn 2`;
  await ns.apply(
    jobManifest('finishes', scriptSpec(udfProgram(waits), common)),
    jobManifest(
      'fails',
      scriptSpec(udfProgram(failsOnce, { endless: true }), { ...common, job: { restartPolicy: 'OnFailure' } }),
    ),
  );
  const statuses = [await ns.ready('finishes'), await ns.ready('fails', { lastCheckpoint: { run: 1 } })];

  onTestFinished(() => scaleOperator(1));
  await scaleOperator(0);
  await onMachine('touch', onNode(`file:${gate}`));
  for (const [index, job] of ['finishes', 'fails'].entries()) {
    await eventually(async () => {
      expect((await onMachine('ls', onNode(`${statuses[index]?.run?.storage ?? ''}/ha/1/results`))).stdout).toMatch(
        /^[0-9a-f]+\.json$/,
      );
    });
    const [pod] = await ns.pods(job, 'jobmanager');
    await killProcess(`POD_NAME=${pod?.metadata.name ?? ''}`, 'java$');
  }
  await scaleOperator(1);

  expect((await ns.ended('finishes')).phase).toBe('Finished');
  expect((await ns.logs('finishes', 'taskmanager')).match(/^\+I\[1\]/gm)).toHaveLength(1);
  const { history } = await ns.ready('fails', { run: { number: 2 } });
  expect(history).toMatchObject([
    { outcome: 'UdfFailed' },
    { cause: 'Recovery', restoredFrom: expect.stringContaining('/checkpoints/1/') as string },
  ]);
});

test('with storage, a second job and a program without one are named', async () => {
  const ns = await Namespace.create();
  const common = { storage: { url: 'file:///state' }, podTemplate: await ns.sharedVolume() };
  const twice = `${udfProgram('return 1', { endless: true })}env.execute_sql("INSERT INTO sink SELECT work(n) FROM numbers")`;
  await ns.apply(jobManifest('twice', scriptSpec(twice, common)), jobManifest('idle', scriptSpec('', common)));
  expect((await ns.ended('twice')).error?.message).toContain('may execute one job only');
  await ns.reaches('idle', { error: { reason: 'NoJobSubmitted' } });
});
