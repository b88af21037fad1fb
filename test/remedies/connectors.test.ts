// A job lacks a connector, adds what the message names, and runs.
import { expect, test } from 'vitest';
import { startPostgres } from '../integration/servers/postgres.js';
import { advisedIn } from '../support/artifacts.js';
import { scratch } from '../support/scratch.js';
import { failureOf, rowsOf, SHOUTED, WORDS } from '../support/sql-job.js';

async function rowsWithAdvice(statements: string[], version: string) {
  const { message } = await failureOf(statements, {}, { version });
  return rowsOf(statements, advisedIn(message), {
    version,
    flinkConfiguration: { 'execution.checkpointing.interval': '1s' },
  });
}

test('a Paimon table is written and read', async () => {
  const statements = [
    `CREATE CATALOG lake WITH ('type' = 'paimon', 'warehouse' = 'file://${scratch()}')`,
    // Without these options, the query would wait for further rows for ever.
    "CREATE TABLE lake.`default`.words (n INT, word STRING) WITH ('end-input.watermark' = '1', 'scan.bounded.watermark' = '0')",
    `INSERT INTO lake.\`default\`.words SELECT n, shout(word) FROM ${WORDS}`,
    'SELECT * FROM lake.`default`.words',
  ];
  expect(await rowsWithAdvice(statements, '1.20')).toEqual(SHOUTED);
});

test.each(['1.18', '1.20'])("PostgreSQL's rows are captured on Flink %s", async (version) => {
  const { url, psql } = await startPostgres('wal_level=logical');
  await psql("CREATE TABLE words (n INT PRIMARY KEY, word TEXT); INSERT INTO words VALUES (1, 'one'), (2, 'two')");
  const options = Object.entries({
    connector: 'postgres-cdc',
    hostname: '127.0.0.1',
    port: new URL(url.replace('jdbc:', '')).port,
    username: 'team',
    password: 'unused',
    'database-name': 'postgres',
    'schema-name': 'public',
    'table-name': 'words',
    'slot.name': 'flink',
    'decoding.plugin.name': 'pgoutput',
    'scan.incremental.snapshot.enabled': 'true',
    'scan.startup.mode': 'snapshot',
  }).map(([key, value]) => `'${key}' = '${value}'`);
  const statements = [
    `CREATE TABLE words (n INT PRIMARY KEY NOT ENFORCED, word STRING) WITH (${options.join()})`,
    'SELECT n, shout(word) FROM words',
  ];
  expect(await rowsWithAdvice(statements, version)).toEqual(SHOUTED);
});
