// What `convert` makes of three kinds of input, and what `submit` uploads, each run on the cluster.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { clusterEnv } from '../cluster/tools.js';
import { Namespace } from '../e2e/namespace.js';
import { hdfsPod, s3Pod } from '../e2e/servers.js';
import { countsOf } from '../e2e/tenant.js';
import { zipOf } from '../support/archives.js';
import { fixture, pyflinkctl } from '../support/cli.js';
import { configMap, secret, udfProgram } from '../support/manifests.js';
import { inProject } from '../support/paths.js';
import { freePort, scratch } from '../support/scratch.js';
import { eventually } from '../support/wait.js';

const COUNTER = readFileSync(inProject('charts/pyflink-job/files/main.py'), 'utf8');

async function converted(input: string) {
  const { stdout: manifest, stderr: notes } = await pyflinkctl(['convert', '-f', '-'], { input });
  expect((await pyflinkctl(['validate', '-f', '-'], { input: manifest })).stdout).toMatch(/ is valid$/);
  return { manifest, notes };
}

test('a session command, after the one step that its notes ask for', async () => {
  const ns = await Namespace.create();
  const program = udfProgram('import mpmath, util\nreturn [util.NAME, mpmath.__version__, args]', {
    before: 'import sys; args = sys.argv[1:]',
  });
  const folder = scratch({ 'sums.py': program, 'util.py': 'NAME = "util"', 'requirements.txt': 'mpmath==1.1.0' });
  const { manifest, notes } = await converted(fixture('convert/session.txt').replace('/home/etl/jobs', folder));
  await execa({ env: clusterEnv })`sh -c ${`${/kubectl create .*/.exec(notes)?.[0] ?? ''} --namespace=${ns.name}`}`;
  await ns.applyText(manifest);
  expect(await ns.ended('sums')).toMatchObject({
    phase: 'Finished',
    job: { name: 'nightly sums' },
    run: { parallelism: 2 },
  });
  await ns.printed('sums', "+I[['util', '1.1.0', ['--day', 'next monday']]]");
});

test('a YARN command, with its code and a zipped environment on HDFS', async () => {
  const ns = await Namespace.create();
  const program = udfProgram('import packed\nreturn [packed.__file__, args]', {
    before: 'import sys; args = sys.argv[1:]',
  });
  const onHdfs = await hdfsPod(ns, { 'count.py': program });
  await onHdfs(`python3 -m venv --without-pip venv
    touch venv/lib/python3.11/site-packages/packed.py
    python3 -m zipfile --create venv.zip venv
    put venv.zip /apps/venv.zip; put program/count.py /apps/code/count.py`);
  const { manifest, notes } = await converted(fixture('convert/yarn.txt'));
  expect(notes).toContain('Add flink.hadoop.fs.defaultFS');
  await ns.applyText(`${manifest}\n  flinkConfiguration: { flink.hadoop.fs.defaultFS: 'hdfs://hdfs:8020' }`);
  expect(await ns.ended('word-count')).toMatchObject({
    phase: 'Finished',
    runtime: { executable: '/pyflink/work/venv.zip/venv/bin/python3' },
  });
  await ns.printed(
    'word-count',
    "+I[['/pyflink/work/venv.zip/venv/lib/python3.11/site-packages/packed.py', ['-p', 'twice']]]",
  );
});

test('a FlinkDeployment, which goes on from the savepoint of the job before it', async () => {
  const ns = await Namespace.create();
  await ns.claim('state');
  await ns.apply(configMap('counter-code', { 'main.py': COUNTER }));
  const ctl = async (...args: string[]) => {
    const { exitCode, stdout, all } = await pyflinkctl([`--namespace=${ns.name}`, ...args], { env: clusterEnv });
    expect(exitCode, all).toBe(0);
    return stdout;
  };
  const counts = () => countsOf(() => ctl('logs', 'counter'), '(\\d> )?moved');
  await ns.applyText((await converted(fixture('convert/deployment.yaml'))).manifest);
  await ns.ready('counter');
  const before = await counts();
  await ctl('suspend', 'counter');
  const path = (await ns.status('counter')).savepoints?.[0]?.path ?? '';
  await ns.kubectl('delete', 'pfj', 'counter');

  await ns.applyText(
    (await converted(`${fixture('convert/deployment.yaml')}    initialSavepointPath: ${path}\n    state: suspended`))
      .manifest,
  );
  expect(await ctl('resume', 'counter')).toBe(`counter is Running, from the state at ${path}`);
  const moved = await counts();
  expect(moved[0]).toBeGreaterThan(Math.max(...before));
  expect(await ctl('restart', 'counter')).toContain('1-stop');
  expect((await counts())[0]).toBeGreaterThan(Math.max(...moved));
});

test('submit uploads what is too large, with a bar on a terminal alone, and tells of a function that raises', async () => {
  const ns = await Namespace.create();
  await s3Pod(ns);
  const keys = { AWS_ACCESS_KEY_ID: 'test', AWS_SECRET_ACCESS_KEY: 'test' };
  await ns.apply(secret('bucket', { ...keys, AWS_ENDPOINT_URL: 'http://s3:9000' }));
  const port = await freePort();
  const forward = execa({
    env: clusterEnv,
    reject: false,
  })`kubectl port-forward --namespace=${ns.name} s3 ${port}:9000`;
  onTestFinished(() => void forward.kill());
  await eventually(() => fetch(`http://127.0.0.1:${port}`));
  const cwd = scratch({
    'sizes.py': udfProgram('import os\nraise ValueError(os.path.getsize("m/weights"))', { endless: true }),
    'model.zip': await zipOf({ weights: randomBytes(12_000_000) }),
  });
  const env = {
    ...clusterEnv,
    ...keys,
    AWS_ENDPOINT_URL: `http://127.0.0.1:${port}`,
    AWS_EC2_METADATA_DISABLED: 'true',
    PYFLINK_UPLOAD_URL: 's3://state/code',
  };
  const args = ['submit', '-n', ns.name, '--upload-secret', 'bucket', '-py', 'sizes.py', '-pyarch', 'model.zip#m'];

  const onTerminal = [process.execPath, inProject('dist/pyflinkctl.mjs'), ...args, '--upload-only'].join(' ');
  expect((await execa({ cwd, env })`script --quiet --command ${onTerminal} /dev/null`).stdout).toMatch(
    /\[#+ +\] \d\d%[^]*\[#+\] 100%/,
  );
  const { exitCode, stderr } = await pyflinkctl(args, { cwd, env });
  expect([exitCode, stderr]).toEqual([
    1,
    expect.stringMatching(/no default storage[^]*uploaded already[^]*raise ValueError[^]*UdfFailed: .*12000000/),
  ]);
  expect(stderr).not.toMatch(/\r|%/);
});
