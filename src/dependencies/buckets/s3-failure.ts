// Names the cause of an S3 server's refusal.
import type { JobError } from '../../api/status/failure.js';
import { denied, mendable, notFound, unreachable } from '../sources/download.js';
import { Refusal } from './bucket.js';

const KEYS = 'AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or give the job a cloud identity';
const WRONG_REGION = /^(AuthorizationHeaderMalformed|PermanentRedirect|IllegalLocationConstraint|InvalidRegion)/;

/** The SDK's error has the server's code as its name, and the other elements of its answer as fields. */
interface SdkError extends Error {
  $metadata?: { httpStatusCode?: number };
  $response?: { headers?: Partial<Record<string, string>> };
  Region?: string;
}

interface Asker {
  region: string;
  anonymous: boolean;
}

function wrongRegion({ Region, $response }: SdkError, asked: string): JobError {
  const actual = Region ?? $response?.headers?.['x-amz-bucket-region'];
  const cause = actual ? `the bucket is in the region ${actual}, not ${asked}` : `the bucket is not in ${asked}`;
  return mendable(`${cause}. Set AWS_REGION to ${actual ?? 'its region'}, in env or in the Secret of secretRef.`);
}

/** Explains the refusals that the server's error code identifies, whatever the HTTP status. */
function explainCode(error: SdkError, region: string): JobError | undefined {
  const { name } = error;
  if (name === 'CredentialsProviderError') return denied('no credentials were found', KEYS);
  if (/^(ExpiredToken|TokenRefreshRequired|InvalidToken)/.test(name)) {
    return mendable(
      `its session token ${name === 'InvalidToken' ? 'is not valid' : 'has expired'} (${name}). Renew AWS_SESSION_TOKEN and its keys, or give the job a cloud identity.`,
    );
  }
  if (WRONG_REGION.test(name) || error.$metadata?.httpStatusCode === 301) return wrongRegion(error, region);
  if (name === 'RequestTimeTooSkewed') return mendable("this machine's clock is far from the server's. Correct it.");
  if (name === 'InvalidObjectState') return mendable('it is in an archive storage class, such as Glacier. Restore it.');
  return undefined;
}

/** An error that is not the server's answer, such as a broken connection, is returned as it is. */
function explainStatus(error: SdkError, anonymous: boolean): Error {
  const { name, message, $metadata, $response } = error;
  const status = $metadata?.httpStatusCode ?? 0;
  if (status === 401 || status === 403)
    return denied(anonymous ? 'no credentials were found, and it is not public' : name, KEYS);
  if (status === 404) return notFound(name === 'NoSuchBucket' ? 'there is no such bucket' : 'there is no such key');
  if (name === 'InvalidBucketName') return notFound('that is not a valid name for a bucket');
  if (!status) return error;
  return unreachable(`HTTP ${status} ${name}: ${message.split('\n')[0] ?? ''}`, $response?.headers?.['retry-after']);
}

/** An error that is not the server's answer is returned as it is. */
export function asRefusal(error: unknown): unknown {
  const status = error instanceof Error && (error as SdkError).$metadata?.httpStatusCode;
  if (!status) return error;
  const { name: code, message } = error;
  // The SDK makes these names up for an answer without a body.
  const said = /^(Unknown|Error)$/.test(code) ? `HTTP ${status}` : code;
  return new Refusal(`${said}: ${message}`, { status, code }, { cause: error });
}

export function explainS3(thrown: unknown, { region, anonymous }: Asker): unknown {
  const error = thrown instanceof Refusal ? thrown.cause : thrown;
  return error instanceof Error ? (explainCode(error, region) ?? explainStatus(error, anonymous)) : error;
}
