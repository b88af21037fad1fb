// Faults and settings of S3 and HDFS. test/integration has the real servers.
import { afterEach, describe, expect, test, vi } from 'vitest';
import { nameNodesOf } from '../../src/dependencies/sources/hadoop-settings.js';
import { failure, filesOf } from '../support/materialiser.js';
import { scratch } from '../support/scratch.js';
import { listen, status, webServer } from '../support/web-server.js';

afterEach(() => vi.unstubAllEnvs());

describe('S3', () => {
  async function keyUsed(options: Parameters<typeof filesOf>[1] = {}, source = {}) {
    vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
    const { url, requests } = await webServer({ 'bucket/a': status(403) });
    const message = await failure(
      filesOf({ url: 's3://bucket/a', ...source }, { ...options, env: { AWS_ENDPOINT_URL: url } }),
    );
    expect(message).toMatch(/^SourceAccessDenied: .*AWS_ACCESS_KEY_ID/);
    return /Credential=(\w+)/.exec(requests[0]?.headers.authorization ?? '')?.[1];
  }

  test("credentials come from the Secret, Flink's options or the SDK's chain", async () => {
    const login = { AWS_ACCESS_KEY_ID: 'secret', AWS_SECRET_ACCESS_KEY: 's' };
    expect(await keyUsed({ secrets: { login } }, { secretRef: { name: 'login' } })).toBe('secret');
    expect(await keyUsed({ spec: { flinkConfiguration: { s3: { 'access-key': 'flink', 'secret-key': 's' } } } })).toBe(
      'flink',
    );
    const profile = scratch({ credentials: '[default]\naws_access_key_id=profile\naws_secret_access_key=s\n' });
    vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', `${profile}/credentials`)
      .stubEnv('AWS_ACCESS_KEY_ID', '')
      .stubEnv('AWS_PROFILE', '');
    expect(await keyUsed()).toBe('profile');
  });
});

describe('HDFS', () => {
  test.each([
    ['hdfs://nn:8020/a', {}, ['http://nn:9870', 'http://nn:50070']],
    ['hdfs://nn:8020/a', { 'dfs.namenode.http-address': '0.0.0.0:80' }, ['http://nn:80']],
    ['hdfs://nn/a', { 'dfs.http.policy': 'HTTPS_ONLY' }, ['https://nn:9871', 'https://nn:50470']],
    ['webhdfs://nn:14000/a', {}, ['http://nn:14000']],
    [
      'hdfs:///a',
      {
        'fs.defaultFS': 'hdfs://ha',
        'dfs.ha.namenodes.ha': 'x, y',
        'dfs.namenode.http-address.ha.x': 'x:1',
        'dfs.namenode.http-address.ha.y': 'y:2',
      },
      ['http://x:1', 'http://y:2'],
    ],
  ])('%s with %j is read from %j', (url, settings, origins) => {
    expect(nameNodesOf(new URL(url), settings)).toEqual(origins);
  });

  test('a URL without a host needs a default', async () => {
    expect(await failure(filesOf({ url: 'hdfs:///a' }, { env: { HADOOP_CONF_DIR: scratch() } }))).toMatch(
      /^InvalidSpec: .*flink.hadoop.fs.defaultFS/,
    );
  });

  test('Kerberos is named as the limit', async () => {
    const { url } = await listen(status(401, { 'www-authenticate': 'Negotiate' }));
    expect(await failure(filesOf({ url: `${url.replace('http', 'webhdfs')}/a` }))).toMatch(
      /^SourceAccessDenied: .*Kerberos/,
    );
  });
});
