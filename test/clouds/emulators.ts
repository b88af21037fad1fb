// fake-gcs-server and Azurite on loopback, each with one bucket.
import { randomBytes } from 'node:crypto';
import { BlobServiceClient, ContainerSASPermissions } from '@azure/storage-blob';
import { execa } from 'execa';
import { serve } from '../integration/servers/process.js';
import { cachedFolder } from '../support/cache.js';
import { freePort } from '../support/scratch.js';

const FAKE_GCS = 'v1.56.1';
/** The last Azurite that runs on Node 20. */
const AZURITE = '3.35.0';

/** The tests fill and read a bucket through this, without the operator's code. */
export interface Emulator {
  /** The bucket's URL, without a final slash. */
  root: string;
  /** What leads to it, as variables or as the keys of a Secret. */
  variables: Record<string, string>;
  put: (key: string, content: string | Uint8Array) => Promise<unknown>;
  get: (key: string) => Promise<Buffer>;
  keys: (prefix: string) => Promise<string[]>;
}

/** The folder that has the program fake-gcs-server. */
export const fakeGcsServer = () =>
  cachedFolder(
    `fake-gcs-server-${FAKE_GCS}`,
    (GOBIN) => execa({ env: { GOBIN } })`go install github.com/fsouza/fake-gcs-server@${FAKE_GCS}`,
  );

export async function startGoogle(): Promise<Emulator> {
  const folder = await fakeGcsServer();
  const port = await freePort();
  const flags = ['-scheme=http', '-host=127.0.0.1', `-port=${port}`, '-backend=memory'];
  await serve([`${folder}/fake-gcs-server`, ...flags], port);
  const server = `http://127.0.0.1:${port}`;
  async function ask(path: string, body?: string | Uint8Array) {
    const response = await fetch(server + path, { method: body === undefined ? 'GET' : 'POST', body });
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    return response;
  }
  await ask('/storage/v1/b', JSON.stringify({ name: 'bucket' }));
  const escaped = encodeURIComponent;
  return {
    root: 'gs://bucket',
    variables: { STORAGE_EMULATOR_HOST: server },
    put: (key, content) => ask(`/upload/storage/v1/b/bucket/o?uploadType=media&name=${escaped(key)}`, content),
    get: async (key) =>
      Buffer.from(await (await ask(`/storage/v1/b/bucket/o/${escaped(key)}?alt=media`)).arrayBuffer()),
    keys: async (prefix) => {
      const listing = await ask(`/storage/v1/b/bucket/o?prefix=${escaped(prefix)}`);
      return ((await listing.json()) as { items?: { name: string }[] }).items?.map(({ name }) => name) ?? [];
    },
  };
}

/** Azurite checks keys and signatures. It has no Data Lake endpoint, and so no hierarchical namespace. */
export async function startAzure() {
  const folder = await cachedFolder(
    `azurite-${AZURITE}`,
    (prefix) => execa`npm install --prefix ${prefix} --ignore-scripts azurite@${AZURITE}`,
  );
  const [port, key] = [await freePort(), randomBytes(32).toString('base64')];
  const flags = ['--disableTelemetry', '--inMemoryPersistence', '--skipApiVersionCheck', '--silent'];
  const program = [process.execPath, `${folder}/node_modules/.bin/azurite-blob`];
  await serve(
    ['env', `AZURITE_ACCOUNTS=team:${key}`, ...program, ...flags, '--blobHost=127.0.0.1', `--blobPort=${port}`],
    port,
  );
  const endpoint = `http://127.0.0.1:${port}/team`;
  const connection = `DefaultEndpointsProtocol=http;AccountName=team;AccountKey=${key};BlobEndpoint=${endpoint}`;
  const container = BlobServiceClient.fromConnectionString(connection).getContainerClient('files');
  await container.create();
  const emulator: Emulator = {
    root: 'abfss://files@team.dfs.core.windows.net',
    variables: { AZURE_STORAGE_CONNECTION_STRING: connection },
    put: (name, content) => container.getBlockBlobClient(name).uploadData(Buffer.from(content)),
    get: (name) => container.getBlobClient(name).downloadToBuffer(),
    keys: async (prefix) => {
      const names: string[] = [];
      for await (const { name } of container.listBlobsFlat({ prefix })) names.push(name);
      return names;
    },
  };
  /** A shared access signature, valid for this many milliseconds from now. */
  async function signature(permissions: string, lifeMs: number) {
    const terms = { permissions: ContainerSASPermissions.parse(permissions), expiresOn: new Date(Date.now() + lifeMs) };
    return new URL(await container.generateSasUrl(terms)).search;
  }
  return { ...emulator, endpoint, key, signature, container };
}
