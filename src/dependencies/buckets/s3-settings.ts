// Works out the endpoint, the region and the credentials for an S3 bucket.
import type { Access } from './bucket.js';

/** The prefixes of the options that Flink's two S3 file systems read, and of those that Flink passes on to Hadoop. */
const PREFIXES = ['s3.', 's3a.', 'fs.s3a.', 'presto.s3.', 'flink.hadoop.fs.s3a.'];
const ALWAYS_READ = ['s3.endpoint', 's3.access-key', 's3.secret-key'];

export interface S3Settings {
  endpoint?: string;
  region: string;
  pathStyle: boolean;
  /** Absent when the SDK is to find credentials by itself. */
  credentials?: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
}

/** The Secret comes first, then the SDK's variables, then the options of Flink's own S3 file systems. */
function sourceSettings({ secret, env, flink, corrects }: Access): S3Settings {
  const option = (...names: string[]): string | undefined => {
    const keys = PREFIXES.flatMap((prefix) => names.map((name) => prefix + name));
    const key = keys.find((each) => each in flink && (ALWAYS_READ.includes(each) || corrects?.('s3Option') !== false));
    return key && flink[key]?.toString();
  };
  const named = secret.AWS_ENDPOINT_URL ?? env.AWS_ENDPOINT_URL_S3 ?? env.AWS_ENDPOINT_URL ?? option('endpoint');
  const endpoint = named && !named.includes('://') ? `https://${named}` : named;
  const pathStyle = option('path.style.access', 'path-style-access');
  const fallback = (...names: string[]): string | undefined => (env.AWS_ACCESS_KEY_ID ? undefined : option(...names));
  const accessKeyId = secret.AWS_ACCESS_KEY_ID ?? fallback('access-key', 'access.key');
  const secretAccessKey = secret.AWS_SECRET_ACCESS_KEY ?? fallback('secret-key', 'secret.key');
  const sessionToken = secret.AWS_SESSION_TOKEN ?? (secret.AWS_ACCESS_KEY_ID ? undefined : fallback('session.token'));
  const region = [secret.AWS_REGION, env.AWS_REGION, env.AWS_DEFAULT_REGION].find(Boolean);
  return {
    endpoint,
    region: region ?? option('endpoint.region', 'region') ?? 'us-east-1',
    pathStyle: pathStyle === undefined ? endpoint !== undefined : pathStyle.toLowerCase() === 'true',
    credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey, sessionToken } : undefined,
  };
}

/** For the job's storage, Flink's options come first, as they do for Flink. The variables may be meant for a source. */
function storageSettings(access: Access): S3Settings {
  const ofFlink = sourceSettings({ ...access, env: {} });
  const { endpoint, pathStyle, region } = ofFlink.endpoint ? ofFlink : sourceSettings(access);
  return { endpoint, pathStyle, region, credentials: ofFlink.credentials };
}

export const s3Settings = (access: Access): S3Settings =>
  access.use === 'storage' ? storageSettings(access) : sourceSettings(access);
