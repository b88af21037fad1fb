// Packages that are kept in a job's storage: a later pod needs no index, no repository and no build.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { walk } from '../../src/system/file-tree.js';
import { sdist, wheel, zipOf } from '../support/archives.js';
import { scriptSpec } from '../support/manifests.js';
import { onVolume, podsOf } from '../support/pods.js';
import { gitServer, library, libraryRepository, packageIndex } from '../support/projects.js';
import { basic, webServer } from '../support/web-server.js';
import { s3Options, startS3 } from './servers/s3.js';

const { keeping } = onVolume();

test('on S3: wheels, builds and sources come back when every origin and the login are gone', async () => {
  const s3 = await startS3({});
  const packages = [await wheel('plain', '1'), sdist('built', '1', library('built'))];
  const index = await packageIndex(packages, { authorization: basic('me:hunter2') });
  const git = await gitServer((await libraryRepository('cloned')).folder);
  const web = await webServer({ 'folder/helper.py': '', 'plugin.jar': await zipOf({ 'a.txt': '' }) });
  const requirements = {
    indexUrl: index.index,
    secretRef: { name: 'login' },
    packages: ['plain', 'built', `cloned @ git+${git.url}@v1`],
  };
  const spec = {
    ...scriptSpec('import helper', { python: { files: [{ url: `${web.url}/folder/` }], requirements } }),
    storage: { url: 's3://bucket/state/' },
    flinkConfiguration: s3Options(s3),
    plugins: [{ url: `${web.url}/plugin.jar` }],
  };
  // These variables are meant for another server, and must not be used for the storage.
  const env = { AWS_EC2_METADATA_DISABLED: 'true', AWS_ENDPOINT_URL: 'http://127.0.0.1:9' };
  const pod = podsOf(spec, { keeping, env, secret: { username: 'me', password: 'hunter2' } });
  const { lock, inputs } = await pod();
  expect([lock.reliances, lock.kept?.url]).toEqual([[], 's3://bucket/state/team/dependencies']);

  fs.rmSync(inputs.secret('login'), { recursive: true });
  const requests = () => index.requests.length + git.requests.length + web.requests.length;
  const before = requests();
  const { python, warnings } = await pod(lock);
  expect(await python('import plain, built, cloned; print(built.VERSION, cloned.VERSION)')).toBe('1 1');
  expect([requests(), warnings]).toEqual([before, []]);
});

test('on a volume: a damaged wheel comes from the index, and the next revision mends it and builds nothing', async () => {
  const { root, fields } = onVolume();
  const index = await packageIndex([await wheel('plain', '1'), sdist('built', '1', library('built'))]);
  const specOf = (code: string) => ({
    ...scriptSpec(code, { python: { requirements: { indexUrl: index.index, packages: ['plain', 'built'] } } }),
    ...fields,
  });
  const pod = podsOf(specOf('import plain'), { keeping });
  const { lock } = await pod();
  const plain = lock.worker.packages.find(({ name }) => name === 'plain');
  const copy = path.join(root, 'team/dependencies/files', plain?.sha256 ?? '');
  const [original, built] = [fs.readFileSync(copy), Object.values(lock.kept?.files ?? {})];
  fs.writeFileSync(copy, Buffer.alloc(original.length));
  const later = await pod(lock);
  expect(await later.python('import plain, built; print(built.VERSION)')).toBe('1');
  expect(later.warnings.join()).toContain('is damaged');

  const next = await podsOf(specOf('import built'), { keeping })();
  expect(Object.values(next.lock.kept?.files ?? {})).toEqual(expect.arrayContaining(built));
  expect(fs.readFileSync(copy)).toEqual(original);
});

test('a package whose folder holds a Secret is built in each pod, and never reaches the storage', async () => {
  const { root, fields } = onVolume();
  const web = await webServer(library('app', 'app'));
  const project = { url: `${web.url}/app/`, extraFiles: [{ secret: { name: 'tls', key: 'key.pem' } }] };
  const spec = {
    ...scriptSpec('import app', { python: { project, requirements: { file: { path: 'pyproject.toml' } } } }),
    ...fields,
  };
  const { lock } = await podsOf(spec, { keeping, secrets: { tls: { 'key.pem': 'hunter2' } } })();
  expect(lock.worker.packages.map(({ name }) => name)).toEqual(['app']);
  expect(Object.keys(lock.kept?.files ?? {})).toEqual(['spec.python.project']);
  expect(lock.reliances?.map(({ origin }) => origin)).toEqual(['the tools that build app']);
  const stored = [...walk(root)].map(({ name }) => fs.readFileSync(path.join(root, name), 'latin1'));
  expect(stored.join()).not.toContain('hunter2');
});
