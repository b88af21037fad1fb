// What the page "Operating a job" tells a user to do, done by one who holds only the role `edit`.
import { expect, test } from 'vitest';
import { Namespace } from '../e2e/namespace.js';
import { tenantOf } from '../e2e/tenant.js';
import { fixture, pyflinkctl } from '../support/cli.js';
import { jobManifest, scriptSpec, udfProgram } from '../support/manifests.js';
import { scratch } from '../support/scratch.js';
import { eventually } from '../support/wait.js';

async function commandsIn(ns: Namespace) {
  const env = await tenantOf(ns);
  return async (args: string) => {
    const { exitCode, stdout, all } = await pyflinkctl(args.split(' '), { env });
    expect(exitCode, all).toBe(0);
    console.log(`pyflinkctl ${args}\n${stdout.slice(-3000)}`);
    return stdout;
  };
}

test('a bad record is seen in the crash loop and without pods, and is then set aside', async () => {
  const ns = await Namespace.create();
  const done = await commandsIn(ns);
  const spec = scriptSpec(fixture('records/one_bad_number.py'), {
    job: { args: ['150'], stableAfterSeconds: 1 },
    storage: { url: 'file:///state', checkpointInterval: '2s' },
    podTemplate: await ns.sharedVolume(),
  });
  await ns.apply(jobManifest('numbers', spec));
  const { error } = await ns.reaches('numbers', { error: { reason: 'UdfFailed' } });
  expect(error?.message).toMatch(/Count.process_element, in the operator "count".*records numbers --failed/);
  const failure =
    /failed the job .*\n {2}key +'all'\n {2}takes +\{'n': 150, 'card': 'private-150'\}\n[^]*not this one$/;
  expect(await done('records numbers --failed')).toMatch(failure);
  const logs = (await done('logs numbers')).replace(/^counted .*\n?/gm, '');
  expect(logs).toMatch(/line \d+, in process_element\n.*\nValueError: not this one/);
  expect(logs).not.toMatch(/grpc|org\.apache|apache_beam/i);

  await done('suspend numbers');
  await expect.poll(() => ns.pods('numbers'), { timeout: 300_000, interval: 1000 }).toEqual([]);
  expect(await done('records numbers --failed')).toMatch(failure);
  expect(await done('logs numbers --run 1 --timestamps')).toMatch(/^\d{4}-\S+ .*ValueError: not this one/m);

  await ns.patch('numbers', { python: { skipFailedRecords: { perHour: 1 } } });
  await done('resume numbers');
  await ns.ready('numbers', { skippedRecords: { count: 1 }, memory: { pods: [{}, {}] } });
  await eventually(async () => {
    expect(await ns.logs('numbers', 'taskmanager')).toContain('counted 149 as 149\ncounted 151 as 150\n');
  });
  expect(JSON.parse(await done('records numbers --failed -o json'))).toMatchObject([{ skipped: true, key: "'all'" }]);
  const [pod] = await ns.pods('numbers', 'taskmanager');
  const { skippedRecords } = await ns.status('numbers');
  const files = `cat ${new URL(skippedRecords?.path ?? '').pathname}/*/*.jsonl`;
  expect(JSON.parse(await ns.kubectl('exec', pod?.metadata.name ?? '', '--', 'sh', '-c', files))).toMatchObject({
    input: { n: 150, card: 'private-150' },
  });
  expect(await done('records numbers --operator count --count 1')).toMatch(/gives +'counted \d+ as \d+'/);
  expect(await done('status numbers')).toMatch(/Skipped: +1 record[^]*taskManager has used up to \d+ MiB/);
  expect(await done('top numbers')).toMatch(/ONE MORE SLOT\n[^]*-taskmanager-\S+ +[\d.]+ .iB \(\d+%\) +2048\.0 MiB/);
  expect(await ns.events('numbers')).toContainEqual(expect.stringMatching(/^Warning RecordsSkipped/));
  expect(await ns.kubectl('get', 'pfj,events,configmaps', '--output=json')).not.toContain('private-150');
});

test('a crash names its signal and its line, and a batch job that stands still says where', async () => {
  const ns = await Namespace.create();
  const done = await commandsIn(ns);
  const hangs = udfProgram('import time\ntime.sleep(9999)').replace('in_streaming_mode', 'in_batch_mode');
  await ns.apply(
    jobManifest('crashes', scriptSpec(udfProgram('import ctypes\nctypes.string_at(0)'))),
    jobManifest('hangs', scriptSpec(hangs, { singlePod: {}, job: { progressDeadlineSeconds: 200 } })),
  );
  const crashed = await ns.ended('crashes');
  expect(crashed.error?.message).toMatch(/crashed with SIGSEGV .*\(main.py, line \d+\)/);
  expect(crashed.error?.traceback).toContain('line 7, in work');
  expect(await done('logs crashes')).toMatch(/killed by SIGSEGV.*\n[^]*line 7, in work/);
  const { error } = await ns.reaches('hangs', { error: { reason: 'NoProgress' } });
  expect(error?.message).toContain('stands in work (main.py, line 7)');
});

test('a pod is warned of before all slots have loaded their model, and the recommended size holds them', async () => {
  const ns = await Namespace.create();
  const done = await commandsIn(ns);
  const spec = scriptSpec(fixture('records/loads_a_model.py'), {
    job: { args: ['1'], parallelism: 4 },
    taskManager: { slots: 4 },
  });
  await ns.apply(jobManifest('scores', spec));
  const peak = async (check: object) =>
    (await ns.ready('scores', { memory: { pods: [{}, check] } })).memory?.pods[1] ?? expect.unreachable();
  const { recommended, warning } = await peak({ warning: expect.any(String) as string });
  expect(warning).toMatch(/will need \d+ MiB if each .* killed at 2Gi\. Raise .* fewer than its 4 slots/);
  expect(await done('top scores')).toContain('If each worker grows as large as the largest');
  expect(await done('status scores')).toMatch(/Warning: +A TaskManager has used/);
  expect(await ns.events('scores')).toContainEqual(expect.stringMatching(/^Warning MemoryLow/));

  await ns.patch('scores', { job: { args: ['4'] }, taskManager: { resources: { limits: { memory: recommended } } } });
  await eventually(async () => {
    expect((await peak({ limit: recommended })).pythonMiB).toBeGreaterThan(4 * 400);
  });
  expect(await done('status scores')).toMatch(/Running, Ready[^]* 0 restarts/);
  expect(await peak({ limit: recommended })).not.toHaveProperty('warning');
});

test('an async function that has no spare capacity is the bottleneck, and the autoscaler adds a task', async () => {
  const ns = await Namespace.create();
  const done = await commandsIn(ns);
  // One task answers six of the ten calls a second.
  const spec = scriptSpec(fixture('records/calls_a_model.py'), {
    job: { stableAfterSeconds: 1 },
    env: [{ name: 'CAPACITY', value: '3' }],
    python: { skipFailedRecords: { perHour: 5 } },
    autoscaler: { maxParallelism: 2, mode: 'advise' },
    storage: { url: 'file:///state', checkpointInterval: '10s' },
    podTemplate: await ns.sharedVolume(),
  });
  await ns.apply(jobManifest('model', spec));
  await ns.ready('model', { skippedRecords: { count: 1 } });
  await eventually(async () => {
    expect(await done('top model')).toMatch(/bottleneck is .*model/);
  });
  expect(await done('records model --operator model --count 1')).toMatch(/takes +Row\(n=\d+\)\n.*'scored \d+'/);
  expect(await done(`profile model --seconds 3 --output ${scratch()}/profile.svg`)).toContain('async_invoke');

  await ns.patch('model', { autoscaler: { mode: null } });
  await ns.ready('model', { parallelism: 2, autoscaler: { parallelism: 2 } });
  await eventually(async () => {
    expect(await done('logs model')).toMatch(/2> scored \d+/);
  });
});
