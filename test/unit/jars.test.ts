// Which class loader gets which JAR, and what is said of them beforehand.
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { specSchema } from '../../src/api/spec/spec.js';
import type { Context } from '../../src/dependencies/context.js';
import { checkJars } from '../../src/dependencies/jars/jar-checks.js';
import { arrangeJars } from '../../src/dependencies/jars/arrange-jars.js';
import { withPackagedJars } from '../../src/dependencies/jars/packaged-jars.js';
import { JobFiles } from '../../src/dependencies/files/job-files.js';
import { javaStart } from '../../src/flink/launch/java.js';
import type { Installation } from '../../src/formats/installation.js';
import type { Lock } from '../../src/formats/lock.js';
import { zipOf } from '../support/archives.js';
import { failure, fetchAll } from '../support/materialiser.js';
import { folderSource, scratch } from '../support/scratch.js';

const [HADOOP, PRESTO, GS] = [
  'flink-s3-fs-hadoop-2.3.0.jar',
  'flink-s3-fs-presto-2.3.0.jar',
  'flink-gs-fs-hadoop-2.3.0.jar',
];
const PYFLINK = 'flink-python-2.3.0.jar';
const LOG = 'org/apache/commons/logging/Log.class';
const CLIENT = {
  'hadoop-client-api-3.3.6.jar': [
    'org/apache/hadoop/conf/Configuration.class',
    'org/apache/hadoop/hdfs/DistributedFileSystem.class',
  ],
  'hadoop-client-runtime-3.3.6.jar': ['a.class'],
};
const WHOLE = { 'commons-logging-1.2.jar': [LOG], ...CLIENT };

type Jars = Record<string, string[]>;

interface Given {
  jars?: Jars;
  libs?: Jars;
  plugins?: Jars;
  spec?: object;
  env?: Record<string, string>;
  lock?: object;
  user?: Installation['user'];
  /** With this, the image has PyFlink's JAR too. */
  links?: object;
}

async function sourcesOf(jars: Jars = {}) {
  const zips = Object.entries(jars).map(
    async ([name, entries]) => [name, await zipOf(Object.fromEntries(entries.map((each) => [each, ''])))] as const,
  );
  return zips.length > 0 ? [folderSource(Object.fromEntries(await Promise.all(zips)))] : undefined;
}

/** On an image that has those three plugins in opt/. */
async function prepare({ jars, libs, plugins, spec: more, env = {}, lock, user, links }: Given) {
  const fields = {
    jars: await sourcesOf(jars),
    libs: await sourcesOf(libs),
    plugins: await sourcesOf(plugins),
    ...more,
  };
  const { placed, workspace } = await fetchAll({}, { spec: fields });
  const files = new JobFiles(placed, workspace.work);
  const contents = [
    'lib/flink-dist-2.3.0.jar',
    ...[HADOOP, PRESTO, GS, ...(links ? [PYFLINK] : [])].map((name) => `opt/${name}`),
  ];
  const flink = { home: scratch(Object.fromEntries(contents.map((name) => [name, '']))), version: '2.3.0' };
  const warnings: string[] = [];
  const spec = specSchema.parse({ job: { script: 'main.py' }, ...fields });
  const context = {
    revision: { spec },
    env,
    lock,
    warn: (message: string) => warnings.push(message),
  } as unknown as Context;
  const { installed, locked } = await arrangeJars(context, { flink, user }, files, {
    schemes: new Set(),
    links: { usesCsvFormats: false, usesAvroRows: false, findsClasses: false, ...links },
  });
  await checkJars(context, { flink, program: { kind: 'module', name: 'a' }, ...installed } as Installation, files);
  const names = (files: string[]) => files.map((file) => path.basename(file));
  return {
    jars: names(installed.jars),
    libs: names(installed.libs),
    plugins: names(Object.values(installed.plugins).flat()),
    uploads: installed.uploadedJar !== undefined,
    locked,
    warnings,
  };
}

describe("the image's plugins", () => {
  const storage = { url: 's3://bucket/state' };
  const identity = { AWS_WEB_IDENTITY_TOKEN_FILE: '/token' };
  const provider = { 'fs.s3a.aws.credentials.provider': 'a.B' };

  test.each<[string, Given, string[]]>([
    ['nothing', {}, []],
    ['s3://', { spec: { storage } }, [HADOOP]],
    ['s3p://', { spec: { storage: { url: 's3p://bucket/state' } } }, [PRESTO]],
    ["an option of Presto's", { spec: { storage, flinkConfiguration: { 'presto.s3.endpoint': 'a' } } }, [PRESTO]],
    ['a web identity', { spec: { storage }, env: identity }, [PRESTO]],
    ['one that Hadoop is told of', { spec: { storage, flinkConfiguration: provider }, env: identity }, [HADOOP]],
    ['the variable', { spec: { storage }, env: { ENABLE_BUILT_IN_PLUGINS: `${PRESTO};${GS}` } }, [PRESTO, GS]],
    ['the variable of an older image', { env: { ENABLE_BUILT_IN_PLUGINS: 'flink-s3-fs-hadoop-1.20.1.jar' } }, [HADOOP]],
    [
      'the variable and the same plugin',
      { plugins: { [HADOOP]: ['a'] }, env: { ENABLE_BUILT_IN_PLUGINS: HADOOP } },
      [HADOOP],
    ],
  ])('for %s are the same in each pod', async (_, given, expected) => {
    const { plugins, locked, warnings } = await prepare(given);
    expect([plugins, warnings]).toEqual([expected, []]);
    expect(await prepare({ ...given, env: {}, lock: locked })).toMatchObject({ plugins, locked });
  });

  test.each<[string, Given, boolean]>([
    ['nothing else', {}, true],
    ['the option that names it', { spec: { storage, flinkConfiguration: provider } }, false],
    ['keys as options', { spec: { storage, flinkConfiguration: { s3: { 'access-key': 'a' } } } }, false],
    ['keys as variables', { env: { ...identity, AWS_ACCESS_KEY_ID: 'a' } }, false],
    ['no URL on S3', { spec: {} }, false],
    ['a lock', { lock: {} }, false],
  ])("with Hadoop's, a web identity and %s", async (_, given, warns) => {
    const { warnings } = await prepare({ spec: { storage }, plugins: { [HADOOP]: ['a'] }, env: identity, ...given });
    expect(warnings).toEqual(warns ? [expect.stringContaining('WebIdentityTokenCredentialsProvider')] : []);
  });

  const onAzure = { storage: { url: 'abfss://state@team.dfs.core.windows.net/flink' } };

  test("serve a storage on Google Cloud, and Azure's is named when the image lacks it", async () => {
    expect((await prepare({ spec: { storage: { url: 'gs://bucket/state' } } })).plugins).toEqual([GS]);
    expect(await failure(prepare({ spec: onAzure }))).toMatch(
      /^PluginMissing: spec.storage.url: .*"maven: org.apache.flink:flink-azure-fs-hadoop:2.3.0" to spec.plugins/,
    );
  });

  test("Azure's gets a warning beside a workload identity, until it is given a key", async () => {
    const plugins = { 'flink-azure-fs-hadoop-2.3.0.jar': ['a'] };
    const given = { spec: onAzure, plugins, env: { AZURE_FEDERATED_TOKEN_FILE: '/token' } };
    expect((await prepare(given)).warnings).toEqual([expect.stringContaining('fs.azure.account.key.ACCOUNT')]);
    const flinkConfiguration = { 'fs.azure.account.key.team.dfs.core.windows.net': 'a' };
    for (const change of [{ spec: { ...onAzure, flinkConfiguration } }, { env: {} }, { lock: {} }])
      expect((await prepare({ ...given, ...change })).warnings).toEqual([]);
  });

  test('stay as they were for a revision that an earlier release locked', async () => {
    const given = { spec: { storage }, env: { ENABLE_BUILT_IN_PLUGINS: HADOOP }, jars: WHOLE, lock: {} };
    const { plugins, libs, locked } = await prepare(given);
    expect([plugins, libs, locked]).toEqual([[PRESTO], [], {}]);
  });

  test('that are asked for and not there get a warning, until they are declared', async () => {
    const [name, env] = [
      'flink-oss-fs-hadoop-2.3.0.jar',
      { ENABLE_BUILT_IN_PLUGINS: 'flink-oss-fs-hadoop-1.20.1.jar' },
    ];
    expect((await prepare({ env })).warnings.join()).toContain(
      '"maven: org.apache.flink:flink-oss-fs-hadoop:2.3.0" to spec.plugins',
    );
    expect(await prepare({ env, plugins: { [name]: ['a'] } })).toMatchObject({ warnings: [], plugins: [name] });
  });
});

describe('Hadoop in spec.jars', () => {
  test("is on Flink's class path too, in each pod, and serves hdfs://", async () => {
    const given = { jars: { ...WHOLE, 'udf.jar': ['a.class'] }, spec: { storage: { url: 'hdfs://namenode/state' } } };
    const { jars, libs, locked } = await prepare(given);
    expect([jars, libs]).toEqual([Object.keys(given.jars), Object.keys(WHOLE)]);
    expect((await prepare({ ...given, lock: locked })).libs).toEqual(libs);
  });

  test.each<[string, Given]>([
    ['needs other JARs', { jars: { 'hadoop-common-3.3.6.jar': ['a.class'], 'commons-logging-1.2.jar': [LOG] } }],
    ['could not log in', { jars: WHOLE, user: { name: 'flink', home: '/', variables: {} } }],
    ['gets its logging from another', { jars: { ...CLIENT, 'fat.jar': [LOG] } }],
    [
      'would meet that of the image',
      { jars: WHOLE, env: { HADOOP_CLASSPATH: `/etc:${scratch({ 'hadoop-common-2.10.2.jar': '' })}/*` } },
    ],
  ])('stays there when it %s', async (_, given) => {
    expect((await prepare(given)).libs).toEqual([]);
  });
});

describe("PyFlink's JAR", () => {
  const avro = ['org/apache/flink/formats/avro/AvroFormatFactory.class'];
  const bundle = 'flink-sql-avro-2.3.0.jar';

  test.each<[string, Given, string[]]>([
    ["comes before the job's libs", { libs: { 'a.jar': ['a.class'] } }, [PYFLINK, 'a.jar']],
    ["takes Flink's bundle of Avro along", { jars: { [bundle]: avro, 'a.jar': ['a.class'] } }, [PYFLINK, bundle]],
    ['sees an Avro in libs', { libs: { 'a.jar': avro }, links: { usesAvroRows: true } }, [PYFLINK, 'a.jar']],
    ["stays with a job's own JAR that has Avro", { jars: { [bundle]: avro, 'fat.jar': avro } }, []],
    ['stays with an Avro that only the code adds', { links: { usesAvroRows: true } }, []],
    ['stays with the classes that pemja may be asked for', { links: { findsClasses: true } }, []],
    ['goes to the CSV formats all the same', { links: { findsClasses: true, usesCsvFormats: true } }, [PYFLINK]],
    ['stays where an earlier release had it', { lock: {} }, []],
  ])('%s', async (_, given, expected) => {
    const { libs, uploads, locked } = await prepare({ links: {}, ...given });
    expect([libs, uploads]).toEqual([expected, !expected.includes(PYFLINK)]);
    expect((await prepare({ ...given, links: {}, lock: locked })).libs).toEqual(expected);
  });
});

test.each([
  [17, false],
  [18, true],
  [23, true],
  [24, false],
])('Java %i is told to allow a security manager: %s', (javaVersion, expected) => {
  const flink = { home: '/flink', version: '2.3.0', plain: { java: 'java', javaVersion, classpath: [] } };
  const spec = specSchema.parse({ job: { script: 'main.py' } });
  const installation = { flink, libs: [] } as unknown as Installation;
  const { command } = javaStart(spec, 'taskmanager', installation, { conf: '/c', logs: '/l', tmp: '/t' });
  expect(command.includes('-Djava.security.manager=allow')).toBe(expected);
});

test('an option that names HDFS gets a warning without Hadoop, and storage is refused', async () => {
  const spec = { flinkConfiguration: { 'state.savepoints.dir': 'hdfs://namenode/a' } };
  expect((await prepare({ spec })).warnings.join()).toMatch(/state.savepoints.dir: .*hadoop-client-api.* to spec.libs/);
  expect((await prepare({ spec, libs: WHOLE })).warnings).toEqual([]);
  const stored = { spec: { storage: { url: 'hdfs://namenode/a' } } };
  expect(await failure(prepare(stored))).toMatch(/^PluginMissing: spec.storage.url: .*hadoop-client-api/);
  expect((await prepare({ ...stored, env: { HADOOP_CLASSPATH: '/opt/hadoop/*' } })).warnings).toEqual([]);
});

test.each(['iceberg-flink-runtime-1.20-1.10.0.jar', 'paimon-flink-1.20-1.1.1.jar', 'hudi-flink1.20-bundle-1.0.2.jar'])(
  '%s is refused on Flink 2',
  async (name) => {
    expect(await failure(prepare({ libs: { [name]: ['a'] } }))).toMatch(
      /^JarIncompatible: spec.libs\[0\].* built for Flink 1.20/,
    );
  },
);

test("macOS's ._ files are no JARs", async () => {
  const spec = { jars: [folderSource({ 'udf.jar': await zipOf({ a: '' }), '._udf.jar': 'attributes' })] };
  expect((await prepare({ spec })).jars).toEqual(['udf.jar']);
});

test("libs follow Flink's JARs, so its class data holds, and cost the scripts no Hadoop settings", () => {
  const spec = specSchema.parse({ job: { script: 'main.py' } });
  const start = (more: object) => {
    const installation = { flink: { home: '/flink', version: '2.3.0', ...more }, libs: ['/a.jar'] } as Installation;
    return javaStart(spec, 'taskmanager', installation, { conf: '/c', logs: '/l', tmp: '/t' });
  };
  expect(start({ plain: { java: 'java', javaVersion: 17, classpath: ['/dist.jar'] } }).command).toContain(
    '/dist.jar:/a.jar',
  );
  expect(start({ hadoopSettings: '/etc/hadoop/conf' }).searchPaths).toEqual({
    HADOOP_CLASSPATH: ['/a.jar', '/etc/hadoop/conf'],
  });
});

describe("the JARs in a package's pyflink/lib", () => {
  const folder = scratch({
    'flink/lib/flink-dist-2.3.0.jar': '',
    'flink/lib/of-image.jar': '',
    'site/pyflink/lib/flink-ml-uber.jar': '',
    'base/pyflink/lib/flink-dist-2.3.1.jar': '',
    'base/pyflink/lib/of-image.jar': '',
    'wheel/pyflink/lib/own.jar': '',
  });
  const python = { siteFolders: [`${folder}/site`, `${folder}/base`] };
  const given = { flink: { home: `${folder}/flink` }, libs: ['a.jar'], importRoots: [`${folder}/wheel`] };
  const chosen = (lock?: Pick<Lock, 'jarsInLibs'>) => {
    const bare = { ...given, driver: python, worker: python } as Installation;
    const { installation, jarsInLibs } = withPackagedJars(bare, lock ?? { jarsInLibs: ['a.jar'] }, lock as Lock);
    return { libs: installation.libs.map((jar) => path.basename(jar)), ...jarsInLibs };
  };

  test("join Flink's class path once, and the lock gives every pod the same", () => {
    const names = ['a.jar', 'own.jar', 'flink-ml-uber.jar'];
    expect(chosen()).toEqual({ libs: names, jarsInLibs: names });
    expect(chosen({ jarsInLibs: names })).toEqual(chosen());
  });

  test('stay off it under the lock of an earlier release', () => {
    expect(chosen({})).toEqual({ libs: ['a.jar'] });
  });
});
