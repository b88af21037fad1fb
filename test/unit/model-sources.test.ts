// hf:// sources, against a hub on loopback. test/clouds fetches a real model.
import { expect, test } from 'vitest';
import { commitOfCode, type Lock } from '../../src/formats/lock.js';
import { asHub, commitOf } from '../support/hub.js';
import { json, playHosts, stayOnLoopback } from '../support/loopback.js';
import { failure, fetchAll, filesOf, treeOf, type FetchOptions } from '../support/materialiser.js';
import { basic, status, webServer, type Handler } from '../support/web-server.js';

stayOnLoopback();

const FILES = { 'config.json': '{}', 'onnx/model.onnx': 'weights', 'onnx/a b#1.txt': 'odd', 'onnx-2/x': 'x' };
const COMMIT = commitOf(FILES);
const TREE = `api/models/org/model/tree/${COMMIT}`;
const WEIGHTS = `org/model/resolve/${COMMIT}/onnx/model.onnx`;
const secretRef = { name: 'login' };

async function hub(more: Record<string, string | Handler> = {}, authorization?: string) {
  const server = await webServer({ ...asHub('org/model', FILES), ...more }, { authorization });
  const env = { HF_ENDPOINT: server.url };
  const from = (url: string, { secrets, ...options }: FetchOptions = {}) =>
    filesOf({ url, ...(secrets && { secretRef }) }, { secrets, ...options, env: { ...env, ...options.env } });
  return { ...server, env, from };
}

test('a URL names a whole model, a folder with or without its slash, or a file', async () => {
  const { from, env } = await hub();
  expect(await from('hf://org/model')).toEqual(FILES);
  for (const url of ['hf://org/model/onnx', 'hf://org/model@main/onnx/'])
    expect(await from(url)).toEqual({ 'model.onnx': 'weights', 'a b#1.txt': 'odd' });
  expect(await from('hf://org/model/onnx/model.onnx')).toEqual({ 'model.onnx': 'weights' });
  const { workspace } = await fetchAll({ archives: [{ url: 'hf://org/model@main' }] }, { env });
  expect(treeOf(workspace.work)).toMatchObject({ 'model/onnx/model.onnx': 'weights' });
});

test('a revision is a tag, a pull request, an escaped branch or a commit', async () => {
  const at = (revision: string) => asHub('org/model', { 'a.txt': revision }, revision);
  const { from } = await hub({ ...at('v1.0'), ...at('refs/pr/7'), ...at('team/next') });
  expect(await from('hf://org/model@v1.0/a.txt')).toEqual({ 'a.txt': 'v1.0' });
  expect(await from('hf://org/model@refs/pr/7/a.txt')).toEqual({ 'a.txt': 'refs/pr/7' });
  expect(await from('hf://org/model@team%2Fnext')).toEqual({ 'a.txt': 'team/next' });
  expect(await from(`hf://org/model@${COMMIT}`)).toEqual(FILES);
});

test("the lock holds the commit, which a later pod gets although the branch has moved, and is not the code's", async () => {
  const { from, env, files } = await hub();
  const { artifacts } = await fetchAll({ files: [{ url: 'hf://org/model' }] }, { env });
  expect(artifacts).toMatchObject([{ origin: 'hf://org/model', commit: COMMIT }]);
  expect(commitOfCode({ artifacts } as Lock)).toBeUndefined();
  Object.assign(files, asHub('org/model', { 'config.json': 'new' }));
  expect(await from('hf://org/model')).toEqual({ 'config.json': 'new' });
  expect(await from('hf://org/model', { artifacts })).toEqual(FILES);
  files[TREE] = status(404, { 'x-error-code': 'RevisionNotFound' });
  expect(await failure(from('hf://org/model', { artifacts }))).toMatch(/^LockMismatch: .*locked commit.*restartNonce/);
});

test('a listing of several pages is read from the mirror, wherever its links lead', async () => {
  const entries = JSON.parse(asHub('org/model', FILES)[TREE] ?? '') as unknown[];
  const link = `<https://huggingface.co/${TREE}?recursive=true&cursor=2>; rel="next"`;
  const pages: Handler = (request, response) =>
    (request.url?.endsWith('cursor=2') ? json(entries.slice(4)) : json(entries.slice(0, 4), 200, { link }))(
      request,
      response,
    );
  expect(await (await hub({ [TREE]: pages })).from('hf://org/model')).toEqual(FILES);
});

test('a mirror may have a path and a login in its URL', async () => {
  const files = Object.entries(asHub('org/model', FILES)).map(([name, text]) => [`hub/${name}`, text] as const);
  const { url } = await webServer(Object.fromEntries(files), { authorization: basic('reader:change-me') });
  const HF_ENDPOINT = `${url.replace('//', '//reader:change-me@')}/hub`;
  expect(await filesOf({ url: 'hf://org/model' }, { env: { HF_ENDPOINT } })).toEqual(FILES);
});

test('a private model asks for a token, and opens with one from the Secret or the variable', async () => {
  const { from } = await hub({}, 'Bearer hf_right');
  expect(await failure(from('hf://org/model'))).toMatch(/^SourceAccessDenied: .*private, or does not exist.*HF_TOKEN/);
  const refused = await failure(from('hf://org/model', { secrets: { login: { HF_TOKEN: 'hf_wrong' } } }));
  expect(refused).toMatch(/^SourceAccessDenied: .*its token was refused/);
  expect(refused).not.toContain('hf_wrong');
  for (const key of ['HF_TOKEN', 'token'])
    expect(await from('hf://org/model', { secrets: { login: { [key]: 'hf_right\n' } } })).toEqual(FILES);
  expect(await from('hf://org/model', { env: { HF_TOKEN: 'hf_right' } })).toEqual(FILES);
});

test("the token goes through the proxy to the Hub, and not to the host of a file's redirect", async () => {
  const files: Partial<Record<string, string>> = asHub('org/model', FILES);
  const { seen, env } = await playHosts({
    'huggingface.co': (request, response) =>
      request.url?.endsWith('.onnx')
        ? status(302, { location: 'https://files.hub.test/signed' })(request, response)
        : response.end(files[request.url?.slice(1).replace(/\?.*/, '') ?? '']),
    'files.hub.test': (_, response) => response.end('weights'),
  });
  const source = { url: 'hf://org/model/onnx/model.onnx' };
  expect(await filesOf(source, { env: { ...env, HF_TOKEN: 'hf_right' } })).toEqual({ 'model.onnx': 'weights' });
  expect(new Set(seen.map(({ host, authorization = 'none' }) => `${host} ${authorization}`))).toEqual(
    new Set(['huggingface.co Bearer hf_right', 'files.hub.test none']),
  );
});

test("the job's own token does not go to a mirror that only a Secret names", async () => {
  const { url, requests } = await hub();
  const options = { env: { HF_TOKEN: 'hf_right' }, secrets: { login: { HF_ENDPOINT: url } } };
  expect(await filesOf({ url: 'hf://org/model', secretRef }, options)).toEqual(FILES);
  expect(requests.filter(({ headers }) => headers.authorization)).toEqual([]);
});

test.each<[string, Record<string, string | Handler>, RegExp]>([
  ['hf://gpt2', {}, /^InvalidSpec: .*Write hf:\/\/ORG\/MODEL/],
  ['hf://datasets/org/rows', {}, /^InvalidSpec: .*only models/],
  ['hf://org/model/onn', {}, /^SourceNotFound: .*has no onn, but config.json, onnx\/model.onnx/],
  [
    'hf://org/model@v9',
    { 'api/models/org/model/revision/v9': status(404, { 'x-error-code': 'RevisionNotFound' }) },
    /^SourceNotFound: .*no such branch, tag or commit/,
  ],
  [
    'hf://org/other',
    { 'api/models/org/other/revision/main': status(404, { 'x-error-code': 'RepoNotFound' }) },
    /^SourceNotFound: .*no such model/,
  ],
  ['hf://org/model', { [WEIGHTS]: status(403, { 'x-error-code': 'GatedRepo' }) }, /^SourceAccessDenied: .*its terms/],
  ['hf://org/model', { [WEIGHTS]: 'WEIGHTS' }, /^ChecksumMismatch: .*onnx\/model.onnx is not the file/],
  ['hf://org/model', { [`org/model/resolve/${COMMIT}/config.json`]: '<html>' }, /^ChecksumMismatch: .*config.json/],
  ['hf://org/model', { [TREE]: '<html>' }, /^SourceNotFound: .*does not answer as.*Check HF_ENDPOINT/],
  ['hf://org/model', { [TREE]: status(429, { 'retry-after': '900' }) }, /^SourceUnreachable: .*wait of 900 s/],
  ['hf://org/model', { [TREE]: json([{ type: 'file', path: 'a', size: 2 ** 34 }]) }, /^LimitExceeded: .*10 GiB/],
  ['hf://org/model', { [TREE]: json([{ type: 'file', path: '../a' }]) }, /^ArchiveUnsafe: .*outside its folder/],
])('%s fails with its cause (%#)', async (url, more, expected) => {
  expect(await failure((await hub(more)).from(url))).toMatch(expected);
});
