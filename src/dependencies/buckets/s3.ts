// A bucket of Amazon S3, or of another server with its API.
import fs from 'node:fs';
import type { S3Client, S3ClientConfig } from '@aws-sdk/client-s3';
import { JobError, messageOf } from '../../api/status/failure.js';
import { parseUrl } from '../sources/download.js';
import { agentFor, IDLE_SECONDS, trustedAuthorities } from '../sources/network.js';
import { connectSecondsFor, type Access, type Bucket } from './bucket.js';
import { asRefusal, explainS3 } from './s3-failure.js';
import { s3Settings, type S3Settings } from './s3-settings.js';

/** The SDK is loaded only for a job that has an S3 source or storage. */
type Sdk = typeof import('@aws-sdk/client-s3');

interface Connection {
  client: S3Client;
  anonymous: boolean;
}

const UNSIGNED: S3ClientConfig = {
  credentials: { accessKeyId: '', secretAccessKey: '' },
  signer: { sign: (request) => Promise.resolve(request) },
};

const ALWAYS: S3ClientConfig = {
  followRegionRedirects: true,
  // Many servers other than Amazon's refuse an upload whose checksum trails its body.
  requestChecksumCalculation: 'WHEN_REQUIRED',
};

async function fromPod(sdk: Sdk, bucket: string, settings: S3Settings, access: Access): Promise<Connection> {
  const { endpoint, region, pathStyle, credentials } = settings;
  if (!/^[a-z0-9]([-a-z0-9]*[a-z0-9])?$/i.test(region) && !endpoint)
    throw new JobError('InvalidSpec', `"${region}" is not a region. Set AWS_REGION to one such as eu-west-1.`);
  const server = parseUrl(endpoint ?? `https://s3.${region}.amazonaws.com`);
  // The proxy is chosen for the bucket's own host, which NO_PROXY may name. URL ignores this for an IP address.
  if (!pathStyle) server.hostname = `${bucket}.${server.hostname}`;
  const agent = agentFor(server, () => trustedAuthorities(access.env, access.secret));
  const timeouts = { connectionTimeout: connectSecondsFor(access) * 1000, socketTimeout: IDLE_SECONDS * 1000 };
  const config: S3ClientConfig = {
    ...ALWAYS,
    region,
    endpoint,
    forcePathStyle: pathStyle,
    maxAttempts: 1,
    requestHandler: { httpAgent: agent, httpsAgent: agent, ...timeouts },
  };
  const client = new sdk.S3Client({ ...config, credentials });
  // Without credentials the bucket may still be public. A cloud identity that fails is reported by the first request.
  const anonymous = await client.config.credentials().then(
    () => false,
    (error: unknown) => messageOf(error).includes('from any providers'),
  );
  return { client: anonymous ? new sdk.S3Client({ ...config, ...UNSIGNED }) : client, anonymous };
}

/** On the author's machine the SDK keeps its own ways: the profile's endpoint, its retries, and no proxy. */
const fromAuthor = (sdk: Sdk, { region, pathStyle }: S3Settings): Connection => ({
  client: new sdk.S3Client({ ...ALWAYS, region, forcePathStyle: pathStyle }),
  anonymous: false,
});

export async function connectS3(name: string, access: Access): Promise<Bucket> {
  const sdk = await import('@aws-sdk/client-s3');
  const settings = s3Settings(access);
  const isUpload = access.use === 'upload';
  const { client, anonymous } = isUpload ? fromAuthor(sdk, settings) : await fromPod(sdk, name, settings, access);
  const at = (Key: string): { Bucket: string; Key: string } => ({ Bucket: name, Key });
  const refused = (error: unknown): never => {
    throw asRefusal(error);
  };

  /** One request takes at most 5 GiB. That is enough for a kept file, but not for an upload. */
  async function send(key: string, file: string, Body: fs.ReadStream, report?: (bytes: number) => void): Promise<void> {
    if (!isUpload) {
      await client.send(new sdk.PutObjectCommand({ ...at(key), Body, ContentLength: fs.statSync(file).size }));
      return;
    }
    const { Upload } = await import('@aws-sdk/lib-storage');
    await new Upload({ client, params: { ...at(key), Body } })
      .on('httpUploadProgress', ({ loaded = 0 }) => report?.(loaded))
      .done();
  }

  return {
    read: async (key) => {
      const { Body, ContentLength } = await client.send(new sdk.GetObjectCommand(at(key))).catch(refused);
      return { chunks: Body as AsyncIterable<Uint8Array>, size: ContentLength };
    },
    write: async (key, file, onProgress) => {
      const body = fs.createReadStream(file);
      await send(key, file, body, onProgress)
        .catch(refused)
        .finally(() => body.destroy());
    },
    stat: async (key) => {
      const { ContentLength = 0, LastModified } = await client.send(new sdk.HeadObjectCommand(at(key))).catch(refused);
      return { key, size: ContentLength, time: LastModified?.getTime() ?? Date.now() };
    },
    list: async (Prefix, ContinuationToken) => {
      const command = new sdk.ListObjectsV2Command({ Bucket: name, Prefix, ContinuationToken });
      const { Contents = [], NextContinuationToken } = await client.send(command).catch(refused);
      const objects = Contents.map(({ Key = '/', Size = 0, LastModified }) => ({
        key: Key,
        size: Size,
        time: LastModified?.getTime() ?? Date.now(),
      }));
      return { objects, next: NextContinuationToken };
    },
    remove: async (key) => {
      await client.send(new sdk.DeleteObjectCommand(at(key))).catch(refused);
    },
    explain: (error) => explainS3(error, { region: settings.region, anonymous }),
  };
}
