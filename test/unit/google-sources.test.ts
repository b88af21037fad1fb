// Credentials, proxies and faults of gs:// sources, against stand-ins for Google. test/clouds has an emulator.
import { generateKeyPairSync } from 'node:crypto';
import { expect, test, vi } from 'vitest';
import { json, playHosts, stayOnLoopback, withForm } from '../support/loopback.js';
import { failure, filesOf, type FetchOptions } from '../support/materialiser.js';
import { scratch } from '../support/scratch.js';
import { listen, status, webServer, type Handler } from '../support/web-server.js';

stayOnLoopback();

const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const PEM = privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
const keyOf = (account: string, private_key = PEM) =>
  JSON.stringify({ type: 'service_account', client_email: account, private_key });
const keyFile = (account: string) => `${scratch({ key: keyOf(account) })}/key`;
const withKey = (text: string) => ({ secrets: { login: { 'key.json': text } } });

const refusing = (code: number, message: string) => json({ error: { code, message } }, code);

/** Gives each account but `deleted` a token that is its name. */
const tokens = withForm((form) => {
  const claims = Buffer.from(form.get('assertion')?.split('.')[1] ?? '', 'base64url').toString();
  const { iss } = JSON.parse(claims) as { iss: string };
  return iss === 'deleted'
    ? json({ error: 'invalid_grant', error_description: 'account not found' }, 400)
    : json({ access_token: iss, expires_in: 3600 });
});

/** Has an object whose content is the caller's token. */
const privateBucket: Handler = (request, response) => {
  const token = request.headers.authorization?.replace('Bearer ', '');
  if (!token) return refusing(401, 'Anonymous caller does not have access.')(request, response);
  if (token === 'stranger') return response.writeHead(403).end('stranger does not have storage.objects.get access.');
  return response.end(token);
};

async function google(storage = privateBucket, more: Record<string, Handler> = {}) {
  const played = await playHosts({ 'storage.googleapis.com': storage, 'oauth2.googleapis.com': tokens, ...more });
  const from = (options: FetchOptions = {}, url = 'gs://bucket/a') =>
    filesOf(
      { url, ...(options.secrets && { secretRef: { name: 'login' } }) },
      { ...options, env: { ...played.env, ...options.env } },
    );
  return { ...played, from };
}

test("a private bucket asks for a key, and takes it from the Secret, the variable or Flink's option", async () => {
  const { from } = await google();
  expect(await failure(from())).toMatch(/^SourceAccessDenied: .*no credentials were found.*key.json/);
  const spec = { flinkConfiguration: { 'gs.auth.service.account.json.keyfile': keyFile('option') } };
  const env = { GOOGLE_APPLICATION_CREDENTIALS: keyFile('variable') };
  expect(await from({ spec })).toEqual({ a: 'option' });
  expect(await from({ spec, env })).toEqual({ a: 'variable' });
  expect(await from({ spec, env, ...withKey(keyOf('secret')) })).toEqual({ a: 'secret' });
  expect(await from({ secrets: { login: { 'project-1f.json': keyOf('downloaded') } } })).toEqual({ a: 'downloaded' });
});

test("the pod's identity comes from its metadata server, and not through the proxy", async () => {
  const { from } = await google();
  const token = json({ access_token: 'workload', expires_in: 3600 }, 200, { 'metadata-flavor': 'Google' });
  const { url } = await listen(token);
  vi.stubEnv('GCE_METADATA_HOST', url).stubEnv('METADATA_SERVER_DETECTION', 'assume-present');
  expect(await from()).toEqual({ a: 'workload' });
});

test("a pod outside Google Cloud exchanges its ServiceAccount's token", async () => {
  const { from } = await google();
  const exchange = withForm((form) => json({ access_token: `for-${form.get('subject_token') ?? ''}` }));
  const federation = {
    type: 'external_account',
    audience: 'pool',
    subject_token_type: 'urn:ietf:params:oauth:token-type:jwt',
    token_url: (await listen(exchange)).url,
    credential_source: { file: `${scratch({ token: 'pod' })}/token` },
  };
  vi.stubEnv('NO_PROXY', '127.0.0.1');
  expect(await from(withKey(JSON.stringify(federation)))).toEqual({ a: 'for-pod' });
});

test('a public bucket needs no credentials, and an emulator is sent none', async () => {
  const { url, requests } = await webServer({ 'storage/v1/b/bucket/o/a': 'A' });
  const env = { STORAGE_EMULATOR_HOST: new URL(url).host, GOOGLE_APPLICATION_CREDENTIALS: keyFile('variable') };
  expect(await filesOf({ url: 'gs://bucket/a' }, { env })).toEqual({ a: 'A' });
  const spec = { flinkConfiguration: { 'gs.storage.root.url': url } };
  expect(await filesOf({ url: 'gs://bucket/a' }, { spec })).toEqual({ a: 'A' });
  expect(requests.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);
});

test.each<[FetchOptions, RegExp]>([
  [withKey(keyOf('stranger')), /stranger does not have storage.objects.get.*Storage Object Viewer/],
  [withKey(keyOf('deleted')), /Google gave no token: invalid_grant.*valid key.json/],
  [withKey(keyOf('a', 'hidden-text')), /Google gave no token/],
  [withKey('{"private_key": hidden-text'), /the Secret's key.json is not a JSON file/],
  [{ env: { GOOGLE_APPLICATION_CREDENTIALS: '/no/key' } }, /the key file \/no\/key cannot be read: ENOENT/],
])('bad credentials are named, and not shown (%#)', async (options, expected) => {
  const message = await failure((await google()).from(options));
  expect(message).toMatch(/^SourceAccessDenied: /);
  expect(message).toMatch(expected);
  expect(message).not.toMatch(/hidden-text|PRIVATE KEY/);
});

test.each([
  [refusing(404, 'The specified bucket does not exist.'), /^SourceNotFound: .*no such bucket/],
  [refusing(404, 'No such object: bucket/a'), /^SourceNotFound: .*no such object/],
  [refusing(400, 'Bucket is a requester pays bucket.'), /^SourceNotFound: .*HTTP 400: Bucket is a requester pays/],
  [status(503, { 'retry-after': '900' }), /^SourceUnreachable: .*wait of 900 s/],
])('a refusal has its true cause (%#)', async (refusal, expected) => {
  expect(await failure((await google(refusal)).from())).toMatch(expected);
});

test('a redirect is not followed with the token', async () => {
  const redirect = status(302, { location: 'https://other.googleapis.com/a' });
  const { from, seen } = await google(redirect, { 'other.googleapis.com': privateBucket });
  expect(await failure(from(withKey(keyOf('secret'))))).toContain('the server answered HTTP 302');
  expect(seen.map(({ host }) => host)).not.toContain('other.googleapis.com');
});

test('an unknown authority is named, and ca.crt makes it trusted', async () => {
  const { from, ca } = await google((_, response) => response.end('A'));
  const env = { SSL_CERT_FILE: '' };
  expect(await failure(from({ env }))).toMatch(/^UntrustedCertificate: .*ca.crt/);
  expect(await from({ env, secrets: { login: { 'ca.crt': ca } } })).toEqual({ a: 'A' });
});

test('a folder is listed page by page, and a download that breaks off is made again', async () => {
  let cuts = 1;
  const { from } = await google((request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? '', 'https://host');
    const second = { items: [{ name: 'f/sub/b', size: '4' }] };
    const first = { items: [{ name: 'f/' }, { name: 'f/a', size: '4' }], nextPageToken: '2' };
    if (pathname.endsWith('/o')) return json(searchParams.has('pageToken') ? second : first)(request, response);
    if (cuts-- > 0) return response.writeHead(200, { 'content-length': 4 }).write('ha', () => response.destroy());
    return response.end('half');
  });
  expect(await from({}, 'gs://bucket/f/')).toEqual({ a: 'half', 'sub/b': 'half' });
});
