// Finds the Flink in the job's image.
import fs from 'node:fs';
import path from 'node:path';
import { JobError } from '../../api/status/failure.js';
import type { FlinkDistribution } from '../../formats/installation.js';
import { FLINK_VERSIONS, pythonsFor } from '../../values/versions.js';
import { isFile, isFolder, namesIn, walk } from '../../system/file-tree.js';

/** The variables and folders that Flink's start scripts act on. If any is there, Flink must start by its scripts. */
const SCRIPT_VARIABLE = /^(FLINK_(?!HOME$)|HADOOP_|HBASE_|YARN_)/;
const HADOOP_SETTINGS = '/etc/hadoop/conf';
const SCRIPT_FOLDERS = [HADOOP_SETTINGS, '/etc/hbase/conf'];

/** Every file of that name on the PATH. */
export const onPath = (name: string, env: NodeJS.ProcessEnv): string[] =>
  (env.PATH ?? '')
    .split(path.delimiter)
    .map((folder) => path.resolve(folder, name))
    .filter(isFile);

/** Chooses the Java binary as Flink's start scripts do. */
export function javaCommand(env: NodeJS.ProcessEnv): string {
  const java = env.JAVA_HOME && isFolder(env.JAVA_HOME) ? path.join(env.JAVA_HOME, 'bin/java') : onPath('java', env)[0];
  if (java) return java;
  throw new JobError(
    'FlinkNotFound',
    'There is no Java on the PATH or in JAVA_HOME. Use an image that has it; for pyflinkctl run, install Java 17.',
  );
}

function distributionAt(home: string): FlinkDistribution[] {
  const versions = namesIn(path.join(home, 'lib')).flatMap(
    (jar) => /^flink-dist[^-]*-(\d+\.\d+.*)\.jar$/.exec(jar)?.[1] ?? [],
  );
  return versions.map((version) => ({ home, version }));
}

/** How to start Java without Flink's scripts. Only for the pip package: a vendor may have changed the scripts. */
function plainStart(home: string, env: NodeJS.ProcessEnv): FlinkDistribution['plain'] {
  const special = Object.keys(env).some((name) => SCRIPT_VARIABLE.test(name)) || SCRIPT_FOLDERS.some(isFolder);
  const java = javaCommand(env);
  const release = isFile(java) ? path.resolve(fs.realpathSync(java), '../../release') : '';
  if (special || !isFile(path.join(home, 'java_gateway.py')) || !isFile(release)) return undefined;
  const javaVersion = Number(/^JAVA_VERSION="(\d+)/m.exec(fs.readFileSync(release, 'utf8'))?.[1]);
  const jars = [...walk(path.join(home, 'lib'))].map(({ name }) => name).filter((name) => name.endsWith('.jar'));
  // Flink's own JAR goes last. A class data archive holds only for the order that it was made with.
  const ordered = jars.sort((a, b) => Number(a.startsWith('flink-dist')) - Number(b.startsWith('flink-dist')));
  return { java, javaVersion, classpath: ordered.map((name) => path.join(home, 'lib', name)) };
}

/** `pyflinkFolders` are the last resort: the pip package is a whole Flink too. */
export function findFlink(env: NodeJS.ProcessEnv, pyflinkFolders: string[], hasWorkers = false): FlinkDistribution {
  javaCommand(env);
  const launchers = onPath('flink', env).map((file) => path.resolve(fs.realpathSync(file), '../..'));
  const [flink] = [env.FLINK_HOME ?? [], '/opt/flink', launchers, pyflinkFolders].flat().flatMap(distributionAt);
  if (!flink) {
    throw new JobError(
      'FlinkNotFound',
      'The image has no Flink in FLINK_HOME, /opt/flink or a pyflink package. Set spec.image to an image with Java and Flink, or FLINK_HOME in spec.env.',
    );
  }
  if (pythonsFor(flink.version).length === 0) {
    throw new JobError(
      'FlinkUnsupported',
      `The image has Flink ${flink.version}. Use an image with one of ${FLINK_VERSIONS.join(', ')}.`,
    );
  }
  if (!namesIn(path.join(flink.home, 'opt')).some((name) => name.startsWith('flink-python'))) {
    throw new JobError(
      'FlinkNotFound',
      `${flink.home}/opt has no flink-python JAR, where Flink looks for it. Build the image so that it is copied to lib, not moved.`,
    );
  }
  // The runtime images of earlier releases have a class data archive for the JobManager alone, beside the usual one.
  const archives = hasWorkers ? ['classes.jsa'] : ['jobmanager.jsa', 'classes.jsa'];
  const classData = archives.map((name) => path.join(flink.home, name)).find(isFile);
  const knowsHadoop = [env.HADOOP_CONF_DIR, env.HADOOP_CLASSPATH, env.HADOOP_HOME].some(Boolean);
  const hadoopSettings = !knowsHadoop && isFolder(HADOOP_SETTINGS) ? HADOOP_SETTINGS : undefined;
  return { ...flink, classData, hadoopSettings, plain: plainStart(flink.home, env) };
}

export const isStockJar = (name: string): boolean =>
  /^(flink-(cep|connector-files|csv|dist|json|scala|table|python)|log4j)/.test(name);

/** Whether lib/ holds only the JARs that Flink comes with. An added JAR might hold any class. */
export const hasStockLib = ({ home }: FlinkDistribution): boolean => namesIn(path.join(home, 'lib')).every(isStockJar);

/** The version as PyPI spells it, without a vendor's suffix. */
export const pyflinkVersionFor = ({ version }: FlinkDistribution): string =>
  /^\d+(\.\d+)*/.exec(version)?.[0] ?? version;
