import { expect, test } from 'vitest';
import { missingArtifact } from '../../src/flink/diagnose/artifact-causes.js';
import { missingFileRemedy, pythonRemedy } from '../../src/flink/diagnose/remedies.js';
import { endingOfExit } from '../../src/flink/watch/ending.js';
import { orOtherImage } from '../../src/messages/flink-image.js';
import { advisedIn } from '../support/artifacts.js';

test.each([
  ['connector.elasticsearch.sink.Elasticsearch7SinkBuilder', '1.20.5', 'flink-sql-connector-elasticsearch7:'],
  ['connector.elasticsearch.sink.Elasticsearch6SinkBuilder', '1.20.5', 'add the JAR that provides it'],
  ['connector.kinesis.sink.KinesisStreamsSink', '1.20.5', 'flink-sql-connector-aws-kinesis-streams:'],
  ['streaming.connectors.kinesis.FlinkKinesisConsumer', '1.20.5', 'flink-sql-connector-kinesis:'],
  ['streaming.connectors.kinesis.FlinkKinesisConsumer', '2.3.0', 'use an image with Flink 1.20'],
  ['connector.jdbc.JdbcConnectionOptions', '2.3.0', "Write to a table with 'connector' = 'jdbc'"],
])('the class %s on Flink %s', (name, version, advice) => {
  const error = `TypeError: Could not found the Java class 'org.apache.flink.${name}'.`;
  expect(missingArtifact(error, version)?.message).toContain(advice);
});

test('no image is advised that would be refused', () => {
  expect(orOtherImage('1.20.1')).toContain('use an image with Flink 1.20.1');
  expect(orOtherImage('>=1.19,<2')).toContain('use an image with Flink >=1.19,<2');
  expect(orOtherImage('1.15.0')).toContain('Flink 1.15.0 is not supported: an image must have one of 1.17');
});

test.each([
  'java.io.FileNotFoundException: File /data/a.csv does not exist',
  'java.io.FileNotFoundException: File file:/data/a.csv does not exist',
  "FileNotFoundError: [Errno 2] No such file or directory: 'ffmpeg'",
  "FileNotFoundError: [Errno 2] No such file or directory (the job has data/a.csv): '/data/a.csv'",
])('another working directory is not advised for %s', (error) => {
  expect(missingFileRemedy(error)).toBeUndefined();
});

const adviceOn = (identifier: string, version: string) =>
  missingArtifact(`Could not find any factory for identifier '${identifier}'`, version)?.message ?? '';

test.each([
  ['paimon', '1.20.5', ['org.apache.paimon:paimon-flink-1.20:1.2.0'], true],
  ['paimon', '2.3.0', ['org.apache.paimon:paimon-flink-2.2:1.4.2'], true],
  ['hudi', '1.18.1', ['org.apache.hudi:hudi-flink1.18-bundle:1.2.0'], true],
  ['postgres-cdc', '1.18.1', ['org.apache.flink:flink-sql-connector-postgres-cdc:3.2.1'], false],
  ['sqlserver-cdc', '2.3.0', ['org.apache.flink:flink-sql-connector-sqlserver-cdc:3.6.0-2.2'], false],
  [
    'mysql-cdc',
    '1.20.5',
    ['org.apache.flink:flink-sql-connector-mysql-cdc:3.5.0', 'mysql:mysql-connector-java:8.0.27'],
    false,
  ],
])('%s on Flink %s is in %j', (identifier, version, jars, needsHadoop) => {
  const advised = advisedIn(adviceOn(identifier, version));
  expect([advised.jars, 'libs' in advised]).toEqual([jars, needsHadoop]);
});

test.each([
  ['delta-catalog', '2.3.0', ['io.delta:delta-flink:3.2.1', 'org.apache.flink:flink-sql-parquet:1.20.0']],
  ['postgres-cdc', '2.0.2', ['org.apache.flink:flink-sql-connector-postgres-cdc:3.5.0']],
])('%s, which has no release for Flink %s, is led to Flink 1.20 and its JARs there', (identifier, version, jars) => {
  expect(adviceOn(identifier, version)).toContain('Use an image with Flink 1.20');
  expect(advisedIn(adviceOn(identifier, version)).jars).toEqual(expect.arrayContaining(jars));
});

test.each([
  ["AttributeError: 'Builder' object has no attribute 'use_blink_planner'", 'Delete that call'],
  ["AttributeError: 'Builder' object has no attribute 'use_old_planner'", 'Delete that call'],
  ["AttributeError: 'StreamTableEnvironment' object has no attribute 'connect'", 'CREATE TABLE'],
  ["AttributeError: 'StreamTableEnvironment' object has no attribute 'execute'", 'execute_insert()'],
  ["AttributeError: 'TableEnvironment' object has no attribute 'sql_update'", 'execute_sql()'],
  ["ImportError: cannot import name 'OldCsv' from 'pyflink.table.descriptors'", 'CREATE TABLE'],
  ["ImportError: cannot import name 'BatchTableEnvironment' from 'pyflink.table'", 'in_batch_mode()'],
  ["ModuleNotFoundError: No module named 'pyflink.dataset'", 'in_batch_mode()'],
])('no other Flink is advised for %s', (error, remedy) => {
  for (const version of ['1.17.2', '2.3.0']) {
    expect(pythonRemedy(error, version)).toMatch(/^No supported Flink has it\. /);
    expect(pythonRemedy(error, version)).toContain(remedy);
  }
});

test('a call that Flink 1.20 has is still led there', () => {
  const error = "AttributeError: 'StreamTableEnvironment' object has no attribute 'register_table_source'";
  expect(pythonRemedy(error, '2.3.0')).toContain('use an image with Flink 1.20');
});

test('a Beam pipeline that fails, or submits nothing, is told that Beam is not supported', () => {
  const facts = { flinkVersion: '1.20.5', memory: { jobmanager: '1Gi', taskmanager: '1Gi' } };
  const endOf = (head: object, traceback = '') =>
    endingOfExit({ code: 2, report: `${JSON.stringify(head)}\n${traceback}`, sawJob: false }, facts)?.failure?.message;
  const frame = 'File "/env/site-packages/apache_beam/pipeline.py", line 620, in __exit__';
  expect(endOf({ driver: 'failed', summary: 'RuntimeError' }, frame)).toContain('Beam pipelines are not supported');
  expect(endOf({ driver: 'succeeded', madeBeamPipeline: true })).toContain('Beam pipelines are not supported');
  expect(endOf({ driver: 'succeeded', summary: 'No such column' })).toMatch(/caught an error.*No such column/);
  expect(endOf({ driver: 'succeeded' })).toContain('Call execute()');
});
