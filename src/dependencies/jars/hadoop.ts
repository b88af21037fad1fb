// Hadoop, which Flink looks for on its own class path and never among a job's JARs.
import path from 'node:path';
import { JobError } from '../../api/status/failure.js';
import type { FlinkDistribution, Installation } from '../../formats/installation.js';
import { fileSystemAdvice, HADOOP_ADVICE, HADOOP_SCHEMES } from '../../messages/connectors.js';
import type { Context } from '../context.js';
import { namesIn } from '../../system/file-tree.js';
import { hasStockLib } from './flink-distribution.js';
import { declaredJars, jarsIn, readJars, type Jar } from './jar-content.js';
import type { JobFiles } from '../files/job-files.js';
import { storageUrls } from './plugins.js';

const CONFIGURATION = 'org.apache.hadoop.conf.Configuration';
const LOG = 'org.apache.commons.logging.Log';
const HDFS = 'org.apache.hadoop.hdfs.DistributedFileSystem';
/** Each of these sets of JARs holds Hadoop with everything that it depends on. */
const BUNDLES = [[/^hadoop-client-api\b/, /^hadoop-client-runtime\b/], [/^flink-shaded-hadoop-?\d-uber\b/]];
const LOGGING = /^commons-logging\b/;
const ANY_HADOOP = /^hadoop-(common|client-api)\b|^flink-shaded-hadoop/;
const NEEDS_HADOOP =
  /^(iceberg-flink-runtime|paimon-flink|hudi-flink[\d.]+-bundle|delta-flink|flink-sql-(parquet|orc))-/;

function imageHasHadoop({ home }: FlinkDistribution, { HADOOP_CLASSPATH = '' }: NodeJS.ProcessEnv): boolean {
  const entries = HADOOP_CLASSPATH.split(':').flatMap((each) =>
    each.endsWith('*') ? namesIn(each.slice(0, -1)) : each,
  );
  return [...entries, ...jarsIn(path.join(home, 'lib'))].some((file) => ANY_HADOOP.test(path.basename(file)));
}

/**
 * The names of the Hadoop JARs in spec.jars that also go on Flink's class path. None go there if Hadoop needs another
 * of the job's JARs, which it could not see from there, or if that class path has a Hadoop already.
 */
export async function hadoopAmongJars(
  { flink, user }: Pick<Installation, 'flink' | 'user'>,
  files: JobFiles,
  env: NodeJS.ProcessEnv,
): Promise<string[]> {
  const names = declaredJars(files, 'jar').map((jar) => path.basename(jar));
  const bundle = BUNDLES.find((parts) => parts.every((part) => names.some((name) => part.test(name))));
  // If Flink finds Hadoop as it starts, it logs in to it, which fails for a uid that the C library cannot name.
  const isNameless = user?.name !== undefined && !user.variables.NSS_WRAPPER_PASSWD;
  if (!bundle || isNameless || imageHasHadoop(flink, env)) return [];
  const chosen = names.filter((name) => [...bundle, LOGGING].some((part) => part.test(name)));
  const jars = (await readJars(files)).filter(({ use }) => use !== 'plugin');
  if (jars.some(({ use, classes }) => use === 'lib' && classes.has(CONFIGURATION))) return [];
  const logs = jars.filter(({ classes }) => classes.has(LOG));
  return logs.length === 0 || logs.some(({ use, name }) => use === 'lib' || chosen.includes(name)) ? chosen : [];
}

/** Reports that Hadoop is missing, where that is certain. Only storage.url refuses the job; other uses warn. */
export function checkHadoop({ revision, env, warn }: Context, { flink, libs }: Installation, jars: Jar[]): void {
  const { spec } = revision;
  if (env.HADOOP_CLASSPATH || !hasStockLib(flink)) return;
  const inLibs = new Set(libs.map((jar) => path.basename(jar)));
  const servesHdfs = jars.some(({ use, name, classes }) => (use === 'plugin' || inLibs.has(name)) && classes.has(HDFS));
  for (const [field, url] of servesHdfs ? [] : storageUrls(spec)) {
    const scheme = HADOOP_SCHEMES.find((each) => url.startsWith(`${each}://`));
    if (!scheme) continue;
    const message = `spec.${field}: ${fileSystemAdvice(scheme, flink.version)}`;
    if (field === 'storage.url') throw new JobError('PluginMissing', message);
    warn(message);
    return;
  }
  const needy = jars.find(({ name }) => NEEDS_HADOOP.test(name));
  if (!needy || spec.classpaths?.length) return;
  if (jars.some(({ use, classes }) => use !== 'plugin' && classes.has(CONFIGURATION))) return;
  warn(`${needy.artifact.field}: ${needy.name} does not work without Hadoop. ${HADOOP_ADVICE}`);
}
