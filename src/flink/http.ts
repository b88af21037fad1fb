// Calls to a JobManager's REST port, with a deadline and a bound on the answer.
import http from 'node:http';
import { text } from 'node:stream/consumers';
import type { z } from 'zod';

const TIMEOUT_MS = 5000;
const LONGEST_ANSWER = 8 << 20;
const agent = new http.Agent({ keepAlive: true });

export class FlinkError extends Error {
  constructor(readonly status: number) {
    super(`Flink answered ${status}`);
  }
}

/** A POST when there is a body. */
export function call(url: string, body?: object): Promise<string> {
  const options = { agent, method: body ? 'POST' : 'GET', signal: AbortSignal.timeout(TIMEOUT_MS) };
  return new Promise((resolve, reject) => {
    http
      .request(url, options, (response) => {
        const { statusCode = 0 } = response;
        let length = 0;
        text(response).then((answer) => {
          if (statusCode < 300) resolve(answer);
          else reject(new FlinkError(statusCode));
        }, reject);
        response.on('data', (chunk: Buffer) => {
          if ((length += chunk.length) > LONGEST_ANSWER) response.destroy(new Error("Flink's answer is too long"));
        });
      })
      .on('error', reject)
      .end(body && JSON.stringify(body));
  });
}

export const callJson = async <T>(url: string, schema: z.ZodType<T>, body?: object): Promise<T> =>
  schema.parse(JSON.parse(await call(url, body)));

export function unlessMissing(error: unknown): undefined {
  if (error instanceof FlinkError && error.status === 404) return undefined;
  throw error;
}

/** A standby passes calls on to the leader, so any JobManager that answers will do. */
export async function atAny<T>([first = '', ...others]: string[], use: (url: string) => Promise<T>): Promise<T> {
  return others.length > 0 ? use(first).catch(() => atAny(others, use)) : use(first);
}

export const jobUrl = (base: string, id: string): string => `${base}/jobs/${encodeURIComponent(id)}`;
