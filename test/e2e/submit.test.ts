// A job's life through pyflinkctl, for a user who holds only the role `edit`.
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { pyflinkctl } from '../support/cli.js';
import { jobManifest, yamlOf } from '../support/manifests.js';
import { inProject } from '../support/paths.js';
import { freePort, scratch, writeFiles } from '../support/scratch.js';
import { eventually } from '../support/wait.js';
import { existsOnNode } from './counter.js';
import { Namespace } from './namespace.js';
import { countsOf, tenantOf } from './tenant.js';

const PROGRAM = readFileSync(inProject('charts/pyflink-job/files/main.py'), 'utf8')
  .replace(
    /^label = .*/m,
    'import logging, mpmath\nfrom pkg.words import label\nprint("From the driver", sys.argv[1:])',
  )
  .replace(
    '        yield',
    '        logging.warning("From a function")\n        print("Printed", label, "twice\\nover")\n        yield',
  );

test('submit, status, logs, ui, savepoint, an upgrade, a refusal, suspend, and a start from a savepoint', async () => {
  const ns = await Namespace.create();
  const env = await tenantOf(ns);
  const base = jobManifest('shop', {
    job: { script: 'any.py', stableAfterSeconds: 1 },
    podTemplate: await ns.sharedVolume(),
  });
  const cwd = scratch({
    'shop.py': PROGRAM,
    'pkg/words.py': 'label = "first"',
    'requirements.txt': 'mpmath==1.1.0',
    'base.yaml': yamlOf(base),
  });
  const ctl = (args: string) => pyflinkctl(args.split(' '), { cwd, env });
  const done = async (args: string) => {
    const { exitCode, stdout, all } = await ctl(args);
    expect(exitCode, all).toBe(0);
    return stdout;
  };
  const submit = (flags = '') =>
    `submit -f base.yaml --storage file:///state -Dexecution.checkpointing.interval=2s ${flags}-py shop.py -pyreq requirements.txt --day 1`;
  const counts = (label: string) => countsOf(() => done('logs shop'), label);

  expect(await done(submit())).toBe('shop is Running');
  const first = await counts('first');
  expect([await done('wait shop --for ready'), await done('__complete top sh')]).toEqual(['shop is Running', 'shop']);
  expect((await ctl('wait shop --for finished --timeout 2s')).stderr).toContain('The time is up');
  const followed = ctl('logs shop -f --tail 1');
  const page = ctl(`ui shop --port ${await freePort()}`);
  onTestFinished(() => {
    for (const each of [followed, page]) each.kill();
  });
  const address = new Promise<string>((resolve) =>
    page.stdout.once('data', (chunk: Buffer) => {
      resolve(chunk.toString().trim());
    }),
  );
  const runsInFlink = async () => (await fetch(`${await address}/jobs/overview`)).text();
  expect(await runsInFlink()).toContain('"state":"RUNNING"');

  const lines = new Set((await done('logs shop')).replace(/\d+$/gm, 'N').split('\n'));
  // mpmath has some warnings of its own.
  expect([...lines].filter((line) => !/SyntaxWarning|other is 0/.test(line)).sort()).toEqual([
    "From the driver ['--day', '1']",
    'Printed first twice',
    'WARN From a function',
    'first: N',
    'over',
  ]);
  expect(await done('logs shop --all --prefix')).toMatch(
    /^\[shop-\S+\/flink-main-container\] .* INFO +org.apache.flink/m,
  );
  expect(await done('records shop --count 1 --seconds 120 --operator count')).toMatch(
    /^Count.process_element in .*\n {2}key +0\n {2}takes +Row\(n=-?\d+\)\n {2}gives +'first: \d+'$/,
  );
  const savepoint = await done('savepoint pfj/shop');
  expect(await existsOnNode(savepoint)).toBe(true);
  expect(await done('status shop')).toMatch(
    /Phase: +Running, Ready[^]*Revision: [^]*Packages: +mpmath 1.1.0[^]*Checkpoint: [^]*Savepoint: +Manual[^]*Events:[^]*SavepointCompleted/,
  );

  writeFiles(cwd, { 'pkg/words.py': 'label = "second"' });
  expect(await done(submit())).toMatch(/^shop is Running, from the state at .*1-stop/);
  const second = await counts('second');
  expect(second[0]).toBeGreaterThan(Math.max(...first));
  expect(await eventually(runsInFlink)).toContain('"state":"RUNNING"');
  expect((await ctl(submit())).stderr).toContain('shop is unchanged');

  writeFiles(cwd, { 'pkg/words.py': 'label = (' });
  const refused = await ctl(submit());
  expect([refused.exitCode, refused.stderr]).toEqual([1, expect.stringMatching(/^SyntaxError: .*words.py, line 1/m)]);
  expect(await done('status shop')).toMatch(/Phase: +Running, Stalled\nCause: +SyntaxError.*\n +File .*words.py/);
  expect(await ctl('wait shop')).toMatchObject({
    exitCode: 1,
    stderr: expect.stringMatching(/^SyntaxError/m) as string,
  });
  expect(await done('suspend shop')).toBe('shop is Suspended');
  expect((await ctl('savepoint shop')).stderr).toContain('shop is Suspended');

  writeFiles(cwd, { 'pkg/words.py': 'label = "third"' });
  expect(await done(submit(`-s ${savepoint} `))).toBe(`shop is Running, from the state at ${savepoint}`);
  expect((await counts('third'))[0]).toBeLessThanOrEqual(second[0] ?? 0);
  expect(
    (await ns.kubectl('get', 'configmaps', '--selector=pyflink.dev/submitted', '--output=name')).split('\n'),
  ).toHaveLength(1);

  for (const [args, words] of [
    ['status shp', 'Did you mean shop?'],
    ['-n default status', 'forbidden'],
    ['status --context other', 'Give --context one of: team'],
    ['status --kubeconfig absent', 'There is no kubeconfig at absent'],
  ] as const) {
    const { failed, stderr } = await ctl(args);
    expect([failed, stderr.split('\n')]).toEqual([true, [expect.stringContaining(words)]]);
  }

  await ns.kubectl('delete', 'pfj', 'shop');
  const { exitCode, stdout } = await followed;
  expect([exitCode, stdout]).toEqual([0, expect.stringMatching(/^first: [^]*^second: [^]*^third: /m)]);
  await expect
    .poll(() => ns.kubectl('get', 'configmaps', '--output=name'), { timeout: 120_000 })
    .toBe('configmap/kube-root-ca.crt');
});
