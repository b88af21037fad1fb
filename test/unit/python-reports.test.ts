// Every kind of report that the launcher, the monitor and the profiler write is read here as the product reads it.
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { execa } from 'execa';
import { beforeAll, expect, test } from 'vitest';
import { Profile } from '../../src/cli/profile/profile.js';
import { startScript } from '../../src/flink/launch/start-script.js';
import { endingOf } from '../../src/flink/watch/ending.js';
import type { Application } from '../../src/flink/watch/rest.js';
import { refusalReasonSchema, reportHeadSchema, submissionReportSchema } from '../../src/formats/python/driver.js';
import { profileLineSchema, workersReportSchema } from '../../src/formats/python/worker.js';
import { decodeDriverReport } from '../../src/formats/report.js';
import { runFolders } from '../../src/formats/state-layout.js';
import { inProject } from '../support/paths.js';
import { helperVariables } from '../support/pytest.js';
import { scratch } from '../support/scratch.js';

let written: { driver: Record<string, string>; submission: object; workers: string; profile: string[]; place: object };

beforeAll(async () => {
  const folder = fs.mkdtempSync(`${tmpdir()}/reports-`);
  const { stdout } = await execa({
    env: await helperVariables(),
  })`python3 ${inProject('test/python/every_report.py')} ${folder}`;
  fs.rmSync(folder, { recursive: true });
  written = JSON.parse(stdout) as typeof written;
});

function outcomeOf(report: string) {
  const facts = { flinkVersion: '1.19.3', memory: { jobmanager: '1Gi', taskmanager: '1Gi' } };
  const ending = endingOf(
    { jobs: [], driver: decodeDriverReport(report) } as Partial<Application> as Application,
    facts,
    0,
  );
  if (!ending) return 'goes on';
  return ending.failure ? `${ending.failure.reason}: ${ending.failure.message}` : 'finished';
}

const OUTCOMES = {
  returns: /^finished$/,
  raises: /^ScriptFailed: The program failed: ValueError: bad\./,
  exits: /^ScriptFailed: .*exited with code 3/,
  'is killed': /^OutOfMemory: The script was killed/,
  crashes: /^ScriptFailed: .*killed by SIGABRT/,
  'is stopped': /^goes on$/,
  'is staged': /^goes on$/,
  'misses a file': /^ScriptFailed: .*data\/rates\.csv.*spec\.python\.project\.workingDir/,
  'had FINISHED': /^finished$/,
  'had FAILED': /^JobFailed: .*IOException: full/,
  'had CANCELED': /^JobCancelled/,
  'lacks its savepoint': /^StateNotFound: There is no savepoint/,
  'would damage its savepoint': /^StateIncompatible: .*Add spec\.storage for a copy\.$/,
  'cannot read its storage': /^StorageUnusable: .*IOException: denied/,
  'cannot open a function': /^UdfFailed: The function Score could not be opened: .*model\.bin/,
  'lacks slots': /^TooFewSlots: .*spec\.job\.parallelism to 3/,
};

test.each(Object.entries(OUTCOMES))('a program that %s', (name, outcome) => {
  const report = written.driver[name] ?? '';
  const head: unknown = JSON.parse(report.split('\n')[0] ?? '');
  expect(reportHeadSchema.strict().parse(head)).toEqual(head);
  expect(outcomeOf(report)).toMatch(outcome);
});

test('those programs reach every state and every reason that the schema has', () => {
  const reports = Object.values(written.driver).map(decodeDriverReport);
  expect(Object.keys(written.driver).sort()).toEqual(Object.keys(OUTCOMES).sort());
  expect(new Set(reports.map((each) => each?.driver))).toEqual(new Set(reportHeadSchema.shape.driver.options));
  expect(new Set(reports.flatMap((each) => each?.reason ?? []))).toEqual(new Set(refusalReasonSchema.options));
});

test("the driver's report of a submission has only the keys of its schema", () => {
  expect(submissionReportSchema.strict().parse(written.submission).notes).toMatchObject([
    { reason: 'StateNotChecked' },
  ]);
});

test('the wording of a summary decides nothing, and the reports of other releases are read too', () => {
  expect(outcomeOf('{"driver": "failed", "summary": "reworded", "signal": "SIGKILL"}')).toMatch(/^OutOfMemory/);
  expect(outcomeOf('{"driver": "failed", "summary": "it was killed by SIGKILL"}')).toMatch(/^OutOfMemory/);
  expect(outcomeOf('{"driver": "failed", "summary": "Mend it", "reason": "Later"}')).toMatch(/^ScriptFailed.*Mend it/);
});

test.each<[string, () => string | undefined, boolean]>([
  ['a failed program', () => written.driver.raises, false],
  ['a failed program, in other JSON', () => '{"summary":"x","driver":"failed"}', false],
  ['a program that succeeded', () => written.driver.returns, true],
  ['a traceback that quotes a report', () => '{"driver": "running"}\n{"driver": "failed"}', true],
])('after the report of %s, the start script knows whether to run Flink', async (_, text, runs) => {
  const folder = scratch();
  fs.writeFileSync(`${folder}/report`, text() ?? '');
  const plan = { once: { report: `${folder}/report` }, command: ['echo', 'Flink'], workingDirectory: folder };
  const script = startScript({
    ...plan,
    folder,
    files: {},
    links: {},
    env: {},
    searchPaths: {},
    companions: [],
    cacheMarks: [],
  });
  const shell = execa('sh', ['-c', `sleep() { :; }\n${script}`], { reject: false });
  const [line] = (await once(shell.stdout, 'data')) as [Buffer];
  shell.kill('SIGKILL');
  expect(line.toString()).toMatch(runs ? /^Flink/ : /is not run again/);
});

test("the monitor's report and the profiler's lines are read whole", () => {
  const report: unknown = JSON.parse(written.workers);
  expect(workersReportSchema.parse(report)).toEqual(report);
  expect(workersReportSchema.parse(report).workers[0]?.stuckIn).toHaveLength(20);
  const profile = new Profile();
  for (const line of written.profile) {
    expect(profileLineSchema.parse(JSON.parse(line))).toEqual(JSON.parse(line));
    profile.add('taskmanager', line);
  }
  expect(profile.hottestOwn().map(({ name }) => name)).toContainEqual(
    expect.stringMatching(/^<lambda> \(every_report/),
  );
});

test("Python looks for another resource's state where the operator lays it out", () => {
  expect(runFolders('job', 3)).toMatchObject(written.place);
});
