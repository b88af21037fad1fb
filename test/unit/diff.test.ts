// `diff`, against the simulation. What it says of a restart is held to what the operator then does.
import { randomBytes } from 'node:crypto';
import { chmodSync, rmSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { jobFlags, SimulatedCli } from '../support/simulated-cli.js';
import { specSchema } from '../../src/api/spec/spec.js';
import { codeChanges, comparableFiles, notCompared } from '../../src/cli/diff/code.js';
import type { Comparison } from '../../src/cli/diff/compare.js';
import { filesOf } from '../../src/cli/diff/files.js';
import { packagesOf } from '../../src/cli/diff/packages.js';
import { configMap, jobManifest, scriptSpec, yamlOf } from '../support/manifests.js';
import { scratch } from '../support/scratch.js';
import { webServer } from '../support/web-server.js';

const PROJECT = {
  'main.py': 'import pkg\nprint(1)\n',
  'pkg/__init__.py': 'A = 1\n',
  'requirements.txt': 'mpmath==1.1.0\n',
};

async function submitted(files: Parameters<typeof scratch>[0] = PROJECT, flags = jobFlags()) {
  const cli = await SimulatedCli.start(scratch(files));
  await cli.exits(0, `submit ${flags}`);
  return cli;
}

test('a job that does not exist is all new, and nothing is written', async () => {
  const cli = await SimulatedCli.start(scratch(PROJECT));
  const { stdout } = await cli.exits(1, `diff --no-wait --timeout 1m ${jobFlags()}`);
  expect(stdout).toContain('--- /dev/null\n+++ b/pkg/__init__.py\n@@ -0,0 +1,1 @@\n+A = 1\n');
  expect(stdout).toMatch(/mpmath: \(none\) -> 1.1.0[^]*job.preflight: \(none\) -> true[^]*would be created/);
  expect(cli.writes).toEqual([]);
});

test('it shows code, packages and fields, and names the revision that submit then makes', async () => {
  const cli = await submitted({ ...PROJECT, 'model.bin': Buffer.from([0, 1]), 'old.py': 'gone\n', 'run.sh': 'a\n' });
  expect(await cli.exits(0, `diff ${jobFlags()}`)).toMatchObject({
    stdout: '',
    stderr: expect.stringContaining('Nothing would change') as string,
  });

  cli.write({
    'main.py': 'import pkg\nprint(2)\n',
    'requirements.txt': 'mpmath==1.2.1\nsix\n',
    'model.bin': Buffer.from([0, 2, 3]),
    'pkg/empty.py': '',
  });
  rmSync('old.py');
  chmodSync('run.sh', 0o755);
  const flags = jobFlags('sound', '-p 2 -Ds3.secret-key=hunter2hunter2');
  const writes = cli.writes.length;
  const { stdout } = await cli.exits(1, `diff ${flags}`);
  expect(cli.writes).toHaveLength(writes);
  await cli.exits(0, `submit ${flags}`);
  expect(stdout).toBe(`--- a/main.py
+++ b/main.py
@@ -1,2 +1,2 @@
 import pkg
-print(1)
+print(2)
Binary file model.bin differs: 2 bytes -> 3 bytes
--- a/old.py
+++ /dev/null
@@ -1,1 +0,0 @@
-gone
Empty file pkg/empty.py is added
--- a/requirements.txt
+++ b/requirements.txt
@@ -1,1 +1,2 @@
-mpmath==1.1.0
+mpmath==1.2.1
+six
File run.sh is now executable
Packages:
  mpmath: 1.1.0 -> 1.2.1
  six: (none) -> any version
Fields:
  flinkConfiguration.s3.secret-key: (none) -> "****"
  job.parallelism: 1 -> 2
The job would restart from a savepoint, as revision ${cli.world.status.revision ?? ''}.
`);
});

test.each([
  ['stableAfterSeconds', { job: { stableAfterSeconds: 9 } }, false],
  ['the interval of checkpoints', { storage: { url: 's3://bucket', checkpointInterval: '9s' } }, false],
  ['spares', { taskManager: { spares: 1 } }, false],
  ['the parallelism', { job: { parallelism: 2 } }, true],
  ['a variable', { env: [{ name: 'A', value: 'b' }] }, true],
])('it knows whether a change of %s restarts the job', async (_, change: { job?: object }, restarts) => {
  const manifest = ({ job, ...rest }: typeof change) => ({
    'job.yaml': yamlOf(
      jobManifest(
        'job',
        scriptSpec('pass', { job: { args: ['sound'], ...job }, storage: { url: 's3://bucket' }, ...rest }),
      ),
    ),
  });
  const cli = await submitted(manifest({}), '-f job.yaml');
  cli.write(manifest(change));
  const comparison = JSON.parse((await cli.exits(1, 'diff -f job.yaml -o json')).stdout) as Comparison;
  await cli.exits(0, 'submit -f job.yaml');
  expect([comparison.restarts, cli.world.status.run?.number !== 1]).toEqual([restarts, restarts]);
  expect(comparison.fields).not.toEqual([]);
});

test('a flat folder that becomes a zip in several ConfigMaps keeps the names of its files', async () => {
  const cli = await submitted({ 'main.py': 'print(1)\n' });
  cli.write({ 'data/weights.bin': randomBytes(1_500_000) });
  const { stdout } = await cli.exits(1, `diff ${jobFlags('sound', '--project .')}`);
  expect(stdout).toMatch(/^Binary file data\/weights.bin differs: none -> 1.4 MiB\nThe job would restart/);
});

test('what would be uploaded is named, and is neither sent nor shown as removed', async () => {
  const cli = await submitted();
  cli.write({ 'a.bin': randomBytes(600_000), 'b.bin': randomBytes(600_000) });
  // An upload would go to this endpoint, and so to no real bucket.
  const bucket = await webServer({});
  for (const [name, value] of Object.entries({
    AWS_ENDPOINT_URL: bucket.url,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_EC2_METADATA_DISABLED: 'true',
  }))
    vi.stubEnv(name, value);
  const { stdout, stderr } = await cli.exits(1, `diff ${jobFlags('sound', '--project . --upload s3://code/up')}`);
  expect(stdout).toMatch(/Not compared.*\n {2}spec.python.project is now at s3:\/\/code\/up\//);
  expect(stdout + stderr).not.toMatch(/\/dev\/null|Uploading|Packages/);
  expect(bucket.requests).toEqual([]);
});

test("a manifest's ConfigMap is compared with the cluster's", async () => {
  const spec = { job: { script: 'main.py', args: ['sound'] }, python: { files: [{ configMap: { name: 'code' } }] } };
  const manifest = (code: string) => ({
    'job.yaml': yamlOf(jobManifest('job', spec), configMap('code', { 'main.py': code })),
  });
  const cli = await submitted(manifest('one\n'), '-f job.yaml');
  cli.write(manifest('two\n'));
  expect((await cli.exits(1, 'diff -f job.yaml')).stdout).toMatch(/-one\n\+two\nThe job would restart without state/);
});

test('after a refusal, it compares with the code that still runs', async () => {
  const cli = await submitted();
  const { revision = '' } = cli.world.status;
  cli.write({ 'main.py': 'import pkg\nprint(2)\n' });
  await cli.exits(1, `submit ${jobFlags('unbuildable')}`);
  const { stdout } = await cli.exits(1, `diff ${jobFlags('unbuildable')}`);
  expect(stdout).toMatch(new RegExp(`^Compared with revision ${revision}[^]*-print\\(1\\)\n\\+print\\(2\\)`));
  expect(stdout).toMatch(/Fields:\n {2}job.args: \["sound"\] -> \["unbuildable"\]\n {2}restartNonce: .*\nThe job/);

  cli.write(PROJECT);
  expect((await cli.exits(1, `diff ${jobFlags()}`)).stdout).toMatch(/^Compared with .*\nThe job would not restart.\n$/);
});

test('no file can steer the terminal', async () => {
  const cli = await submitted();
  cli.write({ 'main.py': '\x1b[2J\x9b1m\u202e\tend\r\n', 'pkg/\x1b[1m\n.bin': Buffer.from([0]) });
  const { stdout } = await cli.exits(1, `diff ${jobFlags()}`);
  expect(stdout).toContain('+\\x1b[2J\\x9b1m\\u202e\tend\\x0d\n');
  expect(stdout.replace(/[\t\n]/g, '')).not.toMatch(/\p{C}/u);
});

test('every error exits with 2', async () => {
  const spec = { job: { script: 'main.py' }, python: { files: [{ configMap: { name: 'absent' } }] } };
  const cli = await SimulatedCli.start(scratch({ ...PROJECT, 'job.yaml': yamlOf(jobManifest('job', spec)) }));
  expect((await cli.exits(2, 'diff -py mian.py')).stderr).toContain('Did you mean main.py?');
  expect((await cli.exits(2, 'diff -f job.yaml')).stderr).toContain('there is no ConfigMap "absent"');
});

const version = (python: object) => ({
  spec: specSchema.parse({ job: { script: 'a.py' }, python }),
  configMaps: new Map(),
});

test('a source that only pods read is named without its login, unless its sha256 shows that it is the same', () => {
  const pinned = { url: 'https://host/a.py', sha256: 'a'.repeat(64) };
  const before = version({ files: [pinned, { git: { url: 'https://host/repo' } }, { secret: { name: 'keys' } }] });
  const after = version({
    files: [pinned, { git: { url: 'https://host/repo' } }, { url: 'https://me:pw@host/b.py?token=1' }],
  });
  expect(notCompared(before, after)).toEqual([
    'spec.python.files[2] was in the Secret keys',
    'spec.python.files[1] is still at https://host/repo',
    'spec.python.files[2] is now at https://host/b.py',
  ]);
});

test('a zip that is none, and a file that is changed throughout, get a line each', async () => {
  const lines = (word: string) => Array.from({ length: 3000 }, (_, index) => `${word} ${index}\n`).join('');
  const files = (word: string) => ({
    ...version({ files: [{ name: 'a.txt', inline: lines(word) }, { configMap: { name: 'c', key: 'code.zip' } }] }),
    configMaps: new Map([['c', { data: { 'code.zip': `PK\0${word}` } }]]),
  });
  expect(await codeChanges(...(await comparableFiles(files('old'), files('new'))))).toEqual([
    'File a.txt differs in too many lines to show: 25 KiB -> 25 KiB',
    'Binary file code.zip differs: 6 bytes -> 6 bytes',
  ]);
});

test.each([
  [
    'requirements.txt',
    '# a\n-i https://host\nA_b==1 \\\n  --hash=sha256:0  # why\nc[x]>=2\n',
    { 'a-b': '1', c: '[x]>=2' },
  ],
  ['uv.lock', '[[package]]\nname="a"\nversion="1"\n[[package]]\nname="a"\nversion="2"', { a: '1, 2' }],
  ['pylock.toml', '[[packages]]\nname="a"\nversion="1"', { a: '1' }],
  ['pyproject.toml', '[project]\ndependencies=["a<2"]', { a: '<2' }],
  ['Pipfile.lock', '{"default": {"a": {"version": "==1"}}}', { a: '1' }],
  ['poetry.lock', 'not = [toml', {}],
  [
    'environment.yml',
    'name: job\ndependencies:\n- python=3.10\n- conda-forge::gdal >=3\n- pip\n- pip: [a==1]',
    { python: '3.10', gdal: '>=3', pip: 'any version', a: '1' },
  ],
  [
    'pixi.lock',
    `environments:
- conda: https://host/c/linux-64/lib-a-1.2-h0_0.conda
- conda: https://host/c/linux-aarch64/lib-a-1.2-h1_0.conda
- conda: https://host/c/win-64/only-1-h1_0.conda
- pypi: https://host/p/b_c-2.0-py3-none-any.whl`,
    { 'lib-a': '1.2', 'b-c': '2.0' },
  ],
])('the packages of %s', async (name, inline, expected) => {
  const job = version({ requirements: { file: { name, inline }, packages: ['z'] } });
  expect(Object.fromEntries(await packagesOf(job.spec, await filesOf(job)))).toEqual({ ...expected, z: 'any version' });
});
