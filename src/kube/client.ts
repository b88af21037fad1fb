// The Kubernetes API as raw JSON. The client library's typed calls would drop the fields of users' pod templates
// that it does not know, so it supplies only the credentials.
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { KubeConfig } from '@kubernetes/client-node';
import { OPERATOR_NAME } from '../api/identity.js';
import type { V1DeleteOptions } from '../api/kubernetes.js';
import { KINDS, type Kind, type KubeObject, type Reference } from './kinds.js';

const REQUEST_MS = 30_000;
const CREDENTIALS_MS = 30_000;
const LONGEST_RETRY_SECONDS = 30;

export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly retryAfterSeconds?: number,
  ) {
    super(message);
  }
}

export const hasStatus = (error: unknown, ...statuses: number[]): boolean =>
  error instanceof ApiError && statuses.includes(error.status);

export interface Selection {
  kind: Kind;
  namespace?: string;
  metadataOnly?: boolean;
  query?: Record<string, string>;
}

export interface Page<T> {
  metadata: { resourceVersion: string; continue?: string };
  items: T[] | null;
}

export type WatchEvent<T> =
  | { type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; object: T }
  | { type: 'ERROR'; object: { code: number; message: string } };

export interface Applicable {
  kind: Kind;
  metadata: { name: string; namespace: string };
}

interface Call {
  method?: string;
  query?: Record<string, string>;
  body?: object;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

function pathOf({ kind, namespace, name }: { kind: Kind; namespace?: string; name?: string }): string {
  const { apiVersion, plural } = KINDS[kind];
  const root = apiVersion === 'v1' ? 'api' : 'apis';
  const steps = [root, apiVersion, namespace && `namespaces/${namespace}`, plural, name];
  return `/${steps.filter(Boolean).join('/')}`;
}

const metadataAs = (kind: string): Record<string, string> => ({
  accept: `application/json;as=${kind};g=meta.k8s.io;v=v1`,
});

function messageIn(body: string): string {
  try {
    return (JSON.parse(body) as { message?: string }).message ?? body;
  } catch {
    return body;
  }
}

export interface ClientOptions {
  /** Who the API server records as the author of a field. */
  manager?: string;
  /** Called just before each write is sent. If it returns false, the write fails with status 409. */
  mayWrite?: () => boolean;
  /** How often a request is repeated after a 429 with Retry-After. The operator's work queue retries instead. */
  throttledRetries?: number;
  /** The status is absent when there was no answer. */
  onAnswer?: (method: string, status: number | undefined, ms: number) => void;
}

export class KubeClient {
  private readonly manager: string;
  private agent?: http.Agent;
  private credentials?: { options: https.RequestOptions; expires: number };

  constructor(
    private readonly config: KubeConfig,
    private readonly options: ClientOptions = {},
  ) {
    this.manager = options.manager ?? OPERATOR_NAME;
  }

  async get<T>(reference: Reference): Promise<T | undefined> {
    try {
      return await this.json<T>(pathOf(reference));
    } catch (error) {
      if (hasStatus(error, 404)) return undefined;
      throw error;
    }
  }

  /** The version of Kubernetes, such as 1.30.14-eks-1234. Every account may ask for it. */
  async version(): Promise<string> {
    return (await this.json<{ gitVersion: string }>('/version')).gitVersion.replace(/^v/, '');
  }

  list<T>({ metadataOnly, query, ...where }: Selection): Promise<Page<T>> {
    return this.json(pathOf(where), { query, headers: metadataOnly ? metadataAs('PartialObjectMetadataList') : {} });
  }

  async *watch<T>({ metadataOnly, query, ...where }: Selection, signal: AbortSignal): AsyncGenerator<WatchEvent<T>> {
    const headers = metadataOnly ? metadataAs('PartialObjectMetadata') : {};
    const response = await this.send(pathOf(where), { query: { ...query, watch: 'true' }, headers, signal });
    try {
      for await (const line of createInterface(response)) yield JSON.parse(line) as WatchEvent<T>;
    } finally {
      response.destroy();
    }
  }

  /** Server-side apply. */
  apply(object: Applicable, { dryRun = false } = {}): Promise<KubeObject> {
    const query = { fieldManager: this.manager, force: 'true', ...(dryRun && { dryRun: 'All' }) };
    const headers = { 'content-type': 'application/apply-patch+yaml' };
    const path = pathOf({ kind: object.kind, ...object.metadata });
    return this.json(path, { method: 'PATCH', query, headers, body: object });
  }

  create(kind: Kind, namespace: string, body: object): Promise<KubeObject> {
    return this.json(pathOf({ kind, namespace }), { method: 'POST', body });
  }

  mergePatch(reference: Reference, body: object): Promise<KubeObject> {
    const headers = { 'content-type': 'application/merge-patch+json' };
    return this.json(pathOf(reference), { method: 'PATCH', query: { fieldManager: this.manager }, headers, body });
  }

  /** Fails with 409 unless the object is still at `resourceVersion`. */
  replaceStatus({ kind, namespace, name }: Reference, resourceVersion: string, status: object): Promise<KubeObject> {
    const body = { apiVersion: KINDS[kind].apiVersion, kind, metadata: { namespace, name, resourceVersion }, status };
    const path = `${pathOf({ kind, namespace, name })}/status`;
    return this.json(path, { method: 'PUT', query: { fieldManager: this.manager }, body });
  }

  /** Deletes only the object with this uid, and no successor of the same name. A Deployment stays until its pods go. */
  async delete(reference: Reference, uid: string): Promise<void> {
    const propagationPolicy = reference.kind === 'Deployment' ? 'Foreground' : 'Background';
    const body: V1DeleteOptions = { preconditions: { uid }, propagationPolicy };
    try {
      await this.json(pathOf(reference), { method: 'DELETE', body });
    } catch (error) {
      if (!hasStatus(error, 404, 409)) throw error;
    }
  }

  async logTail(
    pod: Reference,
    container: string,
    lines: number,
    { previous = false, timestamps = false } = {},
  ): Promise<string> {
    const query = {
      container,
      tailLines: String(lines),
      limitBytes: String(8 << 20),
      ...(previous && { previous: 'true' }),
      ...(timestamps && { timestamps: 'true' }),
    };
    return text(await this.send(`${pathOf(pod)}/log`, { query }));
  }

  /** Streams a pod's log without a deadline, until the log ends or the signal fires. */
  log(pod: Reference, query: Record<string, string>, signal: AbortSignal): Promise<Readable> {
    return this.send(`${pathOf(pod)}/log`, { query, signal });
  }

  private async json<T>(path: string, call: Call = {}): Promise<T> {
    return JSON.parse(await text(await this.send(path, call))) as T;
  }

  private async authorised(): Promise<https.RequestOptions> {
    if (!this.credentials || this.credentials.expires < Date.now()) {
      const options: https.RequestOptions = {};
      await this.config.applyToHTTPSOptions(options);
      this.credentials = { options, expires: Date.now() + CREDENTIALS_MS };
    }
    return this.credentials.options;
  }

  private async send(path: string, call: Call): Promise<IncomingMessage> {
    for (let left = this.options.throttledRetries ?? 0; ; left--) {
      try {
        return await this.sendOnce(path, call);
      } catch (error) {
        const seconds = error instanceof ApiError && error.status === 429 ? error.retryAfterSeconds : undefined;
        if (seconds === undefined || left === 0) throw error;
        await sleep(Math.min(seconds, LONGEST_RETRY_SECONDS) * 1000, undefined, { signal: call.signal });
      }
    }
  }

  private async sendOnce(path: string, { method, query, body, headers, signal }: Call): Promise<IncomingMessage> {
    const cluster = this.config.getCurrentCluster();
    const url = new URL(`${cluster?.server ?? ''}${path}?${new URLSearchParams(query).toString()}`);
    const transport = url.protocol === 'https:' ? https : http;
    const options = await this.authorised();
    if (method && this.options.mayWrite?.() === false) throw new ApiError(409, 'This operator is no longer the leader');
    // The client library's agent would open a new connection for each request, so it is used only for a proxy.
    this.agent ??= cluster?.proxyUrl ? (options.agent as http.Agent) : new transport.Agent({ keepAlive: true });
    const payload = Buffer.from(body ? JSON.stringify(body) : '');
    const began = performance.now();
    const answered = (status?: number): void =>
      this.options.onAnswer?.(method ?? 'GET', status, performance.now() - began);
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const own = { 'user-agent': this.manager, 'content-type': 'application/json', 'content-length': payload.length };
      const allHeaders = { ...(options.headers as http.OutgoingHttpHeaders), ...own, ...headers };
      const ending = signal ?? AbortSignal.timeout(REQUEST_MS);
      const settings = { ...options, agent: this.agent, method, headers: allHeaders, signal: ending };
      transport.request(url, settings, resolve).on('error', reject).end(payload);
    }).catch((error: unknown) => {
      answered();
      throw error;
    });
    const { statusCode = 0 } = response;
    answered(statusCode);
    if (statusCode < 300) return response;
    const wait = response.headers['retry-after'] ?? '';
    throw new ApiError(statusCode, messageIn(await text(response)), /^\d+$/.test(wait) ? Number(wait) : undefined);
  }
}

/** What the rest of the operator may do with the cluster. */
export type KubeApi = Pick<KubeClient, keyof KubeClient>;
