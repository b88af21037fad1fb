// Sources that are kept in a job's storage, and their removal.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test, vi } from 'vitest';
import type { Keeping } from '../../src/formats/kept.js';
import { walk } from '../../src/system/file-tree.js';
import { zipOf } from '../support/archives.js';
import { gitRepository } from '../support/git.js';
import { failure, fetchAll, treeOf, type FetchOptions } from '../support/materialiser.js';
import { gitServer, hashOf } from '../support/projects.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { webServer } from '../support/web-server.js';

const DAY = 86_400_000;
const mounting = (...volumes: [string, object][]) => ({
  spec: {
    containers: [
      { name: 'flink-main-container', volumeMounts: volumes.map(([mountPath], at) => ({ name: `v${at}`, mountPath })) },
    ],
    volumes: volumes.map(([, volume], at) => ({ name: `v${at}`, ...volume })),
  },
});

function namespace(...volumes: [string, object][]) {
  const root = scratch();
  const folder = path.join(root, 'team/dependencies');
  const spec = { storage: { url: `file://${root}` }, podTemplate: mounting([root, { nfs: {} }], ...volumes) };
  async function prepare(python: object, keeping: Partial<Keeping> = {}, options: FetchOptions = {}) {
    const all = { namespace: 'team', job: 'job-one', revisions: [], asOf: Date.now(), ...keeping };
    const { keeper, artifacts, workspace } = await fetchAll(python, { spec, keeping: all, ...options });
    await keeper?.tidy(() => undefined);
    const { kept, reliances } = keeper?.locked ?? {};
    const pod = (more: FetchOptions = {}) => fetchAll(python, { spec, ...options, artifacts, kept, ...more });
    return { kept, reliances, warnings: keeper?.kept.warnings, workspace, pod };
  }
  const stored = () => fs.readdirSync(path.join(folder, 'files')).map((name) => path.join(folder, 'files', name));
  const texts = () =>
    stored()
      .map((file) => fs.readFileSync(file, 'utf8'))
      .sort();
  const age = (days: number) => {
    const then = new Date(Date.now() - days * DAY);
    for (const { name } of walk(folder)) fs.utimesSync(path.join(folder, name), then, then);
  };
  return { root, folder, spec, prepare, stored, texts, age };
}

const switchOff = ({ files }: { files: Record<string, unknown> }) => {
  for (const name of Object.keys(files)) Reflect.deleteProperty(files, name);
};

test('a new pod gets the same files, names, modes and links from the storage, and asks no origin', async () => {
  const repository = await gitRepository();
  writeFiles(repository.folder, { 'run.sh': 'true' });
  fs.chmodSync(path.join(repository.folder, 'run.sh'), 0o755);
  fs.symlinkSync('run.sh', path.join(repository.folder, 'link'));
  await repository.commit({ 'pkg/a.py': 'a', '@odd': 'b', [`${'long/'.repeat(30)}ü.py`]: 'c' });
  const git = await gitServer(repository.folder);
  const web = await webServer({ 'one.py': 'one', 'model.zip': await zipOf({ weights: 'w' }), 'folder/x.py': 'x' });
  const python = {
    files: [{ git: { url: git.url } }, { url: `${web.url}/one.py` }, { url: `${web.url}/folder/`, name: 'lib' }],
    archives: [{ url: `${web.url}/model.zip` }],
  };
  const { prepare, stored } = namespace();
  const { workspace, pod, reliances } = await prepare(python);
  expect(reliances).toEqual([]);
  await prepare(python, { job: 'job-two' });
  expect(stored()).toHaveLength(4);

  const asked = git.requests.length + web.requests.length;
  const later = await pod();
  expect(treeOf(later.workspace.root)).toEqual(treeOf(workspace.root));
  expect(fs.statSync(path.join(later.workspace.source(0), 'run.sh')).mode & 0o111).toBe(0o111);
  expect(git.requests.length + web.requests.length).toBe(asked);
});

test('a copy that is damaged or gone is passed over for the origin, which is held to the lock', async () => {
  const web = await webServer({ 'one.py': 'one' });
  const { prepare, stored } = namespace();
  const { pod } = await prepare({ files: [{ url: `${web.url}/one.py` }] });
  const [copy = ''] = stored();
  fs.writeFileSync(copy, 'two');
  const { workspace, warnings } = await pod();
  expect(treeOf(workspace.files)).toEqual({ 'one.py': 'one' });
  expect(warnings.join()).toMatch(/could not be taken from the storage.*is damaged/);
  fs.rmSync(copy);
  web.files['one.py'] = 'three';
  expect(await failure(pod())).toMatch(/^LockMismatch/);
});

test("a file on a shared volume is kept, and neither a Secret nor the image's own file is", async () => {
  const [shared, secret, image] = [scratch({ 'a.py': 'shared' }), scratch({ 'b.py': 'b' }), scratch({ 'c.py': 'c' })];
  const { prepare, texts } = namespace([shared, { persistentVolumeClaim: {} }], [secret, { secret: {} }]);
  const files = [`${shared}/a.py`, `${secret}/b.py`, `${image}/c.py`].map((file) => ({ url: `file://${file}` }));
  const python = { files: [...files, { secret: { name: 'tls', key: 'key.pem' } }] };
  const { pod, reliances } = await prepare(python, {}, { secrets: { tls: { 'key.pem': 'old' } } });
  expect([texts(), reliances]).toEqual([['shared'], []]);

  writeFiles(shared, { 'a.py': 'overwritten by the next build' });
  const { workspace } = await pod({ secrets: { tls: { 'key.pem': 'rotated' } } });
  expect(treeOf(workspace.files)).toEqual({ 'a.py': 'shared', 'b.py': 'b', 'c.py': 'c', 'key.pem': 'rotated' });
});

test("a released lock's digest of a Secret does not refuse the rotated Secret", async () => {
  const artifacts = [{ field: 'spec.python.files[0]', origin: 'Secret tls/key.pem', scrypt: 'c0ffee' }];
  const python = { files: [{ secret: { name: 'tls', key: 'key.pem' } }] };
  const { workspace } = await fetchAll(python, { artifacts, secrets: { tls: { 'key.pem': 'rotated' } } });
  expect(treeOf(workspace.files)).toEqual({ 'key.pem': 'rotated' });
});

test('where nothing can be kept, the lock says what a new pod needs, and why', async () => {
  const web = await webServer({ 'one.py': 'one' });
  const origin = `${web.url}/one.py`;
  const { prepare, root, spec } = namespace();
  const outcome = async (storage?: object) => {
    const { kept, reliances, warnings } = await prepare(
      { files: [{ url: origin }] },
      {},
      { spec: { ...spec, storage } },
    );
    expect([kept, reliances?.map((each) => each.origin)]).toEqual([undefined, [origin]]);
    return [reliances?.[0]?.reason, warnings?.length];
  };
  expect(await outcome()).toEqual(['the job has no spec.storage', 0]);
  expect(await outcome({ ...spec.storage, keepDependencies: false })).toEqual([expect.stringMatching(/is false/), 0]);
  expect(await outcome({ url: 'oss://bucket' })).toEqual([expect.stringMatching(/only on a file:.*or abfss:/), 0]);
  expect(fs.readdirSync(root)).toEqual([]);
  writeFiles(root, { team: 'a file in the way' });
  expect(await outcome(spec.storage)).toEqual([expect.stringMatching(/the storage failed.*ENOTDIR.*restartNonce/), 1]);
});

test('a source of over 2 GiB is left out with a warning, and the others are kept', async () => {
  const web = await webServer({ 'one.py': 'one' });
  const { prepare, texts, spec } = namespace();
  const keeping = { namespace: 'team', job: 'job-one', revisions: [], asOf: 0 };
  const { keeper } = await fetchAll({}, { spec, keeping });
  const huge = path.join(scratch({ huge: '' }), 'huge');
  fs.truncateSync(huge, 2 ** 31 + 1);
  await keeper?.keep([{ key: 'a', origin: 'huge', path: huge, file: { name: 'huge', sha256: 'a'.repeat(64) } }]);
  expect(keeper?.kept.warnings).toEqual([expect.stringMatching(/^huge is not kept.*larger than 2 GiB/)]);
  expect(keeper?.locked).toMatchObject({ kept: undefined, reliances: [{ origin: 'huge' }] });
  await prepare({ files: [{ url: `${web.url}/one.py` }] });
  expect(texts()).toEqual(['one']);
});

test('a file is removed once no revision of any job needs it, and never before', async () => {
  const names = ['dropped', 'kept', 'shared', 'neighbour', 'deleted', 'elsewhere', 'new', 'newer'];
  const web = await webServer(Object.fromEntries(names.map((name) => [name, name])));
  const of = (...files: string[]) => ({ files: files.map((name) => ({ url: `${web.url}/${name}` })) });
  const { prepare, texts, age, folder } = namespace();
  const here = { cluster: 'here', jobs: ['job-one', 'job-two'] };
  const claims = () => fs.readdirSync(path.join(folder, 'claims/job-one'));
  await prepare(of('kept'), { neighbours: here });
  const revisions = claims().map((name) => name.replace(/\..*/, ''));
  await prepare(of('dropped', 'shared'), { neighbours: here });
  await prepare(of('neighbour', 'shared'), { job: 'job-two', neighbours: here });
  await prepare(of('deleted'), { job: 'job-gone', neighbours: here });
  await prepare(of('elsewhere'), { job: 'job-far', neighbours: { cluster: 'other', jobs: ['job-far'] } });

  // The lists were made before these claims were a day old, so they prove nothing about them.
  age(3);
  await prepare(of('new'), { revisions, neighbours: here, asOf: Date.now() - 2.5 * DAY });
  expect(texts()).toHaveLength(7);

  age(400);
  await prepare(of('newer'), { revisions, neighbours: here });
  expect(texts()).toEqual(['elsewhere', 'kept', 'neighbour', 'newer', 'shared']);
  expect(fs.readdirSync(path.join(folder, 'sweeps'))).toEqual([]);
});

test('nothing is removed while a claim cannot be read', async () => {
  const web = await webServer({ old: 'old', new: 'new' });
  const { prepare, texts, age, folder } = namespace();
  await prepare({ files: [{ url: `${web.url}/old` }] });
  writeFiles(folder, { 'claims/job-two/abc.here.1.json': '{"format": 2}' });
  age(9);
  await prepare({ files: [{ url: `${web.url}/new` }] });
  expect(texts()).toEqual(['new', 'old']);
});

test('a file that a sweep removes while a pod claims it is stored again', async () => {
  const web = await webServer({ 'one.py': 'one' });
  const { prepare, folder } = namespace();
  const copy = `files/${hashOf(Buffer.from('one'))}`;
  writeFiles(folder, { [copy]: 'one', 'sweeps/other': '' });
  const preparing = prepare({ files: [{ url: `${web.url}/one.py` }] });
  await vi.waitFor(() => fs.readdirSync(path.join(folder, 'claims/job-one')), { timeout: 60_000 });
  for (const name of [copy, 'sweeps/other']) fs.rmSync(path.join(folder, name));
  const { pod } = await preparing;
  switchOff(web);
  expect(treeOf((await pod()).workspace.files)).toEqual({ 'one.py': 'one' });
});
