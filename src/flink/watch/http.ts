// Calls to a JobManager's REST port, with a deadline and a bound on the answer.
import http from 'node:http';
import { z } from 'zod';

const TIMEOUT_MS = 5000;
const LONGEST_ANSWER = 8 << 20;
const agent = new http.Agent({ keepAlive: true });

const NETWORK_CAUSES: Record<string, string> = {
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection closed',
  EPIPE: 'connection closed',
  ETIMEDOUT: 'no answer',
  EHOSTUNREACH: 'no route',
  ENETUNREACH: 'no route',
};

export class FlinkError extends Error {
  /** `brief` names the fault without any address, so that it reads the same each time the fault occurs. */
  constructor(
    readonly brief: string,
    readonly status?: number,
  ) {
    super(`A call to Flink failed: ${brief}`);
  }
}

/** A short cause for the job's status, whose text must not change while the fault stays the same. */
export function causeOf(error: unknown): string {
  if (error instanceof FlinkError) return error.brief;
  const { code = '' } = (error ?? {}) as { code?: string };
  const garbled = error instanceof SyntaxError || error instanceof z.ZodError || code.startsWith('HPE_');
  return garbled ? 'answer not understood' : (NETWORK_CAUSES[code] ?? 'connection failed');
}

/** Takes an answer chunk by chunk, and keeps the part that it needs in `text`. `add` throws to end the call. */
export interface Reader {
  readonly text: string;
  add(chunk: string): void;
}

class WholeText implements Reader {
  text = '';

  add(chunk: string): void {
    if ((this.text += chunk).length > LONGEST_ANSWER) throw new FlinkError('answer too long');
  }
}

export class StartOfText implements Reader {
  text = '';

  constructor(private readonly length: number) {}

  add(chunk: string): void {
    this.text += chunk.slice(0, this.length - this.text.length);
  }
}

function refusalIn({ statusCode = 0, headers }: http.IncomingMessage): FlinkError | undefined {
  if (statusCode < 300) return undefined;
  const brief = headers.location?.startsWith('https:') ? 'redirected to https' : `HTTP status ${statusCode}`;
  return new FlinkError(brief, statusCode);
}

export interface CallOptions {
  body?: object;
  /** Default: POST with a body, and GET without. */
  method?: 'PUT' | 'PATCH';
  reader?: Reader;
}

/** Calls Flink. This runs hundreds of times a second, so it avoids the cost of AbortSignal and stream helpers. */
export function call(url: string, { body, method, reader = new WholeText() }: CallOptions = {}): Promise<string> {
  let deadline: NodeJS.Timeout | undefined;
  return new Promise<string>((resolve, reject) => {
    const giveUp = (error: Error): void => {
      reject(error);
      request.destroy();
    };
    const request = http.request(url, { agent, method: method ?? (body ? 'POST' : 'GET') }, (response) => {
      const refusal = refusalIn(response);
      response.setEncoding('utf8').on('error', (error) => {
        reject(refusal ?? error);
      });
      response.on('data', (chunk: string) => {
        try {
          if (!refusal) reader.add(chunk);
        } catch (error) {
          giveUp(error as Error);
        }
      });
      response.on('end', () => {
        if (refusal) reject(refusal);
        else resolve(reader.text);
      });
    });
    deadline = setTimeout(() => {
      giveUp(new FlinkError('no answer'));
    }, TIMEOUT_MS);
    request.on('error', reject).end(body && JSON.stringify(body));
  }).finally(() => {
    clearTimeout(deadline);
  });
}

export const callJson = async <T>(url: string, schema: z.ZodType<T>, options?: CallOptions): Promise<T> =>
  schema.parse(JSON.parse(await call(url, options)));

export const isMissing = (error: unknown): boolean => error instanceof FlinkError && error.status === 404;

export function unlessMissing(error: unknown): undefined {
  if (isMissing(error)) return undefined;
  throw error;
}

/** A standby passes calls on to the leader, so any JobManager that answers will do. */
export async function atAny<T>([first = '', ...others]: string[], use: (url: string) => Promise<T>): Promise<T> {
  return others.length > 0 ? use(first).catch(() => atAny(others, use)) : use(first);
}

export const jobUrl = (base: string, id: string): string => `${base}/jobs/${encodeURIComponent(id)}`;
