// What is asked of the records of Python functions, on any Flink and in either execution mode.
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'vitest';
import { storedRecordSchema, type Sample } from '../../src/formats/python/records.js';
import { walk } from '../../src/system/file-tree.js';
import { fixture, run } from './cli.js';
import { localJob } from './local-flink.js';
import { PATIENT_FLINK, scriptSpec } from './manifests.js';
import { scratch } from './scratch.js';
import { eventually } from './wait.js';

export const freshRun = (storage: string, number = 1) => ({
  number,
  storage: pathToFileURL(storage).href,
  checkpointInterval: '1s',
  restore: { folders: [], sinceRun: number, initial: true },
});

/** The records in a folder below `records` of a job's storage, the oldest first. */
export function storedIn(storage: string, kind: string) {
  const folder = path.join(storage, 'records', kind);
  return (fs.existsSync(folder) ? [...walk(folder)] : [])
    .filter(({ name }) => /(^|\/)[^./][^/]*\.jsonl$/.test(name))
    .map(({ name }) => storedRecordSchema.parse(JSON.parse(fs.readFileSync(path.join(folder, name), 'utf8'))))
    .sort((a, b) => a.time.localeCompare(b.time));
}

export async function expectSamples(version: string, executionMode: string, { withAsync = false } = {}) {
  const spec = scriptSpec(fixture('records/every_kind.py'), {
    python: { executionMode, files: [{ name: 'order.py', inline: fixture('records/order.py') }] },
    flinkConfiguration: PATIENT_FLINK,
  });
  const job = await localJob(spec, { version, variables: withAsync ? { WITH_ASYNC: '1' } : {} });
  const flink = await job.start(freshRun(scratch()));
  await flink.job();
  await expect.poll(() => flink.taskManager.output, { timeout: 300_000 }).toMatch(/^window|Traceback|PythonException/m);
  expect(flink.taskManager.output).not.toMatch(/Traceback|PythonException/);
  const samples: Sample[] = [];
  const ask = async (question: object) => (await flink.askRecords(question)).flatMap(({ sample }) => sample ?? []);
  const has = (name: string, sample: object) => {
    const own = samples.filter((each) => each.function.startsWith(name));
    expect(own, `${JSON.stringify(sample)} among ${JSON.stringify(own.slice(-5)).slice(0, 3000)}`).toContainEqual(
      expect.objectContaining(sample),
    );
  };
  const like = (pattern: RegExp) => expect.stringMatching(pattern) as string;
  await eventually(async () => {
    samples.push(...(await ask({ count: 200, seconds: 3 })));
    const order = like(/^Order\(number=\d, note='\\x1b\[2Jlong .{1500,2000}\.\.\.\)$/);
    has('lambda at main.py', { operator: 'order', input: like(/^Row\(n=\d\)$/), output: [order] });
    has('Greet.process_element', { operator: 'greet', uid: 'g', key: "'k1'", input: order, output: ['3', '-3'] });
    has('larger', { key: '4', input: like(/^-?4$/) });
    has('larger', { key: '4', input: like(/^TimeWindow\(start=/), output: ['4'] });
    has('add', { input: '(5, 100)', output: ['105'] });
    has('both', { input: '105', output: ['105', '106'] });
    has('doubled', { input: like(/^Series\(\[1\d\d/), output: [like(/^Series\(\[2\d\d/)] });
    has('Count.accumulate', { key: '105', input: '210' });
    if (withAsync) has('Model.async_invoke', { input: '3', output: ['30'] });
  });
  for (const operator of ['greet', 'g', 'Greet']) {
    const only = await ask({ operator, count: 2, seconds: 60 });
    expect(only.map((each) => each.function)).toEqual(['Greet.process_element', 'Greet.process_element']);
  }
  expect(flink.taskManager.logFile('flink-taskmanager.log')).not.toContain('Records cannot be seen');
}

export async function expectSkipping(version: string, executionMode: string) {
  const hasState = executionMode === 'process';
  const spec = scriptSpec(fixture('records/bad_records.py'), {
    python: { executionMode, skipFailedRecords: { perHour: 10 } },
  });
  const env: Record<string, string> = hasState ? {} : { WITHOUT_STATE: '1' };
  const { exitCode, stdout, stderr, all } = await run(spec, { flags: [`--flink-version=${version}`], env });
  expect(exitCode, all).toBe(0);
  const printed = (label: string) => stdout.split('\n').filter((line) => line.startsWith(label));
  const rows = (label: string) => printed(label).map((line) => /\[(.*)\]/.exec(line)?.[1]?.replace(' ', ''));
  expect(rows('scalar').join(' ')).toMatch(/^0,(None|null) 1,12 2,6 3,4 4,3$/);
  expect(rows('table')).toEqual(['0,0', '0,-1', '2,2', '2,1']);
  expect(rows('pandas').join(' ')).toMatch(/^0,0 1,1 2,4 3,(None|null) 4,16$/);
  expect(stderr).toMatch(/^Skipped a record, on which parse .*raised ValueError.*\n {2}'ann,\\x1b\[2Jten'$/m);
  expect(stderr).toMatch(/^Skipped a record, on which squares .*raised ValueError: three\n {2}3$/m);
  expect(all).not.toContain('\x1b');
  if (!hasState) return;
  const state = "({'sum': 3}, [1, 2], [('any', 2), ('plus', 2)])";
  expect(printed('balance')).toEqual(['balance ann 1', 'balance ann 3']);
  expect(printed('timer')).toEqual([`timer ann 101 ${state}`, `timer ann 102 ${state}`]);
  expect(stderr).toMatch(/^Skipped a record with the key 'bob', .*\n {2}\{'account': 'bob', 'amount': -7\}$/m);
}
