// Names the cause of a refusal by Google Cloud Storage.
import { z } from 'zod';
import { JobError } from '../../api/status/failure.js';
import { parseJson } from '../../values/json.js';
import { denied, mendable, notFound, unreachable } from '../sources/download.js';
import { firstLineOf, LoginFailure, Refusal } from './bucket.js';

const KEYS = 'key.json of a service account, or give the job a cloud identity';

/** The client's error. It has a `response` only if the server answered. */
interface ClientError extends Error {
  response?: { status: number; statusText: string; headers: Headers };
}

const answerSchema = z.object({ error: z.object({ message: z.string() }) });

/** For a download, the client's message is the whole body: JSON, a line of text, or a page from something on the way. */
const descriptionIn = (message: string): string | undefined =>
  parseJson(answerSchema, message)?.error.message ?? (/^\w[^<]{0,800}$/.test(message) ? message : undefined);

/** An error that is not the server's answer is returned without the client's wrapping. */
export function asRefusal(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const { response, cause }: ClientError = error;
  if (!response) return cause instanceof JobError ? cause : error;
  const { status, statusText: code, headers } = response;
  const message = `HTTP ${status}: ${firstLineOf(descriptionIn(error.message) ?? code)}`;
  return new Refusal(message, { status, code, retryAfter: headers.get('retry-after') ?? undefined });
}

function explainDenial({ message, answer }: Refusal, anonymous: boolean): JobError {
  if (anonymous) return denied('no credentials were found, and it is not public', KEYS);
  if (answer.status === 401) return denied(message, KEYS);
  return mendable(
    `access was denied (${message}). Grant that account the role Storage Object Viewer on the bucket, or give the source a secretRef with another key.json.`,
  );
}

export function explainGoogle(error: unknown, anonymous: boolean): unknown {
  if (error instanceof LoginFailure) return denied(error.message, KEYS);
  if (!(error instanceof Refusal)) return error;
  const { message, answer } = error;
  if (answer.status === 401 || answer.status === 403) return explainDenial(error, anonymous);
  if (answer.status === 404)
    return notFound(/bucket does not exist/i.test(message) ? 'there is no such bucket' : 'there is no such object');
  if (answer.status >= 500 || [407, 408, 429].includes(answer.status)) return unreachable(message, answer.retryAfter);
  return notFound(`the server answered ${message}`);
}
