// What real Flink says when a job's storage fails under it, on a volume and on S3.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { diagnoseJob } from '../../src/flink/diagnose/causes.js';
import { readSavepoint, triggerSavepoint } from '../../src/flink/watch/checkpoints.js';
import { readApplication, type Application, type FlinkJob } from '../../src/flink/watch/rest.js';
import { s3Options, startS3 } from '../integration/servers/s3.js';
import { localJob, type LocalRun } from '../support/local-flink.js';
import { PATIENT_FLINK, scriptSpec, udfProgram } from '../support/manifests.js';
import { mavenJars } from '../support/maven.js';
import { scratch } from '../support/scratch.js';
import { eventually } from '../support/wait.js';

const PROGRAM = udfProgram('return n', { endless: true });
const facts = { flinkVersion: '2.3.0', memory: { jobmanager: '', taskmanager: '' }, hasStorage: true };
const directions = (storage: string) => ({
  number: 1,
  storage,
  checkpointInterval: '2s',
  restore: { folders: [], sinceRun: 1 },
});

function observe({ url }: LocalRun, storage: string) {
  let application: Application | undefined;
  const until = (check: (job: FlinkJob) => void) =>
    eventually(async () => {
      application = await readApplication({ urls: [url] }, application);
      const job = application.jobs[0] ?? expect.unreachable();
      check(job);
      return job;
    });
  const checkpointed = (since = 0) =>
    until(({ checkpoints }) => {
      expect(checkpoints?.completed?.time).toBeGreaterThan(since);
    });
  /** Waits for more restarts than make a crash loop, none of which may count as the job's own failure. */
  async function restarts() {
    const job = await until(({ history = [] }) => {
      expect([history.length >= 3, history.at(-1)?.kind]).toEqual([true, 'storage']);
    });
    expect([job.failureTimes, diagnoseJob(job, facts).reason], job.exception?.stack).toEqual([[], 'StorageUnusable']);
  }
  /** Returns the message for a savepoint that the storage has failed. One may also fail over a restart. */
  const failedSavepoint = () =>
    eventually(async () => {
      const { id: jobId } = await until(({ allTasksUp }) => {
        expect(allTasksUp).toBe(true);
      });
      const trigger = { jobId, id: randomBytes(16).toString('hex') };
      await triggerSavepoint([url], { ...trigger, folder: `${storage}/stop`, stop: true, format: 'canonical' });
      const result = await eventually(async () => {
        const answer = await readSavepoint(url, trigger);
        return answer.state === 'failed' ? answer : expect.unreachable(answer.state);
      });
      return result.ofStorage?.message ?? expect.unreachable(result.cause);
    });
  return { checkpointed, restarts, failedSavepoint };
}

test.each(process.env.FLINK_VERSIONS?.split(',') ?? ['1.20', '2.3'])(
  'on Flink %s, a folder that cannot be written is named, and the job goes on once it is back',
  async (version) => {
    const folder = path.join(scratch(), 'job');
    const storage = `file://${folder}`;
    const job = await localJob(scriptSpec(PROGRAM, { flinkConfiguration: PATIENT_FLINK }), { version });
    const flink = observe(await job.start(directions(storage)), storage);
    await flink.checkpointed();
    fs.renameSync(folder, `${folder}-away`);
    fs.writeFileSync(folder, '');
    expect(await flink.failedSavepoint()).toContain(folder);
    await flink.restarts();
    fs.rmSync(folder);
    fs.renameSync(`${folder}-away`, folder);
    await flink.checkpointed(Date.now());
  },
);

/** A server in front of S3, which answers each write with `refusal` while that is set. */
async function refusingProxy(target: string) {
  const proxy: { url: string; refusal?: { status: number; code: string } } = { url: '' };
  const server = http.createServer((request, response) => {
    const { method, headers, url = '' } = request;
    const { refusal } = proxy;
    if (refusal && (method === 'PUT' || method === 'POST')) {
      const id = randomBytes(8).toString('hex');
      request.resume().on('end', () => {
        response.writeHead(refusal.status, { 'x-amz-request-id': id });
        response.end(`<Error><Code>${refusal.code}</Code><Message>No</Message><RequestId>${id}</RequestId></Error>`);
      });
      return;
    }
    const onward = http.request(target + url, { method, headers }, (answer) => {
      answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers));
    });
    request.pipe(onward.on('error', () => response.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
  });
  proxy.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return proxy;
}

async function jobOnS3(plugin: string, program: string, python: object = {}) {
  const [s3, jars] = await Promise.all([
    startS3({}),
    mavenJars([`org.apache.flink:flink-s3-fs-${plugin}:2.3.0`], { alone: true }),
  ]);
  const proxy = await refusingProxy(s3.AWS_ENDPOINT_URL);
  const variables = { ...s3, AWS_ENDPOINT_URL: proxy.url };
  const plugins = fs.readdirSync(jars).map((name) => ({ url: `file://${jars}/${name}` }));
  const flinkConfiguration = { ...PATIENT_FLINK, ...s3Options(variables) };
  return { proxy, job: await localJob(scriptSpec(program, { python, plugins, flinkConfiguration }), { variables }) };
}

test.each(['hadoop', 'presto'])('records are set aside on S3 up to the limit, through %s', async (plugin) => {
  const program = udfProgram('return n // 0', { endless: true });
  const { job } = await jobOnS3(plugin, program, { skipFailedRecords: { perHour: 2 } });
  const run = await job.start(directions('s3://bucket/team/job'));
  await eventually(async () => {
    const [failed] = (await readApplication({ urls: [run.url] })).jobs;
    expect(failed?.restarts).toBeGreaterThan(1);
    expect(diagnoseJob(failed ?? {}, facts).message).toContain('has set aside 2 in the last hour');
  });
  const failures = (await run.askRecords({ failed: true, count: 100 })).map(({ failure }) => failure?.skipped);
  expect(failures.slice(0, 4)).toEqual([true, true, false, false]);
  expect(failures.filter(Boolean)).toHaveLength(2);
});

test.each(['hadoop', 'presto'])("S3's refusals are named, through the plugin for %s", async (plugin) => {
  const { proxy, job } = await jobOnS3(plugin, PROGRAM);
  const storage = 's3://bucket/team/job';
  const flink = observe(await job.start(directions(storage)), storage);
  await flink.checkpointed();
  for (const [status, code] of [
    [403, 'AccessDenied'],
    [404, 'NoSuchBucket'],
  ] as const) {
    proxy.refusal = { status, code };
    const message = await flink.failedSavepoint();
    expect(message).toContain(String(status));
    expect(message).not.toContain('Request ID');
  }
  await flink.restarts();
  proxy.refusal = undefined;
  await flink.checkpointed(Date.now());
});
