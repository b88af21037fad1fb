// Credentials, proxies and faults of abfss:// sources, against stand-ins for Azure. test/clouds has an emulator.
import { expect, test, vi } from 'vitest';
import { specSchema } from '../../src/api/spec/spec.js';
import { publicUrl, Redactor } from '../../src/messages/redact.js';
import { json, playHosts, stayOnLoopback, withForm } from '../support/loopback.js';
import { failure, fetchAll, filesOf, type FetchOptions } from '../support/materialiser.js';
import { scratch } from '../support/scratch.js';
import { listen, status, type Handler } from '../support/web-server.js';

stayOnLoopback();

const ROOT = 'abfss://files@team.dfs.core.windows.net';
const KEY = Buffer.from('hidden-text').toString('base64');
const LOGIN = 'https://login.microsoftonline.com';
const application = { AZURE_TENANT_ID: 'tenant', AZURE_CLIENT_ID: 'client' };
const inSecret = (login: Record<string, string>) => ({ secrets: { login } });

const refusing =
  (code: number, name: string): Handler =>
  (_, response) =>
    response
      .writeHead(code, { 'x-ms-error-code': name, 'content-type': 'application/xml' })
      .end(`<Error><Code>${name}</Code><Message>No.\nRequestId:1</Message></Error>`);

const blob =
  (content: string, headers = {}): Handler =>
  (_, response) =>
    response.writeHead(200, { etag: '"1"', 'content-length': content.length, ...headers }).end(content);

/** Has a blob whose content says how the caller signed. */
const privateContainer: Handler = (request, response) => {
  const signed = /sig=\w+/.exec(request.url ?? '')?.[0] ?? request.headers.authorization?.replace(/:.*/, '');
  return (signed ? blob(signed) : refusing(409, 'PublicAccessNotPermitted'))(request, response);
};

/** Gives a token that names the secret or the assertion that it was given for. */
const tokens = withForm((form) => {
  const proof = form.get('client_secret') ?? form.get('client_assertion') ?? '';
  const error_description = 'AADSTS7000215: Invalid client secret provided. Trace ID: 1 Timestamp: now';
  return proof === 'hidden-text'
    ? json({ error: 'invalid_client', error_description }, 401)
    : json({ access_token: `for-${proof}`, token_type: 'Bearer', expires_in: 3600 });
});

async function azure(storage = privateContainer, more: Record<string, Handler> = {}) {
  const played = await playHosts({
    'team.blob.core.windows.net': storage,
    'login.microsoftonline.com': tokens,
    ...more,
  });
  const from = (options: FetchOptions = {}, url = `${ROOT}/a`) =>
    filesOf(
      { url, ...(options.secrets && { secretRef: { name: 'login' } }) },
      { ...options, env: { ...played.env, ...options.env } },
    );
  return { ...played, from };
}

test.each<[Record<string, string>, string]>([
  [{ AZURE_STORAGE_KEY: KEY }, 'SharedKey team'],
  [{ AZURE_STORAGE_SAS_TOKEN: '?sv=1&sig=signed' }, 'sig=signed'],
  [
    {
      AZURE_STORAGE_CONNECTION_STRING: `DefaultEndpointsProtocol=https;AccountName=team;AccountKey=${KEY};EndpointSuffix=core.windows.net`,
    },
    'SharedKey team',
  ],
  [
    { AZURE_STORAGE_CONNECTION_STRING: 'BlobEndpoint=https://team.blob.core.windows.net/;SharedAccessSignature=sig=b' },
    'sig=b',
  ],
  [{ ...application, AZURE_CLIENT_SECRET: 'password' }, 'Bearer for-password'],
])('a private container opens with %j, in the Secret or as variables', async (login, a) => {
  const { from } = await azure();
  expect(await from(inSecret(login))).toEqual({ a });
  expect(await from({ env: login })).toEqual({ a });
});

test("Flink's options open it too, for their own account alone", async () => {
  const { from } = await azure();
  const withOptions = (flinkConfiguration: object) => from({ spec: { flinkConfiguration } });
  const keyFor = (account: string) => ({ [`fs.azure.account.key.${account}.dfs.core.windows.net`]: KEY });
  expect(await withOptions(keyFor('team'))).toEqual({ a: 'SharedKey team' });
  expect(await failure(withOptions(keyFor('other')))).toMatch(/no credentials were found.*AZURE_STORAGE_KEY/);
  const client = { id: 'client', secret: 'option', endpoint: `${LOGIN}/tenant/oauth2/token` };
  expect(await withOptions({ 'fs.azure.account.oauth2.client': client })).toEqual({ a: 'Bearer for-option' });
});

test("another account's variables are passed over, and its Secret is named", async () => {
  const { from } = await azure();
  const other = { AZURE_STORAGE_ACCOUNT: 'other', AZURE_STORAGE_SAS_TOKEN: 'sig=signed' };
  expect(await failure(from({ env: other }))).toContain('no credentials were found');
  expect(await failure(from(inSecret(other)))).toContain('its Secret is for the account other, not team');
});

function workloadIdentity(token: string) {
  const file = `${scratch({ token })}/token`;
  const variables = { ...application, AZURE_FEDERATED_TOKEN_FILE: file, AZURE_AUTHORITY_HOST: `${LOGIN}/` };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  vi.stubEnv('AZURE_TOKEN_CREDENTIALS', 'WorkloadIdentityCredential');
}

test("the pod's workload identity is exchanged for a token, and its refusal is not taken for having none", async () => {
  const { from } = await azure();
  workloadIdentity('pod');
  expect(await from()).toEqual({ a: 'Bearer for-pod' });
  workloadIdentity('hidden-text');
  expect(await failure(from())).toMatch(/^SourceAccessDenied: .*Azure gave no token: .*AADSTS7000215/);
});

test("the node's managed identity comes from its metadata server, and not through the proxy", async () => {
  const { from } = await azure();
  const expires_on = Math.floor(Date.now() / 1000) + 3600;
  const { url } = await listen(json({ access_token: 'node', expires_on, resource: 'https://storage.azure.com' }));
  vi.stubEnv('AZURE_POD_IDENTITY_AUTHORITY_HOST', url).stubEnv('AZURE_TOKEN_CREDENTIALS', 'prod');
  expect(await from()).toEqual({ a: 'Bearer node' });
});

test("a token goes neither to a host that is not Azure's, nor to a redirect's", async () => {
  const redirect = status(307, { location: 'https://other.blob.core.windows.net/files/a' });
  const { from, seen } = await azure(redirect, { 'other.blob.core.windows.net': privateContainer });
  workloadIdentity('pod');
  expect(await failure(from({}, 'abfss://files@team.dfs.hub.test/a'))).toMatch(/^InvalidSpec: .*not one of Azure's/);
  expect(seen).toEqual([]);
  expect(await failure(from())).toContain('the server answered HTTP 307');
  expect(seen.map(({ host }) => host)).not.toContain('other.blob.core.windows.net');
});

test.each<[Record<string, string>, RegExp]>([
  [{ ...application, AZURE_CLIENT_SECRET: 'hidden-text' }, /Azure gave no token: .*Invalid client secret provided\)/],
  [{ ...application, AZURE_TENANT_ID: 'a b', AZURE_CLIENT_SECRET: 'hidden-text' }, /Invalid tenant id/],
  [{ AZURE_STORAGE_CONNECTION_STRING: 'hidden-text' }, /AZURE_STORAGE_CONNECTION_STRING is not valid/],
])('bad credentials are named, and not shown (%#)', async (login, expected) => {
  const message = await failure((await azure()).from(inSecret(login)));
  expect(message).toMatch(/^SourceAccessDenied: /);
  expect(message).toMatch(expected);
  expect(message).not.toMatch(/hidden-text|Trace ID/);
});

test.each([
  [refusing(403, 'AuthenticationFailed'), /^SourceAccessDenied: .*wrong, or have expired/],
  [refusing(403, 'AuthorizationPermissionMismatch'), /^SourceAccessDenied: .*Storage Blob Data Reader/],
  [refusing(403, 'AuthorizationFailure'), /^SourceAccessDenied: .*firewall/],
  [refusing(409, 'BlobArchived'), /^SourceAccessDenied: .*Rehydrate/],
  [refusing(404, 'ContainerNotFound'), /^SourceNotFound: .*no such container/],
  [refusing(404, 'BlobNotFound'), /^SourceNotFound: .*no such blob/],
  [refusing(400, 'InvalidUri'), /^SourceNotFound: .*HTTP 400 InvalidUri: No\. Correct/],
  [status(503, { 'retry-after': '900' }), /^SourceUnreachable: .*wait of 900 s/],
])('a refusal has its true cause (%#)', async (refusal, expected) => {
  expect(await failure((await azure(refusal)).from(inSecret({ AZURE_STORAGE_KEY: KEY })))).toMatch(expected);
});

test('a URL without its account gets the right form', async () => {
  expect(await failure(filesOf({ url: 'abfss://files/a' }))).toMatch(/^InvalidSpec: .*Write abfss:..CONTAINER@ACCOUNT/);
});

test("a hierarchical namespace's folders are no files, and a download that breaks off is made again", async () => {
  const entry = (name: string, size: number) =>
    `<Blob><Name>${name}</Name><Properties><Last-Modified>${new Date().toUTCString()}</Last-Modified><Content-Length>${size}</Content-Length></Properties>${size ? '' : '<Metadata><hdi_isfolder>true</hdi_isfolder></Metadata>'}</Blob>`;
  let cuts = 1;
  const { from } = await azure((request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? '', 'https://host');
    if (pathname === '/files/f') return blob('', { 'x-ms-meta-hdi_isfolder': 'true' })(request, response);
    if (searchParams.get('comp') === 'list') {
      const [blobs, next] = searchParams.has('marker') ? [entry('f/b', 4), ''] : [entry('f/empty', 0), '2'];
      const listing = `<EnumerationResults><Blobs>${blobs}</Blobs><NextMarker>${next}</NextMarker></EnumerationResults>`;
      return blob(listing, { 'content-type': 'application/xml' })(request, response);
    }
    if (cuts-- <= 0) return blob('half')(request, response);
    return response.writeHead(200, { etag: '"1"', 'content-length': 4 }).write('ha', () => response.destroy());
  });
  expect(await from({}, `${ROOT}/f/`)).toEqual({ b: 'half' });
  expect(await failure(from({}, `${ROOT}/f`))).toMatch(/^SourceNotFound: .*it is a folder/);
});

test("the container stays in the lock and in messages, and the account's key does not", async () => {
  const { env } = await azure(blob('A'));
  const { artifacts } = await fetchAll({ files: [{ url: `${ROOT}/a` }] }, { env });
  expect(artifacts[0]?.origin).toBe(`${ROOT}/a`);
  expect(publicUrl('abfss://user:password@host/a')).toBe('abfss://host/a');
  const spec = specSchema.parse({
    job: { script: 'a.py' },
    flinkConfiguration: { 'fs.azure.account.key.team.dfs.core.windows.net': 'first-key' },
    env: [
      { name: 'AZURE_STORAGE_KEY', value: 'second-key' },
      { name: 'AZURE_STORAGE_CONNECTION_STRING', value: 'AccountKey=third' },
    ],
  });
  expect(new Redactor(spec).text(`${ROOT} first-key second-key AccountKey=third`)).toBe(`${ROOT} **** **** ****`);
});
