// The table of clouds, by the scheme of a bucket's URL.
import { bucketSchemeOf, type BucketScheme } from '../../api/spec/source.js';
import { JobError } from '../../api/status/failure.js';
import { connectAzure } from './azure.js';
import { splitBucketUrl, type Access, type Bucket } from './bucket.js';
import { connectGoogle } from './google.js';
import { connectS3 } from './s3.js';

interface Cloud {
  connect: (bucket: string, access: Access) => Promise<Bucket>;
  /** What to check on the author's machine when an upload fails. */
  uploadNeeds: string;
}

const S3: Cloud = { connect: connectS3, uploadNeeds: 'your AWS credentials, and AWS_ENDPOINT_URL' };
const GOOGLE: Cloud = {
  connect: connectGoogle,
  uploadNeeds:
    'and your Google login: run gcloud auth application-default login, or set GOOGLE_APPLICATION_CREDENTIALS',
};
const AZURE: Cloud = {
  connect: connectAzure,
  uploadNeeds: 'and your Azure login: run az login, or set AZURE_STORAGE_CONNECTION_STRING',
};

const CLOUDS: Record<BucketScheme, Cloud> = { s3: S3, s3a: S3, s3p: S3, gs: GOOGLE, abfs: AZURE, abfss: AZURE };

/** Undefined for a URL that names no bucket. */
export function cloudOf(url: string): Cloud | undefined {
  const scheme = bucketSchemeOf(url);
  return scheme && CLOUDS[scheme];
}

/** Returns the URL's bucket, and the key or the prefix that the URL names in it. */
export async function openBucket(url: string, access: Access): Promise<{ bucket: Bucket; key: string }> {
  const cloud = cloudOf(url);
  if (!cloud) throw new JobError('InvalidSpec', 'it names no bucket. Begin it with s3://, gs:// or abfss://.');
  const { bucket, key } = splitBucketUrl(url);
  access.redactor.learnNamed(access.env);
  return { bucket: await cloud.connect(bucket, access), key };
}
