// Python and packages from conda, with the real micromamba, pixi and Flink, and a copy of conda-forge on loopback.
import fs from 'node:fs';
import path from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { Cache } from '../../src/dependencies/cache/store.js';
import { SUBDIR } from '../../src/dependencies/python/conda/conda-locks.js';
import type { Lock } from '../../src/formats/lock.js';
import { CacheFolders } from '../../src/formats/pod-layout.js';
import { walk } from '../../src/system/file-tree.js';
import { wheel } from '../support/archives.js';
import { output, refusal, run } from '../support/cli.js';
import { condaMirror, condaProgram } from '../support/conda.js';
import { PATIENT_FLINK, scriptSpec, udfProgram } from '../support/manifests.js';
import { failure } from '../support/materialiser.js';
import { onVolume, podsOf } from '../support/pods.js';
import { packageIndex } from '../support/projects.js';
import { fileSource, scratch } from '../support/scratch.js';
import { basic, webServer, type Handler } from '../support/web-server.js';

const copy = await condaMirror();
const served = [...walk(copy)].map(({ name }): [string, Handler] => [
  name,
  (_, response) => fs.createReadStream(path.join(copy, name)).pipe(response),
]);
const mirror = (options?: Parameters<typeof webServer>[1]) => webServer(Object.fromEntries(served), options);
const usual = await mirror();
const index = await packageIndex([await wheel('plain', '1')]);
const platform = { defaults: { condaMirror: usual.url }, env: { PIP_INDEX_URL: index.index } };

const needing = (requirements: object, python = {}, code = '') =>
  scriptSpec(code, { python: { requirements, ...python } });
const withFile = (name: string, text: string, more = {}) => needing({ file: fileSource(name, text), ...more });
const versionOf = ({ conda }: Lock, name: string) => conda?.packages.find((each) => each.name === name)?.version;

function newCache(limitBytes = 1e10, warn: (message: string) => void = (message) => expect.fail(message)) {
  const folders = new CacheFolders(scratch());
  for (const folder of [folders.entries, folders.used]) fs.mkdirSync(folder);
  return new Cache({ folders, limitBytes, warn });
}

const ENVIRONMENT = `
name: laptop
channels: [conda-forge, defaults]
dependencies:
  - pyproj
  - toolz=0.12
  - packaging=23
  - openjdk=11
  - sel(win): pywin32
  - pip:
      - plain
variables:
  REGION: north
`;
const PROJECTS = 'import pyproj; print(round(pyproj.Transformer.from_crs(4326, 3857).transform(0, 1)[0]))';

describe.concurrent('an environment.yml', () => {
  test('is solved once, and later pods get the same from the cache or the storage while the channel is off', async () => {
    const [channel, cache, { fields, keeping }] = [await mirror(), newCache(), onVolume()];
    const options = { ...platform, defaults: { condaMirror: channel.url }, keeping };
    const spec = { ...withFile('key', ENVIRONMENT), ...fields };
    const pod = podsOf(spec, { ...options, cache });
    const { lock, packages, warnings, conda } = await pod();
    expect([packages, lock.reliances]).toEqual([['plain==1'], []]);
    expect(warnings).toEqual([expect.stringContaining('conda-forge stands in for the channel defaults')]);
    expect([versionOf(lock, 'python'), versionOf(lock, 'openjdk')]).toEqual([lock.runtime.pythonVersion, undefined]);
    for (const { url, sha256 } of lock.conda?.packages ?? [])
      expect([url, sha256.length]).toEqual([expect.stringContaining(channel.url), 64]);
    expect(conda?.variables).toMatchObject({
      REGION: 'north',
      PROJ_DATA: expect.stringMatching(/share\/proj$/) as string,
    });

    const asked = channel.requests.length;
    const hits = cache.use.hits;
    expect(await (await pod(lock)).python(PROJECTS)).toBe('111319');
    expect(cache.use.hits).toBe(hits + 2);
    const elsewhere = await podsOf(spec, options)(lock);
    expect(await elsewhere.python(`${PROJECTS}; import plain, toolz; print(toolz.__version__)`)).toMatch(
      /^111319\n0\.12/,
    );
    const changed = { ...spec, job: { ...spec.job, args: ['new'] } };
    const next = await podsOf(changed, { ...options, cache, earlierLock: lock })();
    expect([next.lock.conda, next.lock.kept?.files, channel.requests.length]).toEqual([
      lock.conda,
      lock.kept?.files,
      asked,
    ]);
  });

  test('works with a cache that has no room, and a package that has changed since is refused', async () => {
    const channel = await mirror();
    const options = { ...platform, defaults: { condaMirror: channel.url }, cache: newCache(1000, () => undefined) };
    const pod = podsOf(needing({ conda: ['pyproj'] }), options);
    const { lock, python } = await pod();
    expect(await python(PROJECTS)).toBe('111319');
    channel.files[Object.keys(channel.files).find((name) => name.includes('/tzdata-')) ?? ''] = 'changed';
    expect(await failure(pod(lock))).toMatch(/^LockMismatch: The conda package tzdata-\S+ has changed/);
  });

  test("has its private channel get the Secret's login, or its URL's, and no other host and no lock gets either", async () => {
    const [closed, open] = [await mirror({ authorization: basic('me:not-in-any-lock') }), await mirror()];
    const channels = (login: string) =>
      `channels: ["${closed.url.replace('//', `//${login}`)}/conda-forge", "${open.url.replace('127.0.0.1', 'localhost')}/conda-forge"]\ndependencies: [toolz]`;
    expect(await failure(podsOf(withFile('key', channels('')), platform)())).toMatch(
      /^IndexAccessDenied: The conda channel .* secretRef/,
    );
    const secret = { username: 'me', password: 'not-in-any-lock' };
    const pods = [
      podsOf(withFile('key', channels(''), { secretRef: { name: 'login' } }), { ...platform, secret }),
      podsOf(withFile('key', channels('me:${PASSWORD}@')), { env: { ...platform.env, PASSWORD: secret.password } }),
    ];
    for (const pod of pods) {
      const { lock } = await pod();
      expect(JSON.stringify(lock)).not.toContain(secret.password);
      expect(await (await pod(lock)).python('import toolz; print(1)')).toBe('1');
    }
    expect(open.requests.flatMap(({ headers }) => headers.authorization ?? [])).toEqual([]);
  });
});

describe.concurrent('a lock', () => {
  test('of pixi is installed as it is, without a solver', async () => {
    const channel = await mirror();
    const folder = scratch({
      'map.json': '{}',
      'pixi.toml': `[workspace]\nchannels = ["${channel.url}/conda-forge"]\nplatforms = ["${SUBDIR}"]
conda-pypi-map = { "${channel.url}/conda-forge" = "map.json" }
[pypi-options]\nindex-url = "${index.index}"\n[dependencies]\npython = "3.11.*"\npackaging = "23.*"\n[pypi-dependencies]\nplain = "*"`,
    });
    await execa({
      cwd: folder,
      env: { PIXI_CACHE_DIR: scratch() },
    })`${await condaProgram('pixi=0.69.0')}/env/bin/pixi lock`;
    channel.requests.length = 0;
    const { packages, python } = await podsOf(needing({ file: { url: `file://${folder}/pixi.lock` } }), platform)();
    expect(packages).toEqual(['plain==1']);
    expect(await python('import packaging, plain; print(packaging.__version__)')).toMatch(/^23\./);
    expect(channel.requests.filter(({ url }) => url?.includes('repodata'))).toEqual([]);
  });
});

describe.concurrent('what is refused', () => {
  const environment = (dependencies: string, channels = '') =>
    withFile('environment.yml', `channels: [${channels}]\ndependencies: [${dependencies}]`);
  test.each([
    [environment('pyporj'), /^PackageNotFound: The conda channels have no pyporj for \S+\. Correct/],
    [environment('toolz=0.12, toolz>=1'), /^Package(Conflict|NotFound): .*toolz>=1/],
    [environment('python=3.12, python_abi=3.11'), /^PackageConflict: .* with Python 3.12: python_abi=3.11\. Loosen/],
    [environment('"a b c d=["'), /^RequirementsInvalid: conda cannot read a package/],
    [environment('toolz', 'conda-froge'), /^PackageNotFound: The conda channel \S+conda-froge is not there/],
    [
      environment('python=3.13'),
      /^InterpreterIncompatible: The job asks for Python 3.13, and Flink \S+ runs on Python 3.12, /,
    ],
    [environment('toolz, apache-flink=1.20.1'), /^PyFlinkMismatch: /],
    [needing({}, { version: '3.7' }), /^InterpreterIncompatible: The job asks for Python 3.7/],
    [
      needing({ conda: ['toolz'] }, { executable: 'python3' }),
      /^InvalidSpec: The job asks for conda packages, and has an interpreter of its own/,
    ],
  ])('a slip (%#)', async (spec, expected) => {
    expect(await failure(podsOf(spec, platform)())).toMatch(expected);
  });

  test('a channel on a host that the platform does not allow, which is never asked', async () => {
    const other = await mirror();
    const spec = environment('toolz', `"${other.url.replace('127.0.0.1', 'localhost')}/conda-forge"`);
    expect(await failure(podsOf(spec, { ...platform, allowedHosts: [] })())).toMatch(
      /^NotAllowed: The conda host "localhost" .* limits.sourceHosts/,
    );
    expect(other.requests).toEqual([]);
    expect(versionOf((await podsOf(spec, { ...platform, allowedHosts: ['local*'] })()).lock, 'toolz')).toMatch(
      /^0\.12/,
    );
  });

  test('with the channel off, a lock for another Python; but a project without one runs on, as do optional packages', async () => {
    const off = { ...platform, defaults: { condaMirror: (await webServer({})).url } };
    const lock = withFile('Pipfile.lock', '{"_meta": {"requires": {"python_version": "3.12"}}, "default": {}}');
    expect(await failure(podsOf(lock, off)())).toMatch(/^PackageNotFound: The conda channel /);
    const unlocked = await podsOf(
      withFile('pyproject.toml', '[project]\nname = "app"\nrequires-python = ">=3.12"'),
      off,
    )();
    expect(unlocked.warnings.join()).toMatch(
      /^pyproject.toml asks for Python >=3.12, and the job runs on the image's 3.11/,
    );
    const optional = await podsOf(withFile('environment.yml', 'dependencies: [toolz]', { optional: true }), off)();
    expect([optional.lock.withoutRequirements, optional.lock.conda]).toEqual([true, undefined]);
  });
});

describe('under pyflinkctl run', () => {
  const env = { CONDA_CHANNEL_ALIAS: usual.url };
  const job = (body: string, python: object) =>
    scriptSpec(udfProgram(body), { python, flinkConfiguration: PATIENT_FLINK });
  const VERSION = 'import sys\nreturn "%d.%d" % sys.version_info[:2]';

  test('a function runs on Python 3.12 with a native package and its data, and a second run installs nothing', async () => {
    const body = `import os, pyproj, sys\nreturn sys.version_info[1], round(pyproj.Transformer.from_crs(4326, 3857).transform(0, 1)[0]), os.path.isdir(os.environ["PROJ_DATA"])`;
    const spec = job(body, { version: '3.12', requirements: { conda: ['pyproj'] } });
    expect(await output(spec, { env })).toContain('+I[(12, 111319, True)]');
    const again = await run(spec, { env });
    expect(again.stdout).toContain('+I[(12, 111319, True)]');
    expect(again.stderr).not.toContain('Installing');
  });

  test('a Pipfile.lock for Python 3.12 gets that Python, in thread mode too', async () => {
    const file = fileSource('Pipfile.lock', '{"_meta": {"requires": {"python_version": "3.12"}}, "default": {}}');
    expect(await output(job(VERSION, { executionMode: 'thread', requirements: { file } }), { env })).toContain(
      '+I[3.12]',
    );
  });

  test('a package that lacks a system library is refused, and runs once the remedy is followed', async () => {
    const folder = scratch({
      'stub.c': 'double cbrt(double x) { return 0; }',
      'own.c': 'double cbrt(double); int root(int n) { return cbrt(n); }',
    });
    await execa({ cwd: folder })`gcc -shared -fPIC -Wl,-soname,libopenlibm.so.4 -o libstub.so stub.c`;
    await execa({ cwd: folder })`gcc -shared -fPIC -fno-builtin -o own.so own.c -L. -lstub`;
    const files = {
      'rooted/__init__.py': 'import ctypes\nroot = ctypes.CDLL(__path__[0] + "/own.so").root',
      'rooted/own.so': fs.readFileSync(path.join(folder, 'own.so')),
    };
    const { index: indexUrl } = await packageIndex([await wheel('rooted', '1', { files })]);
    const requirements = { indexUrl, packages: ['rooted'] };
    const body = 'import rooted\nreturn rooted.root(27)';
    expect(await refusal(job(body, { requirements }))).toBe(
      "ImportError: The package rooted needs the system library libopenlibm.so.4, which the image lacks. Add the conda-forge package that has libopenlibm.so.4 to spec.python.requirements.conda, or to the job's conda file.",
    );
    const { warnings } = await podsOf(needing(requirements, {}, 'try:\n  import rooted\nexcept OSError:\n  pass'))();
    expect(warnings.join()).toContain('needs the system library libopenlibm.so.4');
    expect(await output(job(body, { requirements: { ...requirements, conda: ['openlibm'] } }), { env })).toContain(
      '+I[3]',
    );
  });
});
