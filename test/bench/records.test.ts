// What standing between Flink and a function costs while nobody samples: the worker's CPU time for each record.
import { expect, test } from 'vitest';
import { alteredHelpers, localJob } from '../support/local-flink.js';
import { PATIENT_FLINK, scriptSpec } from '../support/manifests.js';
import { freshRun } from '../support/records-jobs.js';
import { scratch } from '../support/scratch.js';
import { median } from './summary.js';

const ROUNDS = Number(process.env.RUNS ?? 3);

// The function does next to nothing, and prints the worker's microseconds for each of the last 200,000 records.
const PROGRAM = `
import time
from pyflink.common import Types
from pyflink.datastream import StreamExecutionEnvironment
from pyflink.table import StreamTableEnvironment
from pyflink.table.udf import udf

last = [0]
def work(n):
    if n % 200_000 == 0:
        print(f"cost {(time.process_time() - last[0]) * 5:.2f}")
        last[0] = time.process_time()
    return n

env = StreamExecutionEnvironment.get_execution_environment()
tables = StreamTableEnvironment.create(env)
tables.execute_sql("""CREATE TABLE numbers (n BIGINT) WITH ('connector' = 'datagen', 'rows-per-second' = '10000000',
  'fields.n.kind' = 'sequence', 'fields.n.start' = '1', 'fields.n.end' = '1200000')""")
tables.execute_sql("CREATE TABLE nowhere (n BIGINT) WITH ('connector' = 'blackhole')")
numbers = tables.from_path("numbers")
`;

const ENDINGS = {
  table: `numbers.select(udf(work, result_type="BIGINT")(numbers.n)).execute_insert("nowhere")`,
  datastream: `tables.from_data_stream(tables.to_data_stream(numbers).map(lambda row: work(row[0]), Types.LONG())).execute_insert("nowhere")`,
};

test.each(Object.entries(ENDINGS))('%s', async (name, ending) => {
  const job = await localJob(scriptSpec(PROGRAM + ending, { flinkConfiguration: PATIENT_FLINK }));
  const usual = alteredHelpers({});
  const sides = {
    without: [alteredHelpers({ 'worker/operator_records/hooks.py': 'def install(*_): pass' }), {}],
    usual: [usual, {}],
    skipping: [usual, { python: { skipFailedRecords: { perHour: 1 } } }],
  } as const;
  const costs: Record<string, number[]> = { without: [], usual: [], skipping: [] };
  for (let round = 0; round < ROUNDS; round++) {
    for (const [side, [helpers, changes]] of Object.entries(sides)) {
      const run = await job.start({ ...freshRun(scratch()), checkpointInterval: '1h' }, changes, { helpers });
      const printed = () => run.taskManager.output.match(/(?<=cost )[\d.]+/g)?.map(Number) ?? [];
      await expect.poll(() => printed().length, { timeout: 300_000 }).toBe(6);
      costs[side]?.push(...printed().slice(1));
      await run.kill();
    }
  }
  console.log(name, JSON.stringify(Object.entries(costs).map(([side, each]) => [side, median(each)])));
});
