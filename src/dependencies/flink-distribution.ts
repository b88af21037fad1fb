// Finds the Flink in the job's image.
import fs from 'node:fs';
import path from 'node:path';
import { JobError } from '../api/failure.js';
import type { FlinkDistribution } from '../api/installation.js';
import { FLINK_VERSIONS, pythonsFor } from '../api/versions.js';
import { isFile, isFolder, namesIn } from './file-tree.js';

/** Every file of that name on the PATH. */
export const onPath = (name: string, env: NodeJS.ProcessEnv): string[] =>
  (env.PATH ?? '')
    .split(path.delimiter)
    .map((folder) => path.resolve(folder, name))
    .filter(isFile);

/** As Flink's scripts choose it. */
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

/** `pyflinkFolders` are the last resort: the pip package is a whole Flink too. */
export function findFlink(env: NodeJS.ProcessEnv, pyflinkFolders: string[]): FlinkDistribution {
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
  return flink;
}

/** The version as PyPI spells it, without a vendor's suffix. */
export const pyflinkVersionFor = ({ version }: FlinkDistribution): string =>
  /^\d+(\.\d+)*/.exec(version)?.[0] ?? version;
