// `run` and `submit --dry-run` with the flags of `flink run`.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fromBufferPromise } from 'yauzl';
import { zipOf } from '../support/archives.js';
import { pyflinkctl } from '../support/cli.js';
import { jobManifest, scriptSpec, udfProgram, yamlOf } from '../support/manifests.js';
import { mpmathCache } from '../support/packages.js';
import { scratch } from '../support/scratch.js';

test("run takes Flink's flags with Flink's meaning", async () => {
  const body = `import beside, extra, lib, mpmath, single
return [beside.A, extra.A, lib.A, single.A, open("d/data.txt").read(), mpmath.__version__, driver]`;
  const before = `import sys
settings = env.get_config()
driver = [sys.argv[1:], settings.get("parallelism.default", ""), settings.get("my.option", "")]`;
  const cwd = scratch({
    'jobs/main.py': udfProgram(body, { before }),
    'jobs/beside.py': 'A = "beside"',
    'src/lib/__init__.py': 'A = "lib"',
    'single.py': 'A = "single"',
    'data.zip': await zipOf({ 'data.txt': 'data', 'site/extra.py': 'A = "extra"' }),
    'requirements.txt': '-r base.txt',
    'base.txt': 'mpmath',
  });
  const flags = `-pyfs src,file://${cwd}/single.py --pyArchives data.zip#d -pyreq requirements.txt#${await mpmathCache()}
    -pypath d/site -pyexec python3 -p 2 -D taskmanager.numberOfTaskSlots=2 -Dmy.option=a=b -d -py jobs/main.py --output x -p 9`;
  const { stdout, exitCode, all } = await pyflinkctl(['run', ...flags.split(/\s+/)], { cwd });
  expect(exitCode, all).toBe(0);
  expect(stdout).toMatch(
    "+I[['beside', 'extra', 'lib', 'single', 'data', '1.1.0', [['--output', 'x', '-p', '9'], '2', 'a=b']]]",
  );
});

interface Printed {
  kind: string;
  metadata: { name: string; namespace?: string };
  data?: Record<string, string>;
  binaryData?: Record<string, string>;
  spec: { job: object; python: object };
}

async function dryRun(cwd: string, ...args: string[]) {
  const { stdout, stderr, exitCode } = await pyflinkctl(['submit', '--dry-run', '-o', 'json', ...args], { cwd });
  expect(exitCode, stderr).toBe(0);
  const printed = JSON.parse(stdout) as Printed & { items?: Printed[] };
  const items = printed.items ?? [printed];
  return { items, job: items.at(-1), stderr };
}

test('submit packs the code, without what git ignores, environments and hidden files', async () => {
  const unwanted = [
    '.env',
    'debug.log',
    'out/a.py',
    'pkg/local.py',
    'pkg/__pycache__/a.pyc',
    'env/pyvenv.cfg',
    'env/lib/a.py',
    'conda/conda-meta/a',
  ];
  const cwd = scratch({
    '.git/HEAD': '',
    '.gitignore': '*.log\r\n!kept.log\r\nout/\r\n',
    'shop/pkg/.gitignore': '/local.py',
    ...Object.fromEntries(
      [...unwanted, 'main.py', 'kept.log', 'local.py', 'pkg/a.py', 'requirements.txt'].map((name) => [
        `shop/${name}`,
        '',
      ]),
    ),
    'shop/dump.csv': randomBytes(300_000),
  });
  const args = ['-py', 'shop/main.py', '-pyreq', 'shop/requirements.txt'];
  const { items, job, stderr } = await dryRun(cwd, ...args);
  const zip = await fromBufferPromise(Buffer.from(items[0]?.binaryData?.['shop.zip'] ?? '', 'base64'));
  const names = [];
  for await (const { fileName } of zip.eachEntry()) names.push(fileName);
  expect(names).toEqual(['kept.log', 'local.py', 'main.py', 'pkg/a.py', 'requirements.txt']);
  expect(job).toMatchObject({
    metadata: { name: 'shop-main' },
    spec: { job: { script: 'main.py' }, python: { requirements: { file: { path: 'requirements.txt' } } } },
  });
  expect(stderr).toContain('too large to take unasked: dump.csv');

  // A file's time is no change.
  writeFileSync(`${cwd}/shop/main.py`, '');
  expect((await dryRun(cwd, ...args)).items).toEqual(items);
  const { stdout } = await pyflinkctl(['submit', '--dry-run', ...args], { cwd });
  expect((await pyflinkctl(['validate', '-f', '-'], { input: stdout })).all).toBe('shop-main is valid');
});

test('a flat folder stays readable, and flags lie over a manifest', async () => {
  const base = jobManifest('base', scriptSpec('', { job: { parallelism: 3 }, image: 'mine' }));
  const cwd = scratch({ 'code/a.py': 'print(1)\n', 'code/windows.py': '\ufeffa\r\n', 'job.yaml': yamlOf(base) });
  const { items, job } = await dryRun(cwd, '-f', 'job.yaml', '-pym', 'a', '-pyfs', 'code');
  expect([items[0]?.data, Object.keys(items[0]?.binaryData ?? {})]).toEqual([{ 'a.py': 'print(1)\n' }, ['windows.py']]);
  expect([job?.metadata, job?.spec]).toEqual([
    { name: 'base' },
    {
      image: 'mine',
      job: { module: 'a', parallelism: 3 },
      python: { files: [{ configMap: { name: items[0]?.metadata.name } }] },
    },
  ]);
});

test.each([
  ['-n team -py a.py', 'team', {}],
  ['-py a.py -n=team -name x', 'team', { args: ['-name', 'x'] }],
  ['-py a.py -n team x', 'team', { args: ['x'] }],
  ['-n team -s s3://b/s -n -py a.py', 'team', { allowNonRestoredState: true }],
  ['-s s3://b/s -py a.py -n x', undefined, { allowNonRestoredState: true, args: ['x'] }],
  ['-py a.py -- -n x --name y', undefined, { args: ['-n', 'x', '--name', 'y'] }],
])('-n in: submit %s', async (args, namespace, fields) => {
  const { job } = await dryRun(scratch({ 'a.py': '' }), ...args.split(' '));
  expect([job?.metadata.namespace, job?.spec.job]).toMatchObject([namespace, fields]);
});

test('what is too large needs an upload location', async () => {
  const cwd = scratch({ 'a.py': '', 'model.zip': randomBytes(2 << 20) });
  const args = ['-py', 'a.py', '-pyarch', 'model.zip#m'];
  const { exitCode, stderr } = await pyflinkctl(['submit', ...args], { cwd });
  expect([exitCode, stderr]).toEqual([2, expect.stringMatching(/model.zip is 2.0 MiB.*No upload location is set/)]);
  const { job } = await dryRun(cwd, '--upload', 's3://b/f/', ...args);
  expect(job?.spec.python).toMatchObject({
    archives: [{ url: expect.stringMatching(/^s3:..b.f.\w{64}.model.zip$/) as string, target: 'm' }],
  });
});
