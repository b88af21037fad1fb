import { CreateBucketCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { motoFolder } from '../../support/packages.js';
import { freePort } from '../../support/scratch.js';
import { serve } from './process.js';

/** An S3 server with these files in the bucket `bucket`. Returns the variables that lead to it. */
export async function startS3(files: Record<string, string | Uint8Array>) {
  const moto = await motoFolder();
  const port = await freePort();
  await serve(
    ['env', `PYTHONPATH=${moto}`, 'python3', '-m', 'moto.server', '--host=127.0.0.1', `--port=${port}`],
    port,
  );

  const endpoint = `http://127.0.0.1:${port}`;
  const credentials = { accessKeyId: 'test', secretAccessKey: 'test' };
  const client = new S3Client({ endpoint, credentials, region: 'us-east-1', forcePathStyle: true });
  await client.send(new CreateBucketCommand({ Bucket: 'bucket' }));
  for (const [Key, Body] of Object.entries(files))
    await client.send(new PutObjectCommand({ Bucket: 'bucket', Key, Body }));
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
}
