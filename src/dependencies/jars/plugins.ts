// Finds the plugins that a job has, and enables those of the image's opt/ that it needs.
import path from 'node:path';
import { flatten } from '../../api/spec/settings.js';
import type { Spec } from '../../api/spec/spec.js';
import { JobError } from '../../api/status/failure.js';
import type { FlinkDistribution, Installation } from '../../formats/installation.js';
import {
  fileSystemAdvice,
  FILE_SYSTEM_PLUGINS,
  pluginEntry,
  S3_HADOOP,
  S3_PRESTO,
  WEB_IDENTITY_REMEDY,
} from '../../messages/connectors.js';
import type { Context } from '../context.js';
import { isFolder, namesIn } from '../../system/file-tree.js';
import { declaredJars, jarsIn } from './jar-content.js';
import type { JobFiles } from '../files/job-files.js';

/** The options that Presto's S3 plugin acts on and Hadoop's does not. */
const PRESTO_OPTION =
  /^presto\.s3\.|^s3\.(credentials-provider|use-instance-credentials|iam-role|ssl\.|sse\.|kms-key-id|encryption-materials-provider|signer-|upload-acl-type)/;

const artifactOf = (jar: string): string => jar.replace(/(-\d.*)?\.jar$/, '');

type Setting = [field: string, value: string];

const configured = ({ storage, flinkConfiguration }: Spec): Setting[] => [
  ['storage.url', storage?.url ?? ''],
  ...Object.entries(flatten(flinkConfiguration)).map(([key, to]): Setting => [`flinkConfiguration.${key}`, String(to)]),
];

const hasScheme =
  (scheme: string) =>
  ([, value]: Setting): boolean =>
    value.startsWith(`${scheme}://`);

/** The fields that name a place for Flink's own files. */
export const storageUrls = (spec: Spec): Setting[] =>
  configured(spec).filter(([field]) => /(dir|path|^storage\.url)$/.test(field));

const namesProvider = (key: string): boolean => key.endsWith('.aws.credentials.provider');

/** Warns a new revision whose pods have a web identity, if Hadoop's S3 plugin is neither told of it nor given keys. */
function warnOfUnusedIdentity({ revision, env, lock, warn }: Context, jars: string[]): void {
  if (lock || !env.AWS_WEB_IDENTITY_TOKEN_FILE || !jars.some((jar) => jar.startsWith(S3_HADOOP))) return;
  const keys = Object.keys(flatten(revision.spec.flinkConfiguration));
  if (env.AWS_ACCESS_KEY_ID || keys.some((key) => namesProvider(key) || /s3a?\..*access[.-]key$/.test(key))) return;
  warn(
    `${S3_HADOOP} ignores the pod's web identity, and would use the node's role or none. To use the pod's role, ${WEB_IDENTITY_REMEDY}.`,
  );
}

/** Warns a new revision whose pods have AKS's workload identity, if Azure's plugin is given no other credentials. */
function warnOfUnusedAzureIdentity({ revision: { spec }, env, lock, warn }: Context): void {
  const [field] = storageUrls(spec).find(([, url]) => /^abfss?:/.test(url)) ?? [];
  if (lock || !field || !env.AZURE_FEDERATED_TOKEN_FILE) return;
  if (configured(spec).some(([key]) => key.startsWith('flinkConfiguration.fs.azure.'))) return;
  warn(
    `spec.${field}: Flink's plugin for Azure ignores the pod's workload identity. Give it the account's key as spec.flinkConfiguration.fs.azure.account.key.ACCOUNT.dfs.core.windows.net.`,
  );
}

/** Presto's S3 plugin is for a job with its options, or with a web identity (EKS), which Hadoop's must be told of. */
function prefersPresto({ revision, env, lock }: Context): boolean {
  // A lock that names no plugin for s3:// means Presto's, and the revision must keep running with that plugin.
  if (lock) return true;
  const keys = Object.keys(flatten(revision.spec.flinkConfiguration));
  if (keys.some(namesProvider)) return false;
  return Boolean(env.AWS_WEB_IDENTITY_TOKEN_FILE) || keys.some((key) => PRESTO_OPTION.test(key));
}

/** The JARs that ENABLE_BUILT_IN_PLUGINS names. Unlike in Flink's image, a name with another version matches too. */
function askedFor({ env, warn }: Context, version: string, optional: string[], present: string[]): string[] {
  const names = (env.ENABLE_BUILT_IN_PLUGINS ?? '').split(/[;\s]+/).filter(Boolean);
  return names.flatMap((name) => {
    const artifact = artifactOf(name);
    if (present.some((jar) => artifactOf(jar) === artifact)) return [];
    const jar = optional.find((each) => each === name) ?? optional.find((each) => artifactOf(each) === artifact);
    if (!jar)
      warn(
        `ENABLE_BUILT_IN_PLUGINS names ${name}, which the image does not have. Add ${pluginEntry(artifact, version)}.`,
      );
    return jar ?? [];
  });
}

/** Finds the image's plugins, the declared ones, and the JARs of opt/ that are asked for or serve a used scheme. */
export function findPlugins(
  context: Context,
  { home, version }: FlinkDistribution,
  files: JobFiles,
  mentioned: ReadonlySet<string>,
): { plugins: Installation['plugins']; builtIn: string[] } {
  const { lock } = context;
  const { spec } = context.revision;
  const shipped = namesIn(path.join(home, 'plugins')).filter((name) => isFolder(path.join(home, 'plugins', name)));
  const plugins = Object.fromEntries([
    ...shipped.map((name) => [name, jarsIn(path.join(home, 'plugins', name))] as const),
    ...files.pathsOf('plugin').map((place, index) => [`declared-${index}`, jarsIn(place)] as const),
  ]);
  const present = [...Object.values(plugins).flat(), ...declaredJars(files, 'lib')]
    .map((jar) => path.basename(jar))
    .concat(namesIn(path.join(home, 'lib')));
  const optional = namesIn(path.join(home, 'opt')).filter((name) => name.endsWith('.jar'));
  const builtIn = lock
    ? (lock.builtInPlugins ?? []).filter((jar) => optional.includes(jar))
    : askedFor(context, version, optional, present);
  const used = Object.entries(FILE_SYSTEM_PLUGINS).filter(
    ([scheme]) => mentioned.has(scheme) || configured(spec).some(hasScheme(scheme)),
  );
  for (const [scheme, providers] of used) {
    if ([...present, ...builtIn].some((jar) => providers.some((name) => jar.startsWith(name)))) continue;
    const ordered = prefersPresto(context) && providers.includes(S3_PRESTO) ? [S3_PRESTO, ...providers] : providers;
    const [jar] = ordered.flatMap((name) => optional.filter((each) => each.startsWith(name)));
    const [field] = storageUrls(spec).find(hasScheme(scheme)) ?? [];
    if (jar) builtIn.push(jar);
    else if (field && !lock && files.pathsOf('plugin').length === 0)
      throw new JobError('PluginMissing', `spec.${field}: ${fileSystemAdvice(scheme, version)}`);
  }
  if (used.some(([, providers]) => providers.includes(S3_HADOOP)))
    warnOfUnusedIdentity(context, [...present, ...builtIn]);
  warnOfUnusedAzureIdentity(context);
  for (const jar of builtIn) plugins[jar.replace(/\.jar$/, '')] = [path.join(home, 'opt', jar)];
  return { plugins, builtIn };
}
