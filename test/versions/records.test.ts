// Records, bad records and the local loop on each Flink.
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { topScreen } from '../../src/cli/cluster/top.js';
import { Profile } from '../../src/cli/profile/profile.js';
import { withSample } from '../../src/flink/watch/load-monitor.js';
import { busyOf, windowOf } from '../../src/flink/watch/load.js';
import { readSample, type Sample } from '../../src/flink/watch/samples.js';
import { PROFILE_SCRIPT } from '../../src/formats/pod-layout.js';
import { FLINK_VERSIONS, isBefore } from '../../src/values/versions.js';
import { fixture, output, run } from '../support/cli.js';
import { localJob } from '../support/local-flink.js';
import { scriptSpec } from '../support/manifests.js';
import { expectSamples, expectSkipping, freshRun, storedIn } from '../support/records-jobs.js';
import { scratch } from '../support/scratch.js';
import { eventually } from '../support/wait.js';
import { expectReloads } from '../support/watched-job.js';

describe.each(process.env.FLINK_VERSIONS?.split(',') ?? FLINK_VERSIONS)('Flink %s', (version) => {
  const flags = [`--flink-version=${version}`];
  const hasAsync = !isBefore(version, '2.2');

  test.each(['process', 'thread'])('records are sampled in %s mode', (mode) =>
    expectSamples(version, mode, { withAsync: hasAsync && mode === 'process' }),
  );
  test.each(['process', 'thread'])('bad records are skipped in %s mode', (mode) => expectSkipping(version, mode));
  test('run --watch keeps the state', () => expectReloads(version));

  test('in thread mode, a keyed function fails on its bad record and says why', async () => {
    const python = { executionMode: 'thread', skipFailedRecords: { perHour: 10 } };
    const { stderr } = await run(scriptSpec(fixture('records/bad_records.py'), { python }), { flags });
    expect(stderr).toMatch(/^UdfFailed: .*a negative amount.*not skipped, since thread mode cannot take back/m);
  });

  test('a batch job with more timers than Flink can take at once ends', async () => {
    const windows = await output(scriptSpec(fixture('records/batch_windows.py')), { flags });
    expect([windows.length, windows.reduce((sum, line) => sum + Number(line), 0)]).toEqual([450, 3000]);
  });

  test.skipIf(isBefore(version, '2.3'))('an async SQL function gets its own rows, and skips a bad one', async () => {
    const spec = scriptSpec(fixture('records/async_query.py'), { python: { skipFailedRecords: { perHour: 1 } } });
    const { stdout, stderr, all } = await run(spec, { flags });
    expect(stdout.split('\n').sort(), all).toEqual(['+I[1, 6]', '+I[2, null]', '+I[3, -6]']);
    expect(stderr).toMatch(/Skipped a record, on which score .* raised ZeroDivisionError.*\n +2$/m);
  });

  test.runIf(hasAsync)('an async function that mostly waits is no bottleneck, and shows its line', async () => {
    const storage = scratch();
    const spec = scriptSpec(fixture('records/calls_a_model.py'), { python: { skipFailedRecords: { perHour: 1 } } });
    const job = await localJob(spec, { version });
    const flink = await job.start({ ...freshRun(storage), checkpointInterval: '30s', autoscaled: true });
    const question = { urls: [flink.url], jobId: (await flink.job()).replace('/jobs/', '') };
    await expect.poll(() => flink.taskManager.output, { timeout: 300_000 }).toMatch(/scored 6\n[^]*scored 8\n/);
    expect(storedIn(storage, 'skipped')).toMatchObject([{ operator: 'model', shown: { input: 'Row(n=7)' } }]);
    let samples: Sample[] = [];
    await eventually(async () => {
      await sleep(3000);
      samples = withSample(samples, await readSample(question, samples.at(-1)));
      const load = windowOf(samples)?.whole ?? expect.unreachable();
      const model = load.vertices.find(({ name }) => name.includes('model')) ?? expect.unreachable();
      expect(model.rate, topScreen(load)).toBeCloseTo(10, -1);
      expect(busyOf(model, load), topScreen(load)).toBeLessThan(0.4);
      expect(topScreen(load)).toContain('No operator is a bottleneck');
      console.log(topScreen(load));
    }, 150);
    const profile = new Profile();
    const script = path.join(flink.taskManager.folder, PROFILE_SCRIPT);
    for await (const line of execa`sh ${script} 5`) profile.add('one', line);
    const waiting = profile.hottest().find(({ name }) => name === 'async_invoke (main.py:13)');
    expect(waiting?.total, JSON.stringify(profile.hottest())).toBeGreaterThan(profile.root.value / 2);
  });
});
