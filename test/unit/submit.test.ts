// `submit`, `wait`, `history` and `rollback`, against the simulation.
import { expect, test } from 'vitest';
import { jobFlags, SimulatedCli } from '../support/simulated-cli.js';
import { GIT_COMMIT_ANNOTATION } from '../../src/api/identity.js';
import type { RevisionRecord } from '../../src/api/status/revisions.js';
import type { Status } from '../../src/api/status/status.js';
import { throwIfStalled } from '../../src/cli/cluster/follow.js';
import { chooseRevision } from '../../src/cli/cluster/history.js';
import { commitOf } from '../../src/cli/submit/git-commit.js';
import type { PyFlinkJob } from '../../src/kube/kinds.js';
import { until } from '../simulation/scripts.js';
import { gitRepository } from '../support/git.js';
import { configMap, jobManifest, yamlOf } from '../support/manifests.js';
import { scratch, writeFiles } from '../support/scratch.js';

const start = () => SimulatedCli.start(scratch({ 'main.py': 'print(1)\n' }));

/** Submits a change to the code, and returns the revision that runs afterwards. */
async function change(cli: SimulatedCli, code: string, flags = '') {
  cli.write({ 'main.py': `${code}\n` });
  await cli.exits(0, `submit ${jobFlags('sound', flags)}`);
  return cli.world.status.revision ?? '';
}

const manifestWith = (job: object) => ({
  'job.yaml': yamlOf(jobManifest('job', { job: { script: 'main.py', ...job } })),
});

test('submit ends when the job is stable, and an unchanged one restarts nothing', async () => {
  const cli = await start();
  const { stdout, stderr } = await cli.exits(0, `submit ${jobFlags()}`);
  expect([stdout, stderr]).toEqual(['job is Running\n', expect.stringContaining('OnTrial: ')]);
  expect(cli.world.status.run?.stable).toBe(true);
  expect((await cli.exits(0, `submit ${jobFlags()}`)).stderr).toContain('job is unchanged');
  await cli.exits(0, 'wait job --for stable');
  expect(cli.world.status.run?.number).toBe(1);
});

test('a batch job is told only to stay up, and a further run of it claims no checkpoint', async () => {
  const cli = await start();
  const { stderr } = await cli.exits(0, `submit ${jobFlags('batch')}`);
  expect(stderr).toContain('OnTrial: The batch job is running. To be stable, it must stay up or finish.');
  await cli.exits(0, 'suspend job');
  await cli.exits(0, 'resume job');
  expect(cli.world.api.events.findLast(({ reason }) => reason === 'RunStarted')?.message).toMatch(
    /^Run 2 starts revision \w+, a batch job, from the beginning of its input\.$/,
  );
});

test('a revision that fails after it was Ready makes submit and wait exit with 1', async () => {
  const cli = await start();
  const good = await change(cli, 'good');
  const { stderr } = await cli.exits(1, `submit ${jobFlags('crashes')}`);
  expect(stderr).toMatch(new RegExp(`OnTrial[^]*^UdfFailed: Revision \\w+ was rolled back to ${good}`, 'm'));
  expect((await cli.exits(1, 'wait job --for stable')).stderr).toContain('was rolled back');
  expect((await cli.exits(0, 'status job')).stdout).toMatch(
    new RegExp(`Rolled back: +from \\w+ \\(UdfFailed\\) to ${good}`),
  );
});

test('a change that is refused says which revision runs on', async () => {
  const cli = await start();
  const good = await change(cli, 'good');
  expect((await cli.exits(1, `submit ${jobFlags('unbuildable')}`)).stderr).toContain(
    `The change was refused, and revision ${good} runs on.\nPackageNotFound: `,
  );
});

test('a refusal that names job.dropState also names the flag', () => {
  const stalled = { type: 'Stalled', status: 'True', reason: '', message: '', lastTransitionTime: '' } as const;
  const error = { reason: 'StateIncompatible', message: 'Add a/b to spec.job.dropState.' } as const;
  expect(() => {
    throwIfStalled({ observedGeneration: 1, conditions: [stalled], error });
  }).toThrow('--drop-state ENTRY');
});

test('a job that finishes, and one that is submitted as suspended, need not be stable', async () => {
  const cli = await start();
  cli.write(manifestWith({ state: 'suspended' }));
  expect((await cli.exits(0, `submit ${jobFlags('batch', '-f job.yaml')}`)).stdout).toBe('job is Suspended\n');
  cli.seenAs = (status) => {
    if (cli.world.flink?.processing) cli.world.flink.end('FINISHED');
    return status;
  };
  expect((await cli.exits(0, `submit ${jobFlags('batch')}`)).stdout).toBe('job is Finished\n');
  expect((await cli.exits(1, `diff ${jobFlags('batch')}`)).stdout).toContain('The job is not running, and would start');
});

test('preflight is set for a new job with storage, and stays', async () => {
  const cli = await start();
  await change(cli, 'one');
  await change(cli, 'two');
  expect(cli.world.spec.job.preflight).toBe(true);
  cli.write(manifestWith({ preflight: false }));
  await change(cli, 'two', '-f job.yaml');
  expect(cli.world.spec.job.preflight).toBe(false);
  await change(cli, 'three');
  expect(cli.world.spec.job.preflight).toBeUndefined();
});

test.each([
  ["with the platform's storage", '--name job -py main.py', true],
  ['without storage', '--name job --storage none -py main.py', undefined],
  ['whose manifest declines it', jobFlags('sound', '-f job.yaml'), false],
])('preflight of a new job %s', async (_, flags, preflight) => {
  const cli = await start();
  cli.write(manifestWith({ preflight: false }));
  await cli.exits(0, `submit --no-wait ${flags}`);
  expect(cli.world.spec.job.preflight).toBe(preflight);
});

test('an earlier release takes a job without preflight, and what it lacks is named', async () => {
  const cli = await start();
  cli.unknownFields = ['preflight', 'dropState', 'rollbackTo', 'revisionHistoryLimit'];
  cli.seenAs = (status) => ({ ...status, revisions: undefined, specRevision: undefined });
  await change(cli, 'one');
  expect(cli.world.status.run?.stable).toBe(true);
  expect((await cli.exits(1, `diff ${jobFlags('sound', '-p 2')}`)).stdout).toContain('would restart');
  expect((await cli.exits(2, `submit --drop-state a ${jobFlags()}`)).stderr).toContain(
    'too old to know spec.job.dropState',
  );
  for (const command of ['history', 'rollback'])
    expect((await cli.exits(1, `${command} job`)).stderr).toContain('too old');
});

test("--drop-state adds to the manifest's entries, for that submit", async () => {
  const cli = await start();
  cli.write(manifestWith({ dropState: ['a'] }));
  await cli.exits(0, `submit --no-wait ${jobFlags('sound', '-f job.yaml --drop-state b/c --drop-state a')}`);
  expect(cli.world.spec.job.dropState).toEqual(['a', 'b/c']);
  await cli.exits(0, `submit --no-wait ${jobFlags()}`);
  expect(cli.world.spec.job.dropState).toBeUndefined();
});

test('where no record comes, submit and wait say so and end with 0', async () => {
  const cli = await start();
  await change(cli, 'one');
  cli.world.quiet = true;
  for (const command of [`submit ${jobFlags('chokes')}`, 'wait job --for stable'])
    expect((await cli.exits(0, command)).stderr).toContain('No record has come yet');
  expect((await cli.exits(0, 'status job')).stdout).toMatch(/Running, Ready[^]*On trial: +no record has come/);
});

test('a change that the preflight refuses goes through with --drop-state', async () => {
  const cli = await start();
  await change(cli, 'one');
  expect((await cli.exits(1, `submit ${jobFlags('retypes')}`)).stderr).toMatch(/^StateIncompatible: .*was refused/m);
  expect((await cli.exits(0, 'status job')).stdout).toMatch(/Refused: +\w+ \(StateIncompatible\)/);
  expect(cli.world.status.run?.number).toBe(1);
  const remedy = jobFlags('retypes', '--drop-state count');
  expect((await cli.exits(1, `diff ${remedy}`)).stdout).toContain('The job would restart');
  await cli.exits(0, `submit ${remedy}`);
  expect(cli.world.flink?.code).toBe('retypes');
  await cli.exits(0, `diff ${remedy}`);
  expect((await cli.exits(1, `diff ${jobFlags('retypes')}`)).stdout).toContain('The job would not restart');
});

test.each([true, false])(
  'a rollback that the state check refuses exits with 1, with preflight %s',
  async (preflight) => {
    const cli = await start();
    cli.write(manifestWith({ preflight }));
    const first = await change(cli, 'one', '-f job.yaml');
    await cli.exits(0, `submit ${jobFlags('grows')}`);
    expect((await cli.exits(1, 'rollback job')).stderr).toMatch(/^StateIncompatible: /m);
    await until(cli.world, () => cli.world.flink?.processing);
    expect(cli.world.flink?.code).toBe('grows');
    await cli.exits(0, 'rollback job --drop-state added');
    expect(cli.world.status.revision).toBe(first);
  },
);

test("submit follows the revision that a change of the manifest's ConfigMap makes", async () => {
  const cli = await start();
  const spec = { job: { script: 'main.py', args: ['sound'] }, python: { files: [{ configMap: { name: 'code' } }] } };
  for (const [code, word] of [
    ['one', 'created'],
    ['two', 'updated'],
    ['two', 'unchanged'],
  ] as const) {
    cli.write({ 'job.yaml': yamlOf(jobManifest('job', spec), configMap('code', { 'main.py': code })) });
    expect((await cli.exits(0, 'submit -f job.yaml')).stderr).toContain(`job is ${word}`);
  }
  expect(cli.world.status.run).toMatchObject({ number: 2, stable: true });
});

test('history lists each revision with its commit, and a restart keeps the commit', async () => {
  const repository = await gitRepository();
  const commit = await repository.commit({ 'main.py': 'one\n' });
  const cli = await SimulatedCli.start(repository.folder);
  const first = await change(cli, 'one');
  await cli.exits(0, 'restart job');
  await cli.exits(1, `submit ${jobFlags('unbuildable')}`);
  await cli.exits(1, `submit ${jobFlags('unbuildable')}`);
  await change(cli, 'two');
  expect(JSON.parse((await cli.exits(0, 'history job -o json')).stdout)).toMatchObject([
    { revision: first, outcome: 'Stable', gitCommit: commit, kept: true, current: false },
    { outcome: 'Stable', gitCommit: commit },
    { outcome: 'Refused', reason: 'PackageNotFound', gitCommit: commit, kept: false },
    { outcome: 'Refused', gitCommit: commit },
    { outcome: 'Stable', gitCommit: `${commit}-dirty`, current: true },
  ]);
  expect((await cli.exits(0, 'history job')).stdout).toMatch(
    new RegExp(`^REVISION .*\\n${first} +2026-\\S+Z +Stable +${commit.slice(0, 12)} +yes\\n[^]*-dirty +yes +\\*\\n$`),
  );
});

test('each rollback goes further back, and the next submit ends it in one write', async () => {
  const cli = await start();
  const { world } = cli;
  const [one, two, three] = [await change(cli, 'one'), await change(cli, 'two'), await change(cli, 'three')];
  await cli.exits(0, 'rollback job');
  expect([world.status.revision, world.status.run?.stable]).toEqual([two, true]);
  await cli.exits(0, 'rollback job --drop-state a');
  expect([world.status.revision, world.spec.job.dropState]).toEqual([one, ['a']]);
  expect((await cli.exits(2, 'rollback job')).stderr).toContain('no earlier revision');
  expect((await cli.exits(2, 'restart job')).stderr).toContain('is held at revision');
  expect((await cli.exits(0, 'status job')).stdout).toContain(`Held at:      ${one}`);

  const { stdout } = await cli.exits(1, `diff ${jobFlags()}`);
  expect(stdout).toMatch(
    new RegExp(
      `^Compared with revision ${one}[^]*-one\\n\\+three[^]*job.rollbackTo: "${one}" -> \\(none\\)\\n.*restart.*${three}`,
    ),
  );
  const generation = world.resource?.metadata.generation ?? 0;
  await change(cli, 'four');
  expect([world.spec.job.rollbackTo, world.spec.job.dropState]).toEqual([undefined, undefined]);
  expect(world.resource?.metadata.generation).toBe(generation + 1);

  await cli.exits(0, `rollback job --to ${three.slice(0, 5)}`);
  expect(world.status.revision).toBe(three);
});

test('the Secret of a revision stays for as long as that revision is kept', async () => {
  const cli = await start();
  cli.write(manifestWith({ revisionHistoryLimit: 2 }));
  for (const value of ['a', 'b', 'c', 'd', 'e']) {
    cli.write({ '.env': `A=${value}` });
    await change(cli, 'same', '-f job.yaml --env-file .env');
  }
  // When the last submit began, the revisions of b, c and d were kept.
  expect(cli.world.api.all('Secret').map(({ data }) => atob(data?.A ?? ''))).toEqual(['b', 'c', 'd', 'e']);
});

test('a new commit of the same code restarts nothing', async () => {
  const repository = await gitRepository();
  await repository.commit({ 'main.py': 'one\n' });
  const cli = await SimulatedCli.start(repository.folder);
  await change(cli, 'one');
  await repository.git('commit', '--allow-empty', '--message=again');
  await cli.exits(0, `diff ${jobFlags()}`);
  await change(cli, 'one');
  expect(cli.world.resource?.metadata.annotations?.[GIT_COMMIT_ANNOTATION]).toContain(
    await repository.git('rev-parse', 'HEAD'),
  );
  expect(cli.world.status.run?.number).toBe(1);
});

test("a folder's commit is marked by its own uncommitted changes, and is absent where git tracks nothing", async () => {
  const { folder, commit } = await gitRepository();
  const commitIn = (inner: string) => commitOf(`${folder}/${inner}`, process.env);
  expect([await commitOf(scratch(), process.env), await commitIn('.')]).toEqual([undefined, undefined]);
  const head = await commit({ 'a/main.py': '', 'b/main.py': '', '.gitignore': 'ignored' });
  writeFiles(folder, { 'a/ignored': '', 'b/new.py': '', 'c/main.py': '' });
  expect(await Promise.all(['a', 'b', 'c'].map(commitIn))).toEqual([head, `${head}-dirty`, undefined]);
  expect(await commitOf(folder, { PATH: scratch() })).toBeUndefined();
});

/** Each record is written as ID:OUTCOME, with a ! for one that is not kept, and a * for the one that runs. */
function jobWith(records: string): PyFlinkJob {
  const revisions = records.split(' ').map((word) => {
    const [revision = '', outcome = 'Stable'] = word.replace(/[!*]/g, '').split(':');
    return { revision, outcome, time: '', kept: !word.includes('!') } as RevisionRecord;
  });
  const status: Status = { observedGeneration: 1, revisions, revision: /\*(\w+)/.exec(records)?.[1] };
  return { metadata: { name: 'job', namespace: 'a', uid: '', resourceVersion: '' }, spec: {}, status };
}

test.each([
  ['a b *c', undefined, 'b'],
  ['a *b c', undefined, 'a'],
  ['a !b:RolledBack *c:OnTrial', undefined, 'a'],
  ['a *b !c:Refused', undefined, 'a'],
  ['a *b !c:Pending', undefined, 'b'],
  ['a:Finished *b:Failed', undefined, 'a'],
  ['ab ac *d', 'ac', 'ac'],
  ['ab *cd', 'a', 'ab'],
])('of the revisions %s, rollback --to %s takes %s', (records, to, expected) => {
  expect(chooseRevision(jobWith(records), to)).toBe(expected);
});

test.each([
  ['!a *b', undefined, 'no earlier revision that has worked. It keeps b.'],
  ['ab ac *d', 'a', 'Give one of: ab, ac.'],
  ['a *b', 'x', 'no revision "x". It keeps a, b.'],
  ['a *b', '', 'no revision ""'],
  ['!a *b', 'a', 'does not keep the code of revision a'],
])('of the revisions %s, rollback --to %s is refused', (records, to, words) => {
  expect(() => chooseRevision(jobWith(records), to)).toThrow(words);
});

test('completion knows the commands, their flags and their jobs', async () => {
  const cli = await start();
  await cli.exits(0, `submit --no-wait ${jobFlags()}`);
  const offers = async (words: string) => (await cli.exits(0, `__complete ${words}`)).stdout;
  for (const [words, offer] of [
    ['di', 'diff'],
    ['diff --dro', '--drop-state'],
    ['history j', 'job'],
    ['rollback j', 'job'],
    ['wait job --for s', 'stable'],
  ] as const)
    expect(await offers(words)).toBe(`${offer}\n`);
});

test.each([
  ['-n -py main.py', true],
  ['-s s3://bucket/a -py main.py -n team', true],
  ['--allowNonRestoredState -py main.py', false],
  ['-n team -py main.py', false],
  ['-py main.py -n team', false],
  ['-py main.py -- -n', false],
])('submit %s warns that -n drops state: %s', async (words, warns) => {
  const { stdout, stderr } = await (await start()).exits(0, `submit --dry-run ${words}`);
  expect(/^Warning: .*-n.*--allowNonRestoredState.*--namespace/m.test(stderr)).toBe(warns);
  expect(stdout.includes('allowNonRestoredState: true')).toBe(warns || words.includes('--allow'));
});

test('restart --arg runs a job with other arguments, by requests that name only that job', async () => {
  const cli = await start();
  await cli.exits(0, `submit ${jobFlags()}`);
  cli.requests.length = 0;
  await cli.exits(0, 'restart job --no-wait --arg sound --arg --day --arg 2026-01-01');
  await cli.exits(0, 'wait job --for stable');
  expect([...new Set(cli.requests)]).toEqual(['GET PyFlinkJob job', 'PATCH PyFlinkJob job']);
  await cli.exits(0, 'restart job');
  expect([cli.world.spec.job.args, cli.world.status.run?.number]).toEqual([['sound', '--day', '2026-01-01'], 3]);
});
