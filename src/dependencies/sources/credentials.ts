import { readFileSync } from 'node:fs';
import path from 'node:path';
import { JobError } from '../../api/status/failure.js';
import type { Context } from '../context.js';
import { namesIn } from '../../system/file-tree.js';

/** The values of a Secret, by key. */
export type Credentials = Partial<Record<string, string>>;

const PUBLIC_KEYS = new Set([
  'username',
  'ca.crt',
  'known_hosts',
  'AWS_REGION',
  'AWS_ENDPOINT_URL',
  'STORAGE_EMULATOR_HOST',
  'AZURE_STORAGE_ACCOUNT',
  'AZURE_STORAGE_SERVICE_ENDPOINT',
  'AZURE_AUTHORITY_HOST',
  'HF_ENDPOINT',
]);

/** The keys of a mounted ConfigMap or Secret, without the kubelet's own entries. */
export const keysIn = (folder: string): string[] => namesIn(folder).filter((name) => !name.startsWith('..'));

/** Secrets are mounted as optional, so that a missing Secret is reported here and does not leave the pod pending. */
export function secretFolder({ inputs }: Context, name: string): string {
  const folder = inputs.secret(name);
  if (keysIn(folder).length > 0) return folder;
  throw new JobError('SecretNotFound', `there is no Secret "${name}" beside the job, or it is empty. Create it.`, {
    transient: true,
  });
}

export function readCredentials(context: Context, secretRef?: { name: string }): Credentials {
  if (!secretRef) return {};
  const folder = secretFolder(context, secretRef.name);
  // `echo` and editors leave a line end, which is never part of a password.
  const entries = keysIn(folder).map((key) => [key, readFileSync(path.join(folder, key), 'utf8').trim()] as const);
  for (const [key, value] of entries) if (!PUBLIC_KEYS.has(key)) context.redactor.learn(value);
  return Object.fromEntries(entries);
}
