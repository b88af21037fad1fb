// What sources, kept files and uploads need of an object store, whichever cloud it is in.
import { setTimeout as sleep } from 'node:timers/promises';
import type { flatten } from '../../api/spec/settings.js';
import { messageOf } from '../../api/status/failure.js';
import type { Redactor } from '../../messages/redact.js';
import type { Credentials } from '../sources/credentials.js';
import type { Body, Corrects } from '../sources/download.js';
import { IDLE_SECONDS } from '../sources/network.js';

export interface BucketObject {
  key: string;
  size: number;
  /** When it was last written, in milliseconds. */
  time: number;
}

/** One page of a listing. `next` asks for the page after it. */
export interface Page {
  objects: BucketObject[];
  next?: string;
}

/** A bucket, which Azure calls a container. Each call throws a `Refusal` when the server answers with an error. */
export interface Bucket {
  read: (key: string) => Promise<Body>;
  /** No reader ever sees a part of the file. `onProgress` is given the number of bytes sent so far. */
  write: (key: string, file: string, onProgress?: (bytes: number) => void) => Promise<void>;
  stat: (key: string) => Promise<BucketObject>;
  list: (prefix: string, page?: string) => Promise<Page>;
  remove: (key: string) => Promise<void>;
  /** Gives an error of these calls the cause and the remedy that a source's failure needs. */
  explain: (error: unknown) => unknown;
}

/** Where a client looks for its server and its credentials. */
export interface Access {
  /** A source and the job's storage are reached by a pod, and the upload location by `pyflinkctl`. */
  use: 'source' | 'storage' | 'upload';
  /** The Secret of a source's secretRef. */
  secret: Credentials;
  env: NodeJS.ProcessEnv;
  /** The job's flinkConfiguration. */
  flink: ReturnType<typeof flatten>;
  redactor: Redactor;
  /** For a source, whose lock may have been made by an earlier release. */
  corrects?: Corrects;
}

/** A server's answer that is no success. */
export class Refusal extends Error {
  constructor(
    message: string,
    /** `code` is the server's own word for the cause. */
    readonly answer: { status: number; code: string; retryAfter?: string },
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Credentials that are there, and give no token. The message has no remedy, which depends on who asks. */
export class LoginFailure extends Error {}

/** Further lines hold the time and the id of the request, which would make each failure a new message. */
export const firstLineOf = (error: unknown): string => messageOf(error).replace(/\.?\s*((\n|Trace ID:).*)?$/s, '');

export const isMissing = (error: unknown): boolean => error instanceof Refusal && error.answer.status === 404;

/** A pod that cannot reach its storage has the origin to turn to, so it does not wait long. */
export const connectSecondsFor = ({ use }: Access): number => (use === 'storage' ? 5 : IDLE_SECONDS);

/** `bucket` is all that stands before the key, which for Azure includes the account. */
export function splitBucketUrl(url: string): { bucket: string; key: string } {
  const [, bucket = '', key = ''] = /^\w+:\/\/([^/]+)\/?(.*)$/.exec(url) ?? [];
  return { bucket, key };
}

/** `ask` makes the request for each page, and may try it again. */
export async function* objectsUnder(
  bucket: Bucket,
  prefix: string,
  ask: (request: () => Promise<Page>) => Promise<Page>,
): AsyncGenerator<BucketObject, undefined> {
  let next: string | undefined;
  do {
    const page = await ask(() => bucket.list(prefix, next));
    yield* page.objects;
    next = page.next;
  } while (next);
}

const ATTEMPTS = 3;
/** Google answers 429 to a second write of one object within this time. */
const THROTTLED_MS = 1000;

/** The clients do not try a request again whose body is a stream, so this does, unless the request itself is at fault. */
export async function retried<T>(step: () => Promise<T>): Promise<T> {
  for (let number = 1; ; number++) {
    try {
      return await step();
    } catch (error) {
      const status = error instanceof Refusal ? error.answer.status : 0;
      const isFinal = error instanceof LoginFailure || (status >= 300 && status < 500 && status !== 429);
      if (number === ATTEMPTS || isFinal) throw error;
      if (status === 429) await sleep(THROTTLED_MS);
    }
  }
}
