// A container of Azure Storage, with or without a hierarchical namespace.
import fs from 'node:fs';
import type { ContainerClient, RequestPolicyFactory } from '@azure/storage-blob';
import { agentsFor, type Agents } from './agents.js';
import { asRefusal, explainAzure } from './azure-failure.js';
import { azureLogin, NO_OWN_PROXY } from './azure-login.js';
import { azureSettings } from './azure-settings.js';
import { Refusal, type Access, type Bucket, type Page } from './bucket.js';

const BLOCK_BYTES = 8 * 1024 ** 2;

/** With a hierarchical namespace, each folder is an empty blob with this mark. */
const isFolder = ({ metadata }: { metadata?: Record<string, string> }): boolean => metadata?.hdi_isfolder === 'true';

const through = (agents: Agents): RequestPolicyFactory => ({
  create: (next) => ({
    sendRequest: (request) =>
      next.sendRequest(Object.assign(request, { agent: agents.forStore(new URL(request.url)) })),
  }),
});

async function pageOf(container: ContainerClient, prefix: string, continuationToken?: string): Promise<Page> {
  const pages = container.listBlobsFlat({ prefix, includeMetadata: true }).byPage({ continuationToken });
  const first = await pages.next();
  if (first.done) return { objects: [] };
  const objects = first.value.segment.blobItems
    .filter((blob) => !isFolder(blob))
    .map(({ name, properties: { contentLength = 0, lastModified } }) => ({
      key: name,
      size: contentLength,
      time: lastModified.getTime(),
    }));
  return { objects, next: first.value.continuationToken };
}

export async function connectAzure(bucket: string, access: Access): Promise<Bucket> {
  const settings = azureSettings(bucket, access);
  const sdk = await import('./azure-sdk.js');
  const agents = agentsFor(access);
  const isUpload = access.use === 'upload';
  let anonymous = false;

  async function logIn(): Promise<ContainerClient> {
    const signing = await azureLogin(sdk, settings, agents);
    anonymous = signing.anonymous ?? false;
    // A pod tries every call again by itself.
    const retryOptions = { maxTries: isUpload ? 3 : 1, retryDelayInMs: 500 };
    const pipeline = sdk.newPipeline(signing.credential, { ...NO_OWN_PROXY, retryOptions });
    pipeline.factories.push(through(agents));
    return new sdk.BlobServiceClient(signing.url, pipeline).getContainerClient(settings.container);
  }

  let container: Promise<ContainerClient> | undefined;
  const ask = <T>(request: (client: ContainerClient) => Promise<T>): Promise<T> =>
    (container ??= logIn()).then(request).catch((error: unknown) => {
      throw asRefusal(error);
    });

  return {
    read: async (key) => {
      const answer = await ask((client) => client.getBlobClient(key).download(0, undefined, { maxRetryRequests: 0 }));
      const body = answer.readableStreamBody as fs.ReadStream;
      if (!isFolder(answer)) return { chunks: body, size: answer.contentLength };
      body.destroy();
      throw new Refusal(`${key} is a folder`, { status: 404, code: 'BlobNotFound' });
    },
    write: async (key, file, report) => {
      await ask<unknown>((client) => {
        const blob = client.getBlockBlobClient(key);
        // Two pods may keep the same file at once. In blocks, the one that ends first would discard the other's.
        if (!isUpload) return blob.upload(() => fs.createReadStream(file), fs.statSync(file).size);
        const inBlocks = { blockSize: BLOCK_BYTES, maxSingleShotSize: BLOCK_BYTES, concurrency: 4 };
        return blob.uploadFile(file, { ...inBlocks, onProgress: ({ loadedBytes }) => report?.(loadedBytes) });
      });
    },
    stat: async (key) => {
      const { contentLength = 0, lastModified } = await ask((client) => client.getBlobClient(key).getProperties());
      return { key, size: contentLength, time: lastModified?.getTime() ?? Date.now() };
    },
    list: (prefix, page) => ask((client) => pageOf(client, prefix, page)),
    remove: async (key) => {
      await ask((client) => client.deleteBlob(key));
    },
    explain: (error) => explainAzure(error, anonymous),
  };
}
