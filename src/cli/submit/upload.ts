// Uploads a file that is too large for a ConfigMap to a bucket.
import fs from 'node:fs';
import path from 'node:path';
import { messageOf } from '../../api/status/failure.js';
import { AZURE_FORM, azureAddress } from '../../dependencies/buckets/azure-settings.js';
import { splitBucketUrl } from '../../dependencies/buckets/bucket.js';
import { cloudOf, openBucket } from '../../dependencies/buckets/clouds.js';
import { Redactor } from '../../messages/redact.js';
import { CommandError, UsageError } from '../errors.js';
import type { Host } from '../host.js';
import { sizeText } from '../terminal.js';

export interface Upload {
  file: string;
  url: string;
}

export function checkUploadLocation(url: string): void {
  if (cloudOf(url) && (!url.startsWith('abfs') || azureAddress(splitBucketUrl(url).bucket))) return;
  throw new UsageError(
    `The upload location is ${url}, and must be like s3://BUCKET/FOLDER, gs://BUCKET/FOLDER or ${AZURE_FORM}/FOLDER.`,
  );
}

async function send({ file, url }: Upload, { env, terminal }: Host, redactor: Redactor): Promise<void> {
  const { bucket, key } = await openBucket(url, { use: 'upload', secret: {}, env, flink: {}, redactor });
  const { size } = fs.statSync(file);
  const there = await bucket.stat(key).catch(() => undefined);
  if (there?.size === size) {
    terminal.say(`  ${path.basename(file)} is uploaded already`);
    return;
  }
  await terminal.withBar(`Uploading ${path.basename(file)} (${sizeText(size)})`, (report) =>
    bucket.write(key, file, (bytes) => {
      report(bytes / size);
    }),
  );
}

export async function upload(parcel: Upload, host: Host): Promise<void> {
  const redactor = new Redactor();
  await send(parcel, host, redactor).catch((error: unknown) => {
    const cause = redactor.text(messageOf(error)).replace(/\.$/, '');
    const needs = cloudOf(parcel.url)?.uploadNeeds ?? '';
    throw new CommandError(`${parcel.url} could not be written: ${cause}. Check --upload, ${needs}.`);
  });
}
