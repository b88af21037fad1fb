// Projects that their own tools install, and that a job must therefore get as well.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { wheel } from '../support/archives.js';
import { scriptSpec } from '../support/manifests.js';
import { failure } from '../support/materialiser.js';
import { onVolume, podsOf } from '../support/pods.js';
import { hashOf, library, packageIndex, runTool } from '../support/projects.js';
import { scratch } from '../support/scratch.js';
import { asIndex, basic, webServer } from '../support/web-server.js';

const LOGIN = { username: 'me', password: 'only-for-the-company' };
const authorization = basic(`${LOGIN.username}:${LOGIN.password}`);
/** A netrc file tells servers apart by their names alone. */
const byName = (url: string) => url.replace('127.0.0.1', 'localhost');
const project = (name: string, more: string) => `[project]\nname = "${name}"\nversion = "1"\n${more}`;

const inProject = (files: Record<string, string> | string, file: string, more: object = {}, code = '') =>
  scriptSpec(code, {
    python: {
      project: { url: `file://${typeof files === 'string' ? files : scratch(files)}/` },
      requirements: { file: { path: file }, ...more },
    },
  });

describe.concurrent("the Secret's login", () => {
  test.each([
    ['the spec', true],
    ['only the project', false],
  ])('does not reach a public index beside the one that %s names', async (_, inSpec) => {
    const company = await packageIndex([await wheel('inhouse', '1')], { authorization });
    const open = await packageIndex([await wheel('torchlike', '1')]);
    const pyproject = project(
      'app',
      `dependencies = ["inhouse", "torchlike"]
[tool.uv]
index = [{ name = "open", url = "${byName(open.index)}", explicit = true }, { name = "company", url = "${company.index}", default = true }]
sources = { torchlike = { index = "open" } }`,
    );
    const folder = scratch({ 'pyproject.toml': pyproject });
    const login = { UV_INDEX_COMPANY_USERNAME: LOGIN.username, UV_INDEX_COMPANY_PASSWORD: LOGIN.password };
    await runTool('uv', 'lock', folder, login);
    const more = { secretRef: { name: 'index' }, ...(inSpec && { indexUrl: company.index }) };
    const pod = podsOf(inProject(folder, 'uv.lock', more), { secret: LOGIN });
    const { lock, packages } = await pod();
    expect(packages).toEqual(['inhouse==1', 'torchlike==1']);
    expect(await (await pod(lock)).python('import inhouse, torchlike; print(1)')).toBe('1');
    expect(open.requests.flatMap(({ headers }) => headers.authorization ?? [])).toEqual([]);
  });

  test('reaches an extra index that asks for it, whose package then wins over the public one', async () => {
    const company = await packageIndex([await wheel('inhouse', '2')], { authorization });
    const open = await packageIndex([await wheel('inhouse', '1')]);
    const lines = `--index-url ${byName(open.index)}\n--extra-index-url ${company.index}\ninhouse`;
    const spec = inProject({ 'requirements.txt': lines }, 'requirements.txt', { secretRef: { name: 'index' } });
    expect((await podsOf(spec, { secret: LOGIN })()).packages).toEqual(['inhouse==2']);
    expect(open.requests.flatMap(({ headers }) => headers.authorization ?? [])).toEqual([]);
  });
});

describe.concurrent('locks and indexes', () => {
  test('a wheel without a hash is installed beside one with a hash, and a wrong hash is still refused', async () => {
    const wheels = await wheel('gappy', '1');
    const { url } = await webServer(asIndex(wheels));
    const [name = '', content = Buffer.alloc(0)] = Object.entries(wheels)[0] ?? [];
    const entry = (file: string, hash?: string) =>
      `{ url = "${url}/simple/gappy/${file}"${hash ? `, hash = "sha256:${hash}"` : ''} }`;
    const prepare = (own?: string, other?: string) => {
      const lock = `version = 1\nrequires-python = ">=3.9"
[[package]]\nname = "app"\nversion = "1"\nsource = { virtual = "." }\ndependencies = [{ name = "gappy" }]
[[package]]\nname = "gappy"\nversion = "1"\nsource = { registry = "${url}/simple" }
wheels = [${entry(name, own)}, ${entry('gappy-1-py3-none-win_amd64.whl', other)}]`;
      return podsOf(inProject({ 'uv.lock': lock }, 'uv.lock'))();
    };
    const { lock } = await prepare(undefined, '1'.repeat(64));
    expect(lock.worker.packages).toMatchObject([{ name: 'gappy', sha256: hashOf(content) }]);
    expect(await failure(prepare('1'.repeat(64)))).toMatch(/^ChecksumMismatch: The package gappy/);
  });

  test("of Poetry's several sources for a package, the chosen extra's is taken", async () => {
    const [cpu, cuda] = await Promise.all(
      ['1+cpu', '1+cuda'].map(async (version) => packageIndex([await wheel('torchlike', version)])),
    );
    const pyproject = project(
      'app',
      `optional-dependencies = { cpu = ["torchlike"], cuda = ["torchlike"] }
[tool.poetry]
package-mode = false
source = [{ name = "cpu", url = "${cpu?.index ?? ''}", priority = "explicit" }, { name = "cuda", url = "${cuda?.index ?? ''}", priority = "explicit" }]
dependencies.torchlike = [
  { markers = "extra == 'cpu' and extra != 'cuda'", source = "cpu" },
  { markers = "extra == 'cuda' and extra != 'cpu'", source = "cuda" },
]`,
    );
    const spec = inProject({ 'pyproject.toml': pyproject }, 'pyproject.toml', { extras: ['cuda'] });
    expect((await podsOf(spec)()).packages).toEqual(['torchlike==1+cuda']);
  });

  test('a workspace member that is no package does not make the lock look stale', async () => {
    const folder = scratch({
      'pyproject.toml': project(
        'app',
        'dependencies = ["shared"]\n[tool.uv]\nworkspace = { members = ["shared"] }\nsources = { shared = { workspace = true } }',
      ),
      'shared/pyproject.toml': project('shared', '[tool.uv]\npackage = false'),
    });
    await runTool('uv', 'lock --offline', folder);
    expect((await podsOf(inProject(folder, 'uv.lock'))()).warnings).toEqual([]);
  });
});

describe.concurrent('builds', () => {
  const FAILS = 'import sys\nprint("Looking around")\nsys.exit("This library needs a licence file.")';
  const withLibrary = (files: Record<string, string>, more = {}, code = '') => {
    const all = { 'requirements.txt': './lib', ...files };
    return podsOf(inProject(all, 'requirements.txt', more, code), { env: { PIP_NO_INDEX: '1' } })();
  };

  test("a build gets the tool that it declares, where the image has another version of that tool's module", async () => {
    // The image has the module six too, and no such function in it.
    const tools = scratch(await wheel('six', '99', { files: { 'six.py': 'def mine(): pass' } }));
    const { packages } = await withLibrary({
      'requirements.txt': `--find-links ${tools}\n./lib`,
      'lib/pyproject.toml': '[build-system]\nrequires = ["setuptools", "six==99"]',
      'lib/setup.py': 'import six, setuptools\nsix.mine()\nsetuptools.setup(name="greet", version="1")',
    });
    expect(packages).toEqual(['greet==1']);
  });

  test('a folder whose version comes from git builds without its repository', async () => {
    const { python } = await withLibrary({
      'lib/pyproject.toml': `[build-system]\nrequires = ["hatchling", "hatch-vcs"]\nbuild-backend = "hatchling.build"
[project]\nname = "member"\ndynamic = ["version"]\n[tool.hatch.version]\nsource = "vcs"`,
      'lib/member/__init__.py': 'WORD = "built"',
    });
    expect(await python('import member; print(member.WORD)')).toBe('built');
  });

  test("a build that gives its reason and exits is quoted, and pip's own words are not", async () => {
    expect(await failure(withLibrary({ 'lib/setup.py': FAILS }))).toMatch(
      /^PackageBuildFailed: lib could not be built or installed: This library needs a licence file\. Use/,
    );
  });

  test("failed optional requirements are not excused if the job imports a missing part of the image's package", async () => {
    const prepare = (code: string) => withLibrary({ 'lib/setup.py': FAILS }, { optional: true }, code);
    expect(await failure(prepare('from pyflink.addon import thing'))).toMatch(/^PackageBuildFailed: .*licence file/);
    // six makes up this module as it is imported.
    expect((await prepare('import six.moves.queue')).lock.withoutRequirements).toBe(true);
  });

  test("the project's own package is checked for imports, also when it is installed from a kept wheel", async () => {
    const web = await webServer({ ...library('app', 'app'), 'app/app.py': '"""A test"""\nimport xgboost' });
    const python = { project: { url: `${web.url}/app/` }, requirements: { file: { path: 'pyproject.toml' } } };
    const { root, fields, keeping } = onVolume();
    const prepared = podsOf({ ...scriptSpec('import app', { python }), ...fields }, { keeping })();
    expect(await failure(prepared)).toMatch(/^ImportError: app.py, line 2: nothing provides the module xgboost/);
    expect(fs.readdirSync(path.join(root, 'team/dependencies/files'))).toHaveLength(2);
  });
});
