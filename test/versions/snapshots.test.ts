// The readers of checkpoints and savepoints, on what each Flink and each state backend really writes.
import { randomUUID } from 'node:crypto';
import path from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { runFolders } from '../../src/formats/state-layout.js';
import type { StateFindings, StateQuestion } from '../../src/formats/python/lookup.js';
import { FLINK_VERSIONS, isBefore } from '../../src/values/versions.js';
import { fixture, localVenv, prepared } from '../support/cli.js';
import { localJob } from '../support/local-flink.js';
import { PATIENT_FLINK, scriptSpec } from '../support/manifests.js';
import { inProject } from '../support/paths.js';
import { scratch } from '../support/scratch.js';
import { eventually } from '../support/wait.js';

const versions = process.env.FLINK_VERSIONS?.split(',') ?? FLINK_VERSIONS;

const THREAD = { 'python.execution-mode': 'thread' };
const COMPRESSED = { 'execution.checkpointing.snapshot-compression': true };
const MERGED = { 'execution.checkpointing.file-merging.enabled': true };
const IN_FILES = { 'state.storage.fs.memory-threshold': 0 };
const ROCKSDB = { 'state.backend.type': 'rocksdb', 'state.backend.incremental': true };
const BOTH = ['canonical', 'native'];

/** An option that a Flink does not know yet is ignored. */
const variantsOf = (version: string) => ({
  heap: { options: { ...COMPRESSED, ...MERGED, ...IN_FILES }, savepoints: BOTH },
  'heap-thread': { options: { ...THREAD, 'pipeline.max-parallelism': 256 }, savepoints: BOTH },
  rocksdb: { options: { ...ROCKSDB, ...IN_FILES }, savepoints: BOTH },
  'rocksdb-thread': {
    options: {
      ...{ ...ROCKSDB, ...THREAD, ...COMPRESSED, ...MERGED, 'pipeline.max-parallelism': 256 },
      'state.backend.rocksdb.memory.partitioned-index-filters': true,
      'state.backend.rocksdb.compression.per.level': 'LZ4_COMPRESSION',
      'state.backend.rocksdb.block.blocksize': '256b',
    },
    savepoints: BOTH,
  },
  changelog: {
    options: {
      'state.backend.changelog.enabled': true,
      'state.backend.changelog.storage': 'filesystem',
      'state.backend.changelog.periodic-materialize.interval': '1s',
    },
    savepoints: ['canonical'],
  },
  ...(!isBefore(version, '2.0') && {
    // Asynchronous state has no canonical savepoints.
    forst: {
      options: { 'state.backend.type': 'forst', 'table.exec.async-state.enabled': true },
      savepoints: ['native'],
    },
  }),
});

const profile = (user = 'user-7') => ({ user, round: 2 });
const live = (users: number) => ({ users, rounds: [2], isReliable: true, isEmpty: false });
const PICKLES = { profile: profile(), recent: profile(), visits: { '["page", 1]': profile() }, rare: '\x1b[2J' };
const TYPED = {
  count: 2,
  total: 3,
  last: { round: 2 },
  rounds: ['round 1', 'round 2'],
  scores: { 'round 2': profile() },
};
const WINDOW = { 'window-contents': { '1970-01-01T00:00:00Z/2069-12-07T00:00:00Z': { name: 'user-7', round: 2 } } };

function expectContent(found: Record<string, object>, name: string) {
  const isThread = name.includes('thread');
  expect(found, name).toMatchObject({
    lines: { key: null, isKeyed: false, states: { SourceReaderState: { scope: 'operator' } } },
    tally: {
      key: 'ROW(STRING)',
      isKeyed: true,
      statesInNoTime: 0,
      states: {
        profile: { ...live(180), scope: 'keyed', hasTtl: false },
        scores: live(200),
        recent: { ...live(200), hasTtl: true },
        visits: { ...live(200), hasTtl: true },
        cleared: { users: 0, isEmpty: true },
        rare: { isEmpty: false },
      },
      // Without a run's description, only thread mode's types are known.
      values: { ...PICKLES, ...(isThread ? TYPED : { count: '0x0000000000000002' }) },
    },
    ruled: {
      key: 'ROW(PICKLED_BYTE_ARRAY)',
      states: { rules: { ...live(200), scope: 'broadcast' } },
      values: { seen: isThread ? 2 : '0x00000002' },
    },
    windows: { key: 'ROW(TUPLE(STRING, LONG))', ...(isThread && { values: WINDOW }) },
    sums: {
      key: 'ROW(STRING, SMALLINT, DECIMAL(20, 2), TIMESTAMP(0), DATE)',
      values: {
        // Each planner lays out the accumulators in its own way.
        accState: expect.arrayContaining([3, '12.00', '2020-01-09T12:00:01', 'user-7user-7', '2020-01-09']) as unknown,
        distinctAcc_0: { 1: 1, 2: 1 },
      },
    },
    partlyCleared: { recent: profile('user-9') },
  });
  expect(found.partlyCleared, name).not.toHaveProperty('profile');
  expect(found.absent, name).toEqual({});
}

test.each(versions)('on Flink %s, each kind of snapshot gives its states, and only live values', async (version) => {
  await prepared(scriptSpec(''), { flags: [`--flink-version=${version}`] });
  const opens = ['lang', 'nio', 'util', 'util.concurrent'].map(
    (name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`,
  );
  const python = execa({
    env: {
      PATH: `${localVenv(version)}/bin:${process.env.PATH ?? ''}`,
      PYTHONPATH: [inProject('src/python/driver'), inProject('src/python/shared')].join(':'),
      PYTHONDONTWRITEBYTECODE: '1',
      JAVA_TOOL_OPTIONS: ['-XX:TieredStopAtLevel=1', ...opens].join(' '),
    },
  });
  const [folder, variants] = [scratch(), variantsOf(version)];
  await python`python ${inProject('test/fixtures/snapshots/write.py')} ${folder} ${JSON.stringify(variants)}`;
  const { stdout } = await python`python ${inProject('test/fixtures/snapshots/read.py')} ${folder}`;
  const snapshots = JSON.parse(stdout) as Record<string, Record<string, object>>;
  const { 'changelog checkpoint': changelog, ...exact } = snapshots;

  expect(Object.keys(snapshots)).toHaveLength(
    Object.values(variants).flatMap((each) => [0, ...each.savepoints]).length,
  );
  for (const [name, found] of Object.entries(exact)) expectContent(found, name);
  expect(changelog).toMatchObject({ tally: { states: { cleared: { isReliable: false, isEmpty: false } } } });
});

const MAIN = `
import sys, shop
from pyflink.datastream import StreamExecutionEnvironment
env = StreamExecutionEnvironment.get_execution_environment()
shop.build(env, *sys.argv[1:])
env.execute()
`;

test.each(versions)(
  "on Flink %s, a JobManager's reader gives typed values while the job deletes its checkpoints",
  async (version) => {
    const inputs = scratch({ both: 'user-7,1\nuser-7,2\n' });
    const spec = scriptSpec(MAIN, {
      job: { args: [inputs, path.join(scratch(), 'progress')] },
      python: { files: [{ name: 'shop.py', inline: fixture('snapshots/shop.py') }] },
      flinkConfiguration: { ...PATIENT_FLINK, ...IN_FILES, 'execution.checkpointing.interval': '2s' },
    });
    const storage = `file://${scratch()}/shop-${randomUUID()}`;
    const job = await localJob(spec, { version });
    const run = await job.start({ number: 1, storage, restore: { folders: [storage], sinceRun: 1 } });
    const ask = (subject: Partial<StateQuestion>) => run.askState({ places: [runFolders(storage, 1)], ...subject });
    const valuesOf = async (operator: string, key: string) => {
      const answer = await ask({ operator, key });
      expect(answer, JSON.stringify(answer)).toMatchObject({ outcome: 'found', notes: [] });
      const texts = Object.entries((answer as StateFindings).values ?? {});
      return Object.fromEntries(texts.map(([name, text]) => [name, JSON.parse(text) as unknown]));
    };
    const route = `${await run.job()}/checkpoints`;
    await eventually(async () => {
      expect((await run.rest<{ counts: { completed: number } }>(route)).counts.completed).toBeGreaterThan(1);
      expect(await valuesOf('ruled', '7')).toEqual({ seen: 2 });
    });

    expect(await valuesOf('tally', 'user-7')).toEqual({ ...PICKLES, ...TYPED });
    expect(await valuesOf('windows', "('user-7', 1)")).toEqual(WINDOW);
    const { operators } = (await ask({})) as StateFindings;
    expect(operators.map(({ uid }) => uid).sort()).toEqual(['lines', null, 'ruled', 'tally', 'windows']);
    expect(operators.find(({ uid }) => uid === 'tally')).toMatchObject({
      keyType: 'STRING',
      states: expect.arrayContaining([{ name: 'count', kind: 'value', type: 'LONG' }]) as unknown,
    });
    expect(await ask({ operator: 'windows', key: 'user-7' })).toEqual({
      outcome: 'badQuestion',
      message: expect.stringContaining('The keys of windows are TUPLE(STRING, LONG)') as string,
    });
  },
);
