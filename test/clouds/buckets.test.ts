// Sources, kept files and uploads, the same on the emulators of Google Cloud Storage and of Azure Storage.
import { createHash, randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { parseClaimKey, type Keeping } from '../../src/formats/kept.js';
import { zipOf } from '../support/archives.js';
import { output, pyflinkctl } from '../support/cli.js';
import { stayOnLoopback } from '../support/loopback.js';
import { scriptSpec, secret, udfProgram } from '../support/manifests.js';
import { failure, fetchAll, filesOf, treeOf } from '../support/materialiser.js';
import { scratch } from '../support/scratch.js';
import { listen, webServer } from '../support/web-server.js';
import { startAzure, startGoogle, type Emulator } from './emulators.js';

const DAY = 86_400_000;
const KEPT_IN = 'state/team/dependencies/';
const secretRef = { name: 'login' };
const sha256Of = (content: string | Buffer) => createHash('sha256').update(content).digest('hex');

describe.each([
  ['Google Cloud Storage', startGoogle],
  ['Azure Storage', startAzure],
])('%s', (_, start) => {
  let cloud: Emulator;

  beforeAll(async () => {
    cloud = await start();
  });

  /** The variables, with the emulator's address replaced by that of a server which hangs up. */
  async function broken() {
    const { url } = await listen((request) => request.destroy());
    const moved = (value: string) => value.replace(/http:\/\/[\d.:]+/, url);
    return Object.fromEntries(Object.entries(cloud.variables).map(([name, value]) => [name, moved(value)]));
  }

  describe('in a pod', () => {
    stayOnLoopback();

    const from = (key: string, more = {}, login = cloud.variables) =>
      filesOf({ url: `${cloud.root}/${key}`, secretRef, ...more }, { secrets: { login } });

    test('an object and a folder are fetched, whatever their names', async () => {
      const files = { 'a.py': 'A', '__init__.py': '', 'sub/ü +%20#?.txt': 'odd' };
      for (const [name, content] of Object.entries({ ...files, sub: '' })) await cloud.put(`code/${name}`, content);
      await cloud.put('code-2/b.py', 'B');
      expect(await from('code/')).toEqual(files);
      expect(await from('code/a.py', { sha256: sha256Of('A') })).toEqual({ 'a.py': 'A' });
      expect(await failure(from('code/a.py', { sha256: sha256Of('B') }))).toMatch(/^ChecksumMismatch/);
      expect(await failure(from('code'))).toMatch(/^SourceNotFound: .*it is a folder.*End its url with \//);
    });

    test('what is missing or out of reach is named', async () => {
      expect(await failure(from('none'))).toMatch(/^SourceNotFound: .*no such (object|blob)/);
      expect(await failure(from('none/'))).toMatch(/^SourceNotFound: .*no key under that prefix/);
      const url = `${cloud.root.replace('//', '//other-')}/`;
      expect(await failure(filesOf({ url }, { env: cloud.variables }))).toMatch(/^SourceNotFound: /);
      expect(await failure(from('none', {}, await broken()))).toMatch(/^SourceUnreachable: .*pods can reach it/);
    });

    test('an object that has changed is held to the lock', async () => {
      const python = { files: [{ url: `${cloud.root}/moving.py` }] };
      await cloud.put('moving.py', 'one');
      const { artifacts } = await fetchAll(python, { env: cloud.variables });
      await cloud.put('moving.py', 'two');
      expect(await failure(fetchAll(python, { env: cloud.variables, artifacts }))).toMatch(/^LockMismatch/);
    });

    async function prepare(url: string, more: Partial<Keeping>, env = cloud.variables) {
      const keeping: Keeping = { namespace: 'team', job: 'job-one', revisions: [], asOf: Date.now(), ...more };
      const options = { spec: { storage: { url: `${cloud.root}/state` } }, env };
      const { keeper, artifacts } = await fetchAll({ files: [{ url }] }, { ...options, keeping });
      // The job still has each revision that it has made a claim for.
      for (const key of await cloud.keys(`${KEPT_IN}claims/${keeping.job}/`))
        keeping.revisions.push(parseClaimKey(key.slice(KEPT_IN.length))?.revision ?? '');
      const logged: string[] = [];
      await keeper?.tidy((line) => logged.push(line));
      const pod = () => fetchAll({ files: [{ url }] }, { ...options, artifacts, kept: keeper?.locked.kept });
      return { ...keeper?.kept, logged, pod };
    }

    test('a source is kept in the storage, comes from there, and is swept once no revision needs it', async () => {
      const web = await webServer({ 'one.py': 'one', 'two.py': 'two' });
      const stored = async () => (await cloud.keys(`${KEPT_IN}files/`)).map((key) => key.slice(-64));
      const first = await prepare(`${web.url}/one.py`, {});
      expect(first).toMatchObject({ reliances: [], warnings: [], logged: [] });
      expect(await stored()).toEqual([sha256Of('one')]);
      const { workspace, warnings } = await first.pod();
      expect([treeOf(workspace.files), warnings, web.requests.length]).toEqual([{ 'one.py': 'one' }, [], 1]);

      // A sweep is due a day after the last. By then the first job is gone from the cluster.
      const now = Date.now.bind(Date);
      vi.spyOn(Date, 'now').mockImplementation(() => now() + 2 * DAY);
      const [asOf, neighbours] = [Date.now(), { cluster: 'unknown', jobs: ['job-two'] }];
      const second = await prepare(`${web.url}/two.py`, { job: 'job-two', asOf, neighbours });
      expect(second.logged).toEqual(['Removed 1 kept files that no revision needs']);
      expect(await stored()).toEqual([sha256Of('two')]);
      expect(await cloud.keys(`${KEPT_IN}sweeps/`)).toEqual([]);
    });

    test('a storage that fails costs the job only a warning', async () => {
      const web = await webServer({ 'one.py': 'one' });
      const { warnings } = await prepare(`${web.url}/one.py`, {}, await broken());
      expect(warnings).toEqual([
        expect.stringContaining(`the storage failed (${cloud.root}/state/team/dependencies: `),
      ]);
    });
  });

  test('pyflinkctl uploads a large file once, and a job on Flink reads it with a Secret', async () => {
    const weights = randomBytes(20_000_000);
    const zip = await zipOf({ weights });
    const cwd = scratch({ 'main.py': '', 'model.zip': zip });
    const flags = `submit -py main.py -pyarch model.zip#m --upload ${cloud.root}/up --upload-secret login --upload-only`;
    const submit = (env: Record<string, string>) => pyflinkctl(flags.split(' '), { cwd, env });
    const failed = await submit(await broken());
    expect([failed.exitCode, failed.stderr]).toEqual([
      1,
      expect.stringMatching(/could not be written.*Check --upload/),
    ]);

    const { exitCode, stdout, stderr } = await submit(cloud.variables);
    expect([exitCode, stderr]).toEqual([0, expect.not.stringContaining('uploaded already')]);
    const [key = ''] = await cloud.keys('up/');
    expect((await cloud.get(key)).equals(zip)).toBe(true);
    expect((await submit(cloud.variables)).stderr).toContain('model.zip is uploaded already');

    const job = parseAllDocuments(stdout).at(-1)?.toJS() as { spec: { python: { archives: object[] } } };
    const { archives } = job.spec.python;
    expect(archives).toMatchObject([{ url: `${cloud.root}/${key}`, secretRef }]);
    const program = udfProgram('return __import__("hashlib").sha256(open("m/weights", "rb").read()).hexdigest()');
    const documents = [secret('login', cloud.variables)];
    expect(await output(scriptSpec(program, { python: { archives } }), { documents })).toEqual([
      `+I[${sha256Of(weights)}]`,
    ]);
  });
});

describe("Azure's credentials", () => {
  stayOnLoopback();

  test('a key and a signature are checked, and a public container needs neither', async () => {
    const { root, endpoint, key, put, signature, container } = await startAzure();
    await put('f/a', 'A');
    const from = (login: Record<string, string>) =>
      filesOf(
        { url: `${root}/f/`, secretRef },
        { secrets: { login: { AZURE_STORAGE_SERVICE_ENDPOINT: endpoint, ...login } } },
      );
    expect(await from({ AZURE_STORAGE_KEY: key })).toEqual({ a: 'A' });
    expect(await from({ AZURE_STORAGE_SAS_TOKEN: await signature('rl', DAY) })).toEqual({ a: 'A' });
    const wrong: Record<string, string>[] = [
      { AZURE_STORAGE_KEY: randomBytes(32).toString('base64') },
      { AZURE_STORAGE_SAS_TOKEN: await signature('rl', -DAY) },
      { AZURE_STORAGE_SAS_TOKEN: await signature('r', DAY) },
    ];
    for (const login of wrong) expect(await failure(from(login))).toMatch(/^SourceAccessDenied: (?!.*sig=)/);
    expect(await failure(from({}))).toMatch(/^SourceAccessDenied: .*no credentials were found/);
    await container.setAccessPolicy('container');
    expect(await from({})).toEqual({ a: 'A' });
  });
});
