// Which artifact gives Flink which connector, format or file system.
import { isBefore, minorOf } from '../values/versions.js';

export const S3_PRESTO = 'flink-s3-fs-presto';
export const S3_HADOOP = 'flink-s3-fs-hadoop';

/** The plugins that serve each URL scheme, the preferred first. Presto's plugin cannot write the files of a sink. */
export const FILE_SYSTEM_PLUGINS: Record<string, string[]> = {
  s3: [S3_HADOOP, S3_PRESTO, 'flink-s3-fs-native'],
  s3p: [S3_PRESTO],
  s3a: [S3_HADOOP, 'flink-s3-fs-native'],
  gs: ['flink-gs-fs-hadoop'],
  oss: ['flink-oss-fs-hadoop'],
  abfs: ['flink-azure-fs-hadoop'],
  abfss: ['flink-azure-fs-hadoop'],
  wasb: ['flink-azure-fs-hadoop'],
  wasbs: ['flink-azure-fs-hadoop'],
};

/** Flink serves these schemes without a plugin, through the Hadoop on its own class path. */
export const HADOOP_SCHEMES = ['hdfs', 'viewfs', 'webhdfs', 'swebhdfs'];

const COMMONS_LOGGING = 'commons-logging:commons-logging:1.3.5';
const HADOOP = [...['api', 'runtime'].map((name) => `org.apache.hadoop:hadoop-client-${name}:3.4.2`), COMMONS_LOGGING];
/** The JDBC connector calls these from version 4 on, and does not bundle them. */
const LINEAGE = ['java', 'sql-java'].map((name) => `io.openlineage:openlineage-${name}:1.32.0`);

function toField(coordinates: string[], field: 'jars' | 'libs' | 'plugins'): string {
  const entries = coordinates.map((each) => `"maven: ${each}"`);
  return `${[entries.slice(0, -1).join(', '), ...entries.slice(-1)].filter(Boolean).join(' and ')} to spec.${field}`;
}

export const HADOOP_ADVICE = `Flink needs Hadoop on its own class path. Add ${toField(HADOOP, 'libs')}.`;
export const LOGGING_ADVICE = `Add ${toField([COMMONS_LOGGING], 'libs')}.`;
export const LINEAGE_ADVICE = `Add ${toField(LINEAGE, 'jars')}.`;
const AND_HADOOP = `Unless the job has Hadoop, also add ${toField(HADOOP, 'libs')}.`;

export const pluginEntry = (plugin: string, flinkVersion: string): string =>
  toField([`org.apache.flink:${plugin}:${flinkVersion}`], 'plugins');

/** Hadoop's S3 plugin looks for keys and for the node's role. It takes a pod's web identity only when told to. */
export const WEB_IDENTITY_REMEDY =
  'set spec.flinkConfiguration.fs.s3a.aws.credentials.provider to com.amazonaws.auth.WebIdentityTokenCredentialsProvider';

const addPlugin = (plugin: string, flinkVersion: string): string =>
  `${pluginEntry(plugin, flinkVersion)}.${plugin === S3_HADOOP ? ` With a web identity, as on EKS, also ${WEB_IDENTITY_REMEDY}.` : ''}`;

export function fileSystemAdvice(scheme: string, flinkVersion: string): string {
  const plugin = FILE_SYSTEM_PLUGINS[scheme]?.[0];
  const other = HADOOP_SCHEMES.includes(scheme) ? HADOOP_ADVICE : 'Check the URL, or add its plugin to spec.plugins.';
  return `Flink has no file system for ${scheme}:// URLs. ${plugin ? `Add ${addPlugin(plugin, flinkVersion)}` : other}`;
}

export const fileSinkAdvice = (flinkVersion: string): string =>
  `The sink's URL is served by ${S3_PRESTO}, which cannot write a sink's files. Begin that URL with s3a://, and unless the job has Hadoop's plugin, add ${addPlugin(S3_HADOOP, flinkVersion)}`;

/** These formats are released with Flink, and have its version number. */
const FORMATS = ['avro', 'avro-confluent', 'debezium-avro-confluent', 'orc', 'parquet', 'protobuf'];
const NEEDS_HADOOP = ['iceberg', 'paimon', 'hudi', 'delta', 'orc', 'parquet'];

/** Each version ends in the Flink that it was built for. The oldest comes first. */
const KAFKA = ['3.1.0-1.17', '3.2.0-1.18', '3.3.0-1.19', '3.4.0-1.20', '4.0.1-2.0', '5.0.0-2.1', '5.0.0-2.2'];
const AWS = ['4.2.0-1.17', '4.3.0-1.18', '5.0.0-1.19', '5.0.0-1.20', '6.0.0-2.0'];
const JDBC = ['3.1.1-1.17', '3.2.0-1.18', '3.2.0-1.19', '3.3.0-1.20', '4.0.0-2.0', '4.1.0-2.2'];
const ICEBERG = ['1.6.1-1.17', '1.8.1-1.18', '1.10.0-1.19', '1.10.0-1.20', '1.10.0-2.0', '1.12.0-2.1'];

const PAIMON = ['1.2.0-1.17', '1.2.0-1.18', '1.2.0-1.19', '1.2.0-1.20', '1.2.0-2.0', '1.4.2-2.2'];
const HUDI = ['1.17', '1.18', '1.19', '1.20', '2.0', '2.1'].map((flink) => `1.2.0-${flink}`);
const CDC = ['3.2.1-1.17', '3.5.0-1.19', '3.6.0-2.2'];

/** Artifacts whose version does not end in their Flink. In the coordinates, $1 is the version, and $2 that Flink. */
const TABLE_FORMATS: Partial<Record<string, [coordinates: string, versions: string[]]>> = {
  iceberg: ['org.apache.iceberg:iceberg-flink-runtime-$2:$1', ICEBERG],
  paimon: ['org.apache.paimon:paimon-flink-$2:$1', PAIMON],
  hudi: ['org.apache.hudi:hudi-flink$2-bundle:$1', HUDI],
  delta: ['io.delta:delta-flink:$1', ['3.2.1-1.17']],
};
/** Delta's connector bundles nothing. It needs Flink's Parquet format too. */
const WITH_DELTA = [
  'io.delta:delta-standalone_2.12:3.2.1',
  'io.delta:delta-storage:3.2.1',
  'com.chuusai:shapeless_2.12:2.3.4',
];
/** The names of catalogs and further connectors that come in the JAR of another. */
const SAME_JAR: Partial<Record<string, string>> = { 'delta-catalog': 'delta', 'paimon-generic': 'paimon' };

const CDC_SOURCES = ['db2', 'mongodb', 'mysql', 'oceanbase', 'oracle', 'postgres', 'sqlserver', 'tidb', 'vitess'].map(
  (name) => `${name}-cdc`,
);

/** Connectors that are released apart from Flink: each one's name after flink-sql-connector-, and its versions. */
const CONNECTORS: Partial<Record<string, [string, string[]]>> = {
  kafka: ['kafka', KAFKA],
  'upsert-kafka': ['kafka', KAFKA],
  'elasticsearch-7': ['elasticsearch7', ['3.0.1-1.17', '3.1.0-1.18', '3.1.0-1.19', '3.1.0-1.20', '4.0.0-2.0']],
  opensearch: ['opensearch', ['1.1.0-1.17', '1.2.0-1.18', '1.2.0-1.19']],
  kinesis: ['aws-kinesis-streams', AWS],
  'kinesis-legacy': ['kinesis', AWS.filter((version) => version.includes('-1.'))],
  firehose: ['aws-kinesis-firehose', AWS],
  dynamodb: ['dynamodb', AWS],
  mongodb: ['mongodb', ['1.1.0-1.17', '1.2.0-1.18', '2.0.0-1.19', '2.0.0-1.20']],
  pulsar: ['pulsar', ['4.1.0-1.17', '4.1.0-1.18']],
  rabbitmq: ['rabbitmq', ['3.0.1-1.17']],
};

/** The dialect and the driver of each database, by the word that follows `jdbc:` in its URLs. */
const DATABASES: Record<string, { dialect: string; driver: string; driverPackage: string }> = {
  postgresql: { dialect: 'postgres', driver: 'org.postgresql:postgresql:42.7.8', driverPackage: 'org.postgresql.' },
  mysql: { dialect: 'mysql', driver: 'com.mysql:mysql-connector-j:8.4.0', driverPackage: 'com.mysql.' },
  sqlserver: {
    dialect: 'sqlserver',
    driver: 'com.microsoft.sqlserver:mssql-jdbc:13.2.1.jre11',
    driverPackage: 'com.microsoft.sqlserver.',
  },
  oracle: { dialect: 'oracle', driver: 'com.oracle.database.jdbc:ojdbc11:23.8.0.25.04', driverPackage: 'oracle.jdbc.' },
};

/** What the licences of these databases keep out of their CDC connectors' JARs. */
const CDC_DRIVERS: Partial<Record<string, string[]>> = {
  'mysql-cdc': ['mysql:mysql-connector-java:8.0.27'],
  'oceanbase-cdc': ['mysql:mysql-connector-java:8.0.27'],
  'oracle-cdc': ['com.oracle.ojdbc:ojdbc8:19.3.0.0', 'com.oracle.database.xml:xdb:19.3.0.0'],
  'db2-cdc': ['com.ibm.db2.jcc:db2jcc:db2jcc4'],
};

/** The newest version built for this Flink or an earlier minor. Connectors mostly work across minors, never majors. */
const versionFor = (versions: string[], flinkVersion: string): string | undefined =>
  versions.findLast((version) => {
    const builtFor = version.slice(version.lastIndexOf('-') + 1);
    return parseInt(builtFor) === parseInt(flinkVersion) && !isBefore(minorOf(flinkVersion), builtFor);
  });

/** The Maven coordinates, for this Flink, of a table's 'connector' or 'format', or of a catalog's 'type'. */
export function artifactFor(identifier: string, flinkVersion: string): string | undefined {
  if (FORMATS.includes(identifier)) {
    const name = identifier.endsWith('confluent') ? 'avro-confluent-registry' : identifier;
    return `org.apache.flink:flink-sql-${name}:${flinkVersion}`;
  }
  const [coordinates, builds = []] = TABLE_FORMATS[identifier] ?? [];
  if (coordinates) return versionFor(builds, flinkVersion)?.replace(/(.*)-(.*)/, coordinates);
  if (CDC_SOURCES.includes(identifier)) {
    // Up to 3.5, one build serves several Flinks, and its version names none.
    const version = versionFor(CDC, flinkVersion)?.replace(/-1\.\d+$/, '');
    return version && `org.apache.flink:flink-sql-connector-${identifier}:${version}`;
  }
  const [name = '', versions = []] = CONNECTORS[identifier] ?? [];
  const version = versionFor(versions, flinkVersion);
  return version && `org.apache.flink:flink-sql-connector-${name}:${version}`;
}

/** The name, as in a table's options, of the connector or format that a Java class belongs to. */
export function identifierOf(javaClass: string): string {
  if (javaClass.includes('.streaming.connectors.kinesis.')) return 'kinesis-legacy';
  const name = /\.(?:connectors?|formats)\.(\w+)/.exec(javaClass)?.[1] ?? '';
  return name === 'elasticsearch' && !javaClass.includes('Elasticsearch6') ? 'elasticsearch-7' : name;
}

/** The JARs that a connector needs and does not bundle. */
const companionsOf = (identifier: string, flinkVersion: string): string[] =>
  identifier === 'delta'
    ? [...WITH_DELTA, ...[artifactFor('parquet', flinkVersion) ?? []].flat()]
    : (CDC_DRIVERS[identifier] ?? []);

export function connectorAdvice(given: string, flinkVersion: string): string {
  const identifier = SAME_JAR[given] ?? given;
  const artifact = artifactFor(identifier, flinkVersion);
  if (artifact) {
    const jars = toField([artifact, ...companionsOf(identifier, flinkVersion)], 'jars');
    return `Add ${jars}.${NEEDS_HADOOP.includes(identifier) ? ` ${AND_HADOOP}` : ''}`;
  }
  if (Object.hasOwn(TABLE_FORMATS, identifier) || CDC_SOURCES.includes(identifier))
    return `No release of it is known for Flink ${minorOf(flinkVersion)}. Use an image with Flink 1.20, or with pyflinkctl run, --flink-version 1.20. ${connectorAdvice(identifier, '1.20.0')}`;
  const [name] = CONNECTORS[identifier] ?? [];
  if (!name) return 'Check its spelling, or add the JAR that provides it to spec.jars.';
  return `Look for a release of org.apache.flink:flink-sql-connector-${name} for Flink ${parseInt(flinkVersion)}, and add it to spec.jars. If there is none, use an image with Flink 1.20.`;
}

/** Up to Flink 1.20 one JAR has every dialect. `database` is the word after jdbc: in the URL. */
export function jdbcAdvice(flinkVersion: string, database = '', { hasConnector = false } = {}): string {
  const version = versionFor(JDBC, flinkVersion) ?? '';
  const part = (suffix: string): string => `org.apache.flink:flink-connector-jdbc${suffix}:${version}`;
  const isSplit = !isBefore(flinkVersion, '2');
  const connector = isSplit ? [part('-core'), ...LINEAGE] : [part('')];
  const known = DATABASES[database];
  if (!known) {
    const rest = `the JDBC driver of your database${isSplit || hasConnector ? `, and its dialect, as in ${part('-postgres')}` : ''}`;
    return hasConnector
      ? `Check the URL, or add to spec.jars ${rest}.`
      : `Add ${toField(connector, 'jars')}. Also add ${rest}.`;
  }
  const dialect = isSplit || hasConnector ? [part(`-${known.dialect}`)] : [];
  return `Add ${toField([...(hasConnector ? [] : connector), ...dialect, known.driver], 'jars')}.`;
}

/** PyFlink's JdbcSink calls a method that the connector lost in 3.2. */
export function jdbcSinkAdvice(flinkVersion: string): string {
  const version = versionFor(['3.1.1-1.17', '3.1.2-1.18'], flinkVersion);
  if (!version)
    return "PyFlink's JdbcSink works with no connector for Flink 2. Write to a table with 'connector' = 'jdbc', or use an image with Flink 1.20.";
  const entry = toField([`org.apache.flink:flink-connector-jdbc:${version}`], 'jars');
  return `PyFlink's JdbcSink needs a connector older than 3.2. Add ${entry}, in place of any newer one, and the JDBC driver of your database.`;
}

/** `clue` is a class that was not found, or the start of a URL that no driver took. */
export function driverAdvice(clue = ''): string | undefined {
  const [, known] =
    Object.entries(DATABASES).find(([name, each]) => clue === `jdbc:${name}:` || clue.startsWith(each.driverPackage)) ??
    [];
  return known && `Add ${toField([known.driver], 'jars')}.`;
}
