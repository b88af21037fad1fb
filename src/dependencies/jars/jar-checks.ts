// Checks a job's JARs against its Flink.
import { JobError } from '../../api/status/failure.js';
import type { Installation } from '../../formats/installation.js';
import { artifactFor, jdbcAdvice } from '../../messages/connectors.js';
import { nearMatches } from '../../values/suggest.js';
import { minorOf } from '../../values/versions.js';
import type { Context } from '../context.js';
import { about } from '../files/fetch.js';
import { hasStockLib } from './flink-distribution.js';
import { checkHadoop } from './hadoop.js';
import { readJars, type Jar } from './jar-content.js';
import { isPackaged } from './packaged-jars.js';
import type { JobFiles } from '../files/job-files.js';

const CONNECTOR_TITLE = /^Implementation-Title: Flink : Connectors : (SQL : )?(\w+)\s*$/m;
const JDBC_PART_TITLE = /^Implementation-Title: Flink : Connectors : JDBC : /m;
/** The JARs of Iceberg, Paimon and Hudi name the Flink that they were built for in the file name, not the manifest. */
const TABLE_FORMAT = /\b(iceberg)-flink-runtime-(\d+\.\d+)|\b(paimon|hudi)-flink-?(\d+\.\d+)-/;
/** Connectors that come both thin and bundled, each with the name of a class that only the bundle has. */
const CLIENT_CLASSES: Partial<Record<string, string>> = {
  'connector-kafka': 'KafkaConsumer',
  'connector-pulsar': 'PulsarClient',
  'connector-mongodb': 'MongoClient',
  'connector-rabbitmq': 'ConnectionFactory',
};

const versionOf = ({ manifest }: Jar): string => /^Implementation-Version: (\S+)/m.exec(manifest)?.[1] ?? '';

/** A connector's version ends in the Flink that it was built for, as in 3.4.0-1.20. */
const flinkOf = (jar: Jar): string | undefined => /-(\d+\.\d+)$/.exec(versionOf(jar))?.[1];

/** Returns a sentence if a JAR is built for another major version of Flink. Minor versions mostly work together. */
const mismatch = (what: string, builtFor: string | undefined, flinkVersion: string): string | undefined =>
  builtFor && parseInt(builtFor) !== parseInt(flinkVersion)
    ? `${what} is built for Flink ${builtFor}, and the image has ${flinkVersion}.`
    : undefined;

function refuse(cause: string, replacement: string | undefined, otherwise = ''): never {
  throw new JobError('JarIncompatible', `${cause} ${replacement ? `Use ${replacement} in its place.` : otherwise}`);
}

function checkConnector(jar: Jar, flinkVersion: string, classes?: string[]): void {
  const [, bundled, name] = CONNECTOR_TITLE.exec(jar.manifest) ?? [];
  const version = versionOf(jar);
  if (!name || !version) return;
  const connector = `connector-${name.toLowerCase()}`;
  const artifact = bundled ? `sql-${connector}` : connector;
  const cause = mismatch(`flink-${artifact} ${version}`, flinkOf(jar), flinkVersion);
  if (cause) {
    const other = `Use a version of org.apache.flink:flink-sql-${connector} for Flink ${minorOf(flinkVersion)}.`;
    const remedy = name === 'JDBC' ? `Remove it. ${jdbcAdvice(flinkVersion)}` : other;
    refuse(cause, artifactFor(name.toLowerCase(), flinkVersion), remedy);
  }
  const client = CLIENT_CLASSES[artifact];
  if (!client || !classes || classes.some((each) => each.endsWith(`.${client}`))) return;
  const bundle = `org.apache.flink:flink-sql-${artifact}:${version}`;
  refuse(`flink-${artifact} is the thin JAR, without its client library.`, bundle);
}

function checkTableFormat({ name }: Jar, flinkVersion: string): void {
  const [format = '', builtFor] = TABLE_FORMAT.exec(name)?.slice(1).filter(Boolean) ?? [];
  const cause = mismatch(name, builtFor, flinkVersion);
  const remedy = `Use its build for Flink ${minorOf(flinkVersion)}, or the nearest before it.`;
  if (cause) refuse(cause, artifactFor(format, flinkVersion), remedy);
}

function checkEntryClass(name: string, classes: string[]): void {
  if (classes.includes(name.replace(/\$.*/, ''))) return;
  const simple = (each: string): string => each.slice(each.lastIndexOf('.') + 1);
  const near = nearMatches(name, classes)[0] ?? classes.find((each) => simple(each) === simple(name));
  const remedy = near ? `Did you mean ${near}?` : 'Add the JAR that holds it.';
  throw new JobError('EntryPointNotFound', `spec.job.entryClass: there is no class ${name} in spec.jars. ${remedy}`);
}

export async function checkJars(context: Context, installation: Installation, files: JobFiles): Promise<void> {
  const { flink, program, libs } = installation;
  const jars = await readJars(files);
  // A class cannot be said to be missing if spec.classpaths, an addition to lib/ or a package's JAR might hold it.
  const seesAll = !context.revision.spec.classpaths?.length && hasStockLib(flink) && !libs.some(isPackaged);
  const classes = seesAll ? jars.flatMap((jar) => [...jar.classes]) : undefined;
  for (const jar of jars) {
    const { field, origin } = jar.artifact;
    await about(field, origin, () => {
      checkConnector(jar, flink.version, classes);
      checkTableFormat(jar, flink.version);
    });
    // A part of the JDBC connector for another Flink gets only a warning, since a job that has one may be running.
    const cause = JDBC_PART_TITLE.test(jar.manifest) && mismatch(jar.name, flinkOf(jar), flink.version);
    if (cause) context.warn(`${field}: ${cause} Remove it. ${jdbcAdvice(flink.version)}`);
  }
  if (program.kind === 'class' && classes) checkEntryClass(program.name, classes);
  checkHadoop(context, installation, jars);
}
