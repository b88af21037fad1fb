// Names the cause of a refusal by Azure Storage.
import type { RestError } from '@azure/storage-blob';
import type { JobError } from '../../api/status/failure.js';
import { denied, mendable, notFound, unreachable } from '../sources/download.js';
import { firstLineOf, LoginFailure, Refusal } from './bucket.js';

const KEYS =
  'AZURE_STORAGE_KEY, AZURE_STORAGE_SAS_TOKEN or AZURE_STORAGE_CONNECTION_STRING, or give the job a cloud identity';
/** Azure hides a private container from a caller without credentials, in one of these ways. */
const HIDDEN = ['ResourceNotFound', 'PublicAccessNotPermitted', 'NoAuthenticationInformation'];

const BY_CODE: Partial<Record<string, () => JobError>> = {
  ContainerNotFound: () => notFound('there is no such container'),
  InvalidResourceName: () => notFound('that is not a valid name for a container'),
  BlobArchived: () => mendable('it is in the archive tier. Rehydrate it.'),
  AuthorizationPermissionMismatch: () =>
    mendable(
      'its credentials may not read it (AuthorizationPermissionMismatch). Give the identity the role Storage Blob Data Reader, or the signature the rights to read and list.',
    ),
  AuthorizationFailure: () =>
    denied('AuthorizationFailure', `${KEYS}. Check too that the account's firewall admits the job's pods`),
};

/** An error that is not the server's answer is returned as it is. */
export function asRefusal(error: unknown): unknown {
  const { statusCode: status, response } = error as RestError;
  if (!status || !response) return error;
  // The answer to a HEAD has no body, so its code is only in this header.
  const code = response.headers.get('x-ms-error-code') ?? (error as RestError).code ?? '';
  const message = [`HTTP ${status} ${code}`.trim(), code && firstLineOf(error)].filter(Boolean).join(': ');
  return new Refusal(message, { status, code, retryAfter: response.headers.get('retry-after') });
}

export function explainAzure(error: unknown, anonymous: boolean): unknown {
  if (error instanceof LoginFailure) return denied(error.message, KEYS);
  if (!(error instanceof Refusal)) return error;
  const { status, code, retryAfter } = error.answer;
  const isDenial = status === 401 || status === 403;
  if (anonymous && (isDenial || HIDDEN.includes(code)))
    return denied('no credentials were found, and it is not public', KEYS);
  const known = BY_CODE[code];
  if (known) return known();
  if (isDenial) return denied(`${code || `HTTP ${status}`}: the credentials are wrong, or have expired`, KEYS);
  if (status === 404) return notFound('there is no such blob');
  if (status >= 500 || [407, 408, 429].includes(status)) return unreachable(error.message, retryAfter);
  return notFound(`the server answered ${error.message}`);
}
