// What the status makes of the reports of a job's pods, and what is kept of their logs.
import { expect, test } from 'vitest';
import { podKindOf } from '../../src/api/pod-kinds.js';
import type { Status } from '../../src/api/status/status.js';
import { failureText } from '../../src/cli/records/show.js';
import { linesIn } from '../../src/controller/cleanup/last-lines.js';
import { lackOfProgress } from '../../src/controller/model/job-health.js';
import type { Observation } from '../../src/controller/model/observation.js';
import { memoryOf, skippedRecordsOf } from '../../src/controller/status/vitals.js';
import { recommendedMemory } from '../../src/flink/diagnose/sizing.js';
import type { Vitals } from '../../src/flink/watch/vitals.js';
import { lastLinesIn, runsIn, withLastLines } from '../../src/formats/last-lines.js';
import { storedRecordSchema } from '../../src/formats/python/records.js';
import { parseQuantity } from '../../src/values/quantity.js';
import { at, created, NOW, run } from '../support/observations.js';

const MIB = 1024 ** 2;
const running = { ...run, storage: 's3://state/job', parallelism: 10, tasks: { up: true, since: at(-600) } };

const reporting = (vitals: Partial<Vitals>, status: Partial<Status> = {}): Observation => ({
  ...created,
  status: { observedGeneration: 1, run: running, ...status },
  run: { flink: { state: 'seen', application: { jobs: [], vitals: { time: NOW, ...vitals } } } },
});

test('skipped records are added up over readings and pods, and none twice', () => {
  let skippedRecords: Status['skippedRecords'];
  const readings: Record<string, number>[] = [{ a: 0 }, { a: 2 }, { a: 2 }, { a: 3, b: 1 }, { b: 1 }, { c: 4 }];
  const counts = readings.map((pods) => {
    const skipped = Object.fromEntries(Object.entries(pods).map(([name, count]) => [name, { count, lastTime: NOW }]));
    skippedRecords = skippedRecordsOf(reporting({ skipped }, { skippedRecords }));
    return skippedRecords?.count;
  });
  expect(counts).toEqual([0, 2, 2, 4, 4, 8]);
  expect(skippedRecords).toMatchObject({ path: 's3://state/job/records/skipped', pods: [{ name: 'c', count: 4 }] });
});

const using = (used: number, expected = used) => ({
  taskmanager: { used: used * MIB, expected: expected * MIB, flink: 400 * MIB, python: (used - 400) * MIB, slot: 0 },
});

test('a peak stays, and is stored again only when it has grown notably', () => {
  const memory = memoryOf(reporting(using(700)));
  expect(memory?.pods).toMatchObject([{ field: 'taskManager', usedMiB: 700, warning: undefined }]);
  for (const used of [500, 710]) expect(memoryOf(reporting(using(used), { memory }))).toEqual(memory);
  const other = { memory, run: { ...running, revision: 'other' } };
  expect(memoryOf(reporting(using(500), other))?.pods[0]?.usedMiB).toBe(500);
});

test('a pod is warned of before the rest of its slots have loaded their model', () => {
  expect(memoryOf(reporting(using(700, 1400)))?.pods[0]?.warning).toMatch(
    /used 700 MiB, and will need 1400 MiB .* killed at 1Gi\. Raise spec.taskManager.resources to \d+[MG]i, .*10 slots/,
  );
});

test('the recommended size grows with what Python needs, and holds it', () => {
  const sizes = [100, 1000, 3000, 20_000].map((python) => {
    const peak = { limit: '2Gi', flinkMiB: 500, expectedMiB: 500 + python };
    const size = parseQuantity(recommendedMemory(podKindOf({}, 'taskmanager'), peak, false)) / MIB;
    expect(size * 0.85).toBeGreaterThan(peak.expectedMiB);
    return size;
  });
  expect(sizes[0]).toBeLessThan(2048);
  expect(sizes).toEqual([...new Set(sizes)].sort((a, b) => a - b));
});

test('a task that stands still is reported after a minute, and needs its owner after the deadline', () => {
  const after = (seconds: number, time = NOW) => {
    const stall = {
      seconds,
      taskManager: 'pod',
      task: 'Window',
      pythonCalls: [],
      javaCalls: ['a.Runner.take(R.java)'],
    };
    return lackOfProgress(reporting({ stall, time }), running);
  };
  expect([after(59), after(999, NOW - 700_000)]).toEqual([undefined, undefined]);
  expect([after(60)?.transient, after(300)?.transient]).toEqual([true, false]);
  expect(after(60)?.message).toContain('The task "Window" in pod stands in Runner.take');
});

test("a run's last lines have what was logged, and nothing that the print sink wrote", () => {
  const log = [
    'From the driver',
    '2026-01-01 00:00:01,000 INFO  org.apache.flink.runtime.taskexecutor.TaskExecutor - Received task Map',
    '+I[a private record]',
    '    "card": "of a record that is printed as indented JSON"',
    '2026-01-01 00:00:02,000 WARN  PythonWorker - /pyflink/files/main.py:3 From a function',
    'A Python worker was killed by SIGSEGV.',
  ].map((line) => `${at(0)} ${line}`);
  expect(linesIn('pod', log.join('\n'), true).map(({ text }) => text)).toEqual([
    'From the driver',
    'WARN From a function',
    'A Python worker was killed by SIGSEGV.',
  ]);
});

test('the last lines of five runs are kept, in format 1', () => {
  let data: Record<string, string> = { '8.jobmanager': '{"format":1,"lines":[{"time":"0","pod":"a","text":"old"}]}' };
  const add = (number: number) =>
    (data = withLastLines(data, { run: number, role: 'taskmanager', lines: [{ time: '1', pod: 'b', text: 'new' }] }));
  [8, 9, 10, 11, 12].forEach(add);
  expect(lastLinesIn(data, 8).map(({ text }) => text)).toEqual(['old', 'new']);
  expect(runsIn(add(13))).toEqual([9, 10, 11, 12, 13]);
});

test('a stored record of format 1 is read, and its text cannot steer the terminal', () => {
  const evil = '\x1b]0;title\x07\x9b2J\r\u202e';
  const record = storedRecordSchema.parse({
    ...{ format: 1, id: 'a', time: evil, run: 1, function: evil, operator: evil, skipped: true, input: 'a' },
    ...{ shown: { input: evil, key: evil }, traceback: `Traceback\nValueError: ${evil}` },
  });
  const text = failureText({ ...record, ...record.shown });
  expect(text).toContain('takes  \\x1b]0;title');
  expect(text.replaceAll('\n', '')).toMatch(/^[ -~]+$/);
});
