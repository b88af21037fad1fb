import { execa } from 'execa';
import { expect, test } from 'vitest';
import { advisedIn, documented } from '../support/artifacts.js';
import { localVenv } from '../support/cli.js';
import { scratch } from '../support/scratch.js';
import { failureOf, rowsOf, SHOUTED, WORDS } from '../support/sql-job.js';

const READ = 'import sys, pyarrow.parquet as p\nfor row in p.read_table(sys.argv[1]).to_pylist(): print(*row.values())';

test('Parquet files are written and read with the jars and libs that the message and the manual name', async () => {
  const folder = scratch();
  const statements = [
    `CREATE TABLE files (n INT, word STRING) WITH ('connector' = 'filesystem', 'path' = '${folder}', 'format' = 'parquet')`,
    `INSERT INTO files SELECT n, shout(word) FROM ${WORDS}`,
    'SELECT * FROM files',
  ];
  const advised = advisedIn((await failureOf(statements, {})).message);
  expect(advised).toEqual(documented('Parquet'));
  expect(await rowsOf(statements, advised)).toEqual(SHOUTED);
  expect((await execa({ lines: true })`${localVenv()}/bin/python -c ${READ} ${folder}`).stdout).toEqual(SHOUTED);
});
