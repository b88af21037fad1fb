// A bucket of Google Cloud Storage.
import fs from 'node:fs';
import type { MethodOptions } from '@googleapis/storage';
import { agentsFor } from './agents.js';
import { retried, type Access, type Bucket, type BucketObject } from './bucket.js';
import { asRefusal, explainGoogle } from './google-failure.js';
import { googleLogin } from './google-login.js';
import type { storage_v1 } from './google-sdk.js';
import { googleSettings } from './google-settings.js';

const objectOf = ({ name, size, updated }: storage_v1.Schema$Object): BucketObject => ({
  key: name ?? '/',
  size: Number(size ?? 0),
  time: updated ? Date.parse(updated) : Date.now(),
});

export async function connectGoogle(bucket: string, access: Access): Promise<Bucket> {
  const sdk = await import('./google-sdk.js');
  const { server, login } = googleSettings(access);
  const agents = agentsFor(access);
  const authorise = googleLogin(sdk, login, access, agents);
  const { objects } = new sdk.storage_v1.Storage({});
  let anonymous = false;

  async function ask<T>(request: (options: MethodOptions) => Promise<T>, more = {}): Promise<T> {
    const headers = await authorise();
    anonymous = !headers.authorization;
    // The API never redirects. The client would take the token along to a subdomain, or to another port.
    const options = { rootUrl: server, agent: agents.forStore, redirect: 'manual', retry: false } as const;
    return request({ ...options, headers: { ...headers, ...more } }).catch((error: unknown) => {
      throw asRefusal(error);
    });
  }

  async function write(name: string, file: string, onProgress?: (bytes: number) => void): Promise<void> {
    const body = fs.createReadStream(file);
    // A listener for `data` would set the stream flowing before the client reads it, so the stream is paused.
    body.pause().on('data', () => onProgress?.(body.bytesRead));
    const media = { mimeType: 'application/octet-stream', body };
    const length = { 'content-length': String(fs.statSync(file).size) };
    await ask((options) => objects.insert({ bucket, name, media }, options), length).finally(() => body.destroy());
  }

  return {
    read: async (object) => {
      const { data, headers } = await ask((options) =>
        objects.get({ bucket, object, alt: 'media' }, { ...options, responseType: 'stream' }),
      );
      return { chunks: data, size: Number(headers['content-length'] ?? 0) };
    },
    // A pod tries every call again by itself, whereas an upload leaves that to the client, which cannot for a stream.
    write: (...request) => (access.use === 'upload' ? retried(() => write(...request)) : write(...request)),
    stat: async (object) => objectOf((await ask((options) => objects.get({ bucket, object }, options))).data),
    list: async (prefix, pageToken) => {
      const { data } = await ask((options) => objects.list({ bucket, prefix, pageToken }, options));
      return { objects: (data.items ?? []).map(objectOf), next: data.nextPageToken ?? undefined };
    },
    remove: async (object) => {
      await ask((options) => objects.delete({ bucket, object }, options));
    },
    explain: (error) => explainGoogle(error, anonymous),
  };
}
