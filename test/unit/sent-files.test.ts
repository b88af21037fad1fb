// Which files of this machine `submit` sends, and what it says of the others.
import { symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SimulatedCli } from '../support/simulated-cli.js';
import { entryPath } from '../../src/dependencies/archives/paths.js';
import { configMap, jobManifest, secret, yamlOf } from '../support/manifests.js';
import { scratch } from '../support/scratch.js';
import { submissionIn } from '../support/submitted.js';

type Files = Parameters<typeof scratch>[0];

async function dryRunIn(folder: string, words: string) {
  const cli = await SimulatedCli.start(folder);
  const sent = submissionIn(await cli.exits(0, `submit --dry-run -o json ${words}`));
  return { ...sent, python: sent.job.spec.python };
}

const dryRun = (files: Files, words = '-py main.py') => dryRunIn(scratch({ 'main.py': '', ...files }), words);

const DOTTED = 'project.name = "a"\nproject.dependencies = ["six"]\n';

test.each([
  ['dotted keys', DOTTED],
  ['a quoted key', '[project]\n"dependencies" = ["six"]\n'],
  ['an inline table', 'project = { name = "a", dependencies = ["six"] }\n'],
  ["Poetry's table, with quotes", '[tool."poetry".dependencies]\nsix = "*"\n'],
  ['UTF-16', Buffer.from('\ufeff[project]\r\ndependencies = ["six"]\r\n', 'utf16le')],
  ['a dynamic version', '[project]\nname = "a"\ndynamic = ["version"]\n'],
  ['a mistake, which the preparation names', '[project\nname = "a"\n'],
])('a pyproject.toml with %s is the requirements file', async (_, text) => {
  const { python } = await dryRun({ 'pyproject.toml': text });
  expect(python.requirements).toEqual({ file: { path: 'pyproject.toml' }, optional: true });
});

test("a pyproject.toml with only tools' settings is not", async () => {
  const { python, stderr } = await dryRun({ 'pyproject.toml': '[tool.a]\nhelp = """\ndependencies = []\n"""\n' });
  expect(python.requirements).toBeUndefined();
  expect(stderr).not.toContain('Not installed');
});

const environment = (...pip: string[]) => `dependencies:\n  - python=3.11\n  - pip: ${JSON.stringify(pip)}\n`;
const CONTENTS: Partial<Record<string, string>> = {
  'environment.yml': environment('six'),
  'environment.yaml': environment('six'),
  'pyproject.toml': DOTTED,
  'setup.py': 'setup(install_requires=["six"])',
};

test.each([
  ['environment.yml', 'environment.yml', []],
  ['environment.yaml', 'environment.yaml', []],
  ['environment.yml conda-lock.yml', 'conda-lock.yml', []],
  ['environment.yml pixi.lock pixi.toml', 'pixi.lock', ['environment.yml']],
  ['requirements.txt conda-lock.yml', 'requirements.txt', ['conda-lock.yml']],
  ['pyproject.toml environment.yml', 'pyproject.toml', ['environment.yml']],
  ['uv.lock pyproject.toml setup.py requirements.txt', 'uv.lock', ['requirements.txt']],
  ['Pipfile Pipfile.lock', 'Pipfile.lock', []],
  ['uv.lock Pipfile Pipfile.lock', 'uv.lock', ['Pipfile.lock']],
  ['requirements.txt requirements.in', 'requirements.txt', []],
  ['Pipfile', undefined, ['Pipfile']],
  ['pixi.toml', undefined, ['pixi.toml']],
  ['setup.py', undefined, ['setup.py']],
])('of %s, %s is installed, and %j mentioned', async (names, taken, unused) => {
  const { python, stderr } = await dryRun(Object.fromEntries(names.split(' ').map((n) => [n, CONTENTS[n] ?? ''])));
  expect(python.requirements).toEqual(taken && { file: { path: taken }, optional: true });
  expect(stderr.match(/(?<=^Not installed: )\S+(?=\. )/gm) ?? []).toEqual(unused);
});

test('a file that the requirements take in is not called unused, nor is any when the command chooses', async () => {
  const files = { 'requirements.txt': '-e .\n', 'pyproject.toml': DOTTED, 'setup.py': CONTENTS['setup.py'] ?? '' };
  expect((await dryRun(files)).stderr).not.toContain('Not installed');
  for (const flags of ['--no-requirements', '-pyreq requirements.txt'])
    expect((await dryRun({ ...files, Pipfile: '' }, `${flags} -py main.py`)).stderr).not.toContain('Not installed');
});

test("an environment.yml that holds the job's own settings is no requirements file", async () => {
  const { python, stderr } = await dryRun({ 'environment.yml': 'broker: kafka:9092\n' });
  expect(python.requirements).toBeUndefined();
  expect(stderr).not.toContain('environment.yml.');
});

test("conda's file makes a folder a project, and what it names is sent even if git ignores it", async () => {
  const { python, projectFiles } = await dryRunIn(
    scratch({
      '.gitignore': '*.txt\n*.whl\n',
      'environment.yml': environment('-r pins/a.txt', '-e .'),
      'pins/a.txt': '-c b.txt\n./wheels/c-1-py3-none-any.whl\n',
      'pins/b.txt': '',
      'pins/other.txt': '',
      'wheels/c-1-py3-none-any.whl': '',
      'jobs/main.py': '',
    }),
    '-py jobs/main.py',
  );
  expect(python.requirements).toMatchObject({ file: { path: 'environment.yml' } });
  expect((await projectFiles()).join(' ')).toBe(
    'environment.yml jobs/main.py pins/a.txt pins/b.txt wheels/c-1-py3-none-any.whl',
  );
});

test.each([
  ['env/linux-lock.yaml', { 'env/linux-lock.yaml': '' }, 'linux-lock.yaml', 'linux-lock.yaml'],
  [
    'env/pixi.lock',
    { 'env/pixi.lock': '', 'env/pixi.toml': '', 'env/.gitignore': '*' },
    'pixi.lock',
    'pixi.lock pixi.toml',
  ],
  [
    'env/dev.yml',
    { 'env/dev.yml': environment('-r ../base.txt', '-e ../lib'), 'base.txt': '', 'lib/setup.py': '', other: '' },
    'env/dev.yml',
    'base.txt env/dev.yml lib/setup.py',
  ],
])('%s outside the project is sent with what it needs', async (given, files, path, names) => {
  const folder = scratch({ ...files, 'job/main.py': '' });
  const { python, namesIn } = await dryRunIn(`${folder}/job`, `-pyreq ../${given} -py main.py`);
  expect(python.requirements).toEqual({ file: { path } });
  expect((await namesIn(python.files?.[0])).join(' ')).toBe(names);
});

test('an environment.yml that includes a file from above the project is sent with that file', async () => {
  const folder = scratch({ 'job/main.py': '', 'job/environment.yml': environment('-r ../base.txt'), 'base.txt': '' });
  const { python, namesIn } = await dryRunIn(`${folder}/job`, '-py main.py');
  expect(python.requirements).toMatchObject({ file: { path: 'job/environment.yml' } });
  expect(await namesIn(python.files?.[0])).toContain('base.txt');
});

const manifest = (spec: object, ...others: object[]) => yamlOf(jobManifest('job', spec), ...others);

test.each([
  [{ sql: 'q.sql' }, 'job.yaml', 'q.sql'],
  [{ sql: 'q.sql' }, 'deploy/job.yaml', 'deploy/q.sql'],
  [{ script: 'jobs/a.py' }, 'deploy/job.yaml', 'jobs/a.py'],
  [{ module: 'shop.orders' }, 'job.yaml', 'src/shop/orders.py'],
])('the program %j of %s is sent from %s', async (job, file, program) => {
  const files = { [file]: manifest({ job }, secret('login', { password: 'x' })), [program]: '' };
  const sent = await dryRunIn(scratch(files), `-f ${file}`);
  expect(sent.job.spec.job).toEqual(job);
  expect(await sent.projectFiles()).toEqual([program.replace('deploy/', '')]);
});

test("the program is sent beside the manifest's own files, which stay", async () => {
  const files = [{ name: 'functions.py', inline: 'A = 1' }];
  const sent = await dryRun(
    { 'q.sql': '', 'job.yaml': manifest({ job: { sql: 'q.sql' }, python: { files } }) },
    '-f .',
  );
  expect([sent.python.files, await sent.projectFiles()]).toEqual([files, ['main.py', 'q.sql']]);
});

test.each([
  [{ python: { files: [{ name: 'main.py', inline: '' }] } }, ''],
  [{ python: { files: [{ configMap: { name: 'code' } }] } }, ''],
  [{ python: { files: [{ configMap: { name: 'in-the-cluster' } }] } }, ''],
  [{ python: { archives: [{ url: 'https://example.com/code.zip', target: '.' }] } }, ''],
  [{ job: { module: 'main' }, image: 'own' }, ''],
  [{}, ' -pyfs main.py'],
])('nothing more is sent for %j%s, which may have the program', async (spec, flags) => {
  const text = manifest({ job: { script: 'main.py' }, ...spec }, configMap('code', { 'main.py': '' }));
  const { job } = await dryRun({ 'job.yaml': text }, `-f job.yaml${flags}`);
  expect(job.spec).not.toHaveProperty('python.project');
});

const LATIN_1 = Buffer.from('caf\xe9.txt', 'latin1');

test.each(['-py main.py', '-pyarch data -py main.py'])('with %s, odd names are sent or named', async (words) => {
  const odd = ['a:b.txt', 'c:/d.txt', 'new\nline.txt', 'é.txt'];
  const prefix = words.includes('data') ? 'data/' : '';
  const files = Object.fromEntries([...odd, 'back\\slash.txt'].map((name) => [prefix + name, '']));
  const folder = scratch({ ...files, 'main.py': '' });
  writeFileSync(Buffer.concat([Buffer.from(`${folder}/${prefix}`), LATIN_1]), '');
  const { python, namesIn, stderr } = await dryRunIn(folder, words);
  const names = (await namesIn(python.archives?.[0] ?? python.project)).map(entryPath);
  expect(names.filter((name) => name !== 'main.py')).toEqual(odd);
  expect(stderr).toContain(`: ${prefix}back\\slash.txt, ${prefix}caf\ufffd.txt. If the job needs one, rename it.`);
});

test('a file that the command names, and whose name cannot be sent, is refused', async () => {
  const cli = await SimulatedCli.start(scratch({ 'a\\b.py': '' }));
  expect((await cli.exits(2, 'submit --dry-run -py a\\b.py')).stderr).toMatch(/a\\b\.py .*Rename it\.$/m);
});

test('folders that all link to each other are sent, each link once, and the endless rest is named', async () => {
  const names = Array.from({ length: 12 }, (_, index) => `f${index}`);
  const folder = scratch({ 'main.py': '', ...Object.fromEntries(names.map((name) => [`${name}/a.txt`, ''])) });
  const pairs = names.flatMap((from) => names.filter((to) => to !== from).map((to) => [from, to] as const));
  for (const [from, to] of pairs) symlinkSync(`../${to}`, `${folder}/${from}/${to}`);
  for (const flags of ['', '--project . ']) {
    const { projectFiles, stderr } = await dryRunIn(folder, `${flags}-py main.py`);
    expect(await projectFiles()).toEqual(expect.arrayContaining(pairs.map(([from, to]) => `${from}/${to}/a.txt`)));
    expect(stderr).toContain('submit leaves out links');
  }
});

test('a link within a linked folder is followed from each side', async () => {
  const folder = scratch({ 'main.py': '', 'a/x': '', 'b/x': '', '.shared/x': '', '.common/y': '' });
  symlinkSync('../.common', `${folder}/.shared/common`);
  for (const name of ['a', 'b']) symlinkSync('../.shared', `${folder}/${name}/lib`);
  const { projectFiles } = await dryRunIn(folder, '-py main.py');
  expect(await projectFiles()).toEqual(expect.arrayContaining(['a/lib/common/y', 'b/lib/common/y']));
});
