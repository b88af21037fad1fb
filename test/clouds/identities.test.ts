// The built agent, with its bundles of the vendors' libraries, logs in to stand-ins for Google and Azure.
import { createHash, generateKeyPairSync } from 'node:crypto';
import { afterEach, expect, test, vi } from 'vitest';
import { prepared } from '../support/cli.js';
import { json, playHosts } from '../support/loopback.js';
import { scriptSpec, secret } from '../support/manifests.js';
import { scratch } from '../support/scratch.js';
import { status, type Handler } from '../support/web-server.js';

afterEach(() => vi.unstubAllEnvs());

const tokenOf = (access_token: string) => json({ access_token, token_type: 'Bearer', expires_in: 3600 });

const storeFor =
  (token: string): Handler =>
  (request, response) =>
    request.headers.authorization === `Bearer ${token}`
      ? response.writeHead(200, { etag: '1', 'content-length': 1 }).end('A')
      : status(401)(request, response);

test("a job takes one file with a service account's key, and one with a workload identity", async () => {
  const { env: trusting } = await playHosts({
    'oauth2.googleapis.com': tokenOf('from-google'),
    'storage.googleapis.com': storeFor('from-google'),
    'login.microsoftonline.com': tokenOf('from-azure'),
    'team.blob.core.windows.net': storeFor('from-azure'),
  });
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const private_key = privateKey.export({ type: 'pkcs8', format: 'pem' });
  const key = JSON.stringify({ type: 'service_account', client_email: 'job', private_key });
  const env = {
    ...trusting,
    AZURE_TOKEN_CREDENTIALS: 'WorkloadIdentityCredential',
    AZURE_TENANT_ID: 'tenant',
    AZURE_CLIENT_ID: 'client',
    AZURE_FEDERATED_TOKEN_FILE: `${scratch({ token: 'pod' })}/token`,
  };
  const files = [
    { url: 'gs://bucket/a.txt', secretRef: { name: 'google' } },
    { url: 'abfss://files@team.dfs.core.windows.net/b.txt' },
  ];
  const documents = [secret('google', { 'key.json': key })];
  const { lock } = await prepared(scriptSpec('', { python: { files } }), { env, documents });
  const sha256 = createHash('sha256').update('A').digest('hex');
  expect(lock.artifacts.slice(1)).toMatchObject(files.map(({ url }) => ({ origin: url, sha256 })));
});
