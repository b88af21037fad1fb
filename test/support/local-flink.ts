// A job's runs as local processes, started as pods start them: by the agent's launch plan, and the operator's start.json.
import fs from 'node:fs';
import path from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished } from 'vitest';
import { specSchema } from '../../src/api/spec/spec.js';
import { LOOPBACK, reservePorts } from '../../src/cli/local/ports.js';
import { localRuntime } from '../../src/cli/local/runtime.js';
import type { Host } from '../../src/cli/host.js';
import { startGuarded } from '../../src/system/subprocess.js';
import { planPod } from '../../src/flink/launch/single-jvm.js';
import { writeLaunchPlan } from '../../src/flink/launch/start-script.js';
import { startFile } from '../../src/flink/launch/state-options.js';
import type { Installation } from '../../src/formats/installation.js';
import type { Lock } from '../../src/formats/lock.js';
import {
  Inputs,
  LOCK_KEY,
  REVISION_KEY,
  START_KEY,
  STATE_SCRIPT,
  Workspace,
  type RunSettings,
} from '../../src/formats/pod-layout.js';
import { stateAnswerSchema, type StateQuestion } from '../../src/formats/python/lookup.js';
import { recordsLineSchema, type RecordsQuestion } from '../../src/formats/python/records.js';
import { decodePrepared } from '../../src/formats/report.js';
import { run as runCli } from './cli.js';
import { scriptSpec } from './manifests.js';
import { inProject } from './paths.js';
import { scratch, writeFiles } from './scratch.js';
import { eventually } from './wait.js';

export type Directions = Pick<RunSettings, 'number' | 'restore'> & Partial<RunSettings>;

/** Kubernetes' HA cannot run here, so only start.json is made as if it did. */
export const startFileFor = (directions: Directions) =>
  startFile({ parallelism: 1, jobManagerHost: LOOPBACK, cluster: { id: 'test', namespace: 'test' }, ...directions });

const read = (file: string) => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '');

export async function runtimeOf(version: string) {
  const install = () => runCli(scriptSpec(''), { flags: ['--prepare-only', `--flink-version=${version}`] });
  const host = { env: process.env, tool: inProject('dist') } as Host;
  if (version !== '2.3') await install();
  return localRuntime(host, version);
}

export type LocalRun = Awaited<ReturnType<Awaited<ReturnType<typeof localJob>>['start']>>;

interface JobOptions {
  version?: string;
  variables?: Record<string, string>;
  /** With one, the job is installed as its pods install it. */
  lock?: Lock;
}

/** A copy of the Python helpers, with code added to the end of some files. */
export function alteredHelpers(additions: Record<string, string>) {
  const folder = scratch();
  fs.cpSync(inProject('dist/python'), folder, { recursive: true });
  for (const [file, code] of Object.entries(additions))
    fs.writeFileSync(path.join(folder, file), `${fs.readFileSync(path.join(folder, file), 'utf8')}\n${code}\n`);
  return folder;
}

export async function localJob(given: object, { version = '2.3', variables = {}, lock }: JobOptions = {}) {
  const runtime = await runtimeOf(version);
  const folder = scratch();
  const [inputs, workspace] = [new Inputs(path.join(folder, 'inputs')), new Workspace(path.join(folder, 'job'))];
  const spec = specSchema.parse(given);
  const env = {
    PATH: `${runtime.bin}:${process.env.PATH ?? ''}`,
    HOME: folder,
    FLINK_HOME: runtime.flinkHome,
    AWS_EC2_METADATA_DISABLED: 'true',
    JAVA_TOOL_OPTIONS: '-XX:TieredStopAtLevel=1',
    ...variables,
  };
  const revision = { format: 1, id: 'test', spec, defaults: {}, configMaps: [] };
  writeFiles(inputs.revision, { [REVISION_KEY]: JSON.stringify(revision) });
  const flags = [`--workspace=${workspace.root}`, `--inputs=${inputs.root}`, `--report=${folder}/failure`];
  if (lock) {
    writeFiles(inputs.lock, { [LOCK_KEY]: JSON.stringify(lock) });
    flags.push('--await-lock');
  }
  const agent = (step: string) =>
    execa(process.execPath, [inProject('dist/agent.mjs'), step, ...flags, `--pip=${runtime.pip}`], {
      env,
      extendEnv: false,
    });
  await agent('fetch');
  const prepared = decodePrepared((await agent('prepare')).stdout);
  const installation = JSON.parse(read(workspace.installation)) as Installation;
  let starts = 0;

  /** `changes` are to the spec, and must need no new installation. The run is killed when the test ends. */
  async function start(
    directions: Directions,
    changes: object = {},
    { staged = false, helpers = inProject('dist/python') } = {},
  ) {
    const network = { ownHost: LOOPBACK, bindHost: LOOPBACK, ports: await reservePorts() };
    const runFolder = scratch();
    /** Lets a staged run's program start. */
    const release = () => {
      writeFiles(runFolder, { next: startFileFor(directions) });
      fs.renameSync(path.join(runFolder, 'next'), path.join(runFolder, START_KEY));
    };
    if (!staged) release();
    const changed = specSchema.parse({ ...given, metrics: false, ...changes });
    const launch = (role: 'jobmanager' | 'taskmanager') => {
      const number = ++starts;
      const nameOf = (each: string) => `${each}-${number}`;
      const name = nameOf(role);
      const plan = planPod({
        spec: changed,
        run: { parallelism: 1, jobManagerHost: LOOPBACK, ...directions },
        pod: { runFolder, terminationMessage: '/dev/null' },
        ...{ installation, workspace, helpers, role, nameOf, network },
      });
      writeLaunchPlan(plan, workspace.startScript(name));
      const guarded = startGuarded(['/bin/sh', workspace.startScript(name)], { env });
      const started = {
        ...guarded,
        name,
        folder: plan.folder,
        output: '',
        logFile: (file: string) => read(path.join(plan.folder, 'log', file)),
      };
      for (const stream of [guarded.child.stdout, guarded.child.stderr])
        stream.on('data', (chunk: Buffer) => (started.output += chunk.toString()));
      return started;
    };
    const jobManager = launch('jobmanager');
    const taskManager = changed.singlePod ? jobManager : launch('taskmanager');
    const processes = [jobManager, taskManager];
    const addTaskManager = () => {
      const added = launch('taskmanager');
      processes.push(added);
      return added;
    };
    const kill = async () => {
      for (const each of processes) each.kill();
      await Promise.all(processes.map(({ ended }) => ended));
    };
    const url = `http://${LOOPBACK}:${network.ports.rest}`;
    onTestFinished(kill);

    async function rest<T>(route: string, body?: object) {
      const response = await fetch(url + route, body && { method: 'POST', body: JSON.stringify(body) });
      expect(response.ok, `${route}\n${jobManager.output.slice(-5000)}`).toBe(true);
      return (await response.json()) as T;
    }
    /** The job's route. */
    async function job() {
      const id = await eventually(async () => {
        if (/^Traceback|No job is submitted/m.test(jobManager.output)) return undefined;
        const [first] = (await rest<{ jobs: { id: string }[] }>('/jobs')).jobs;
        if (!first) throw new Error(`There is no job:\n${jobManager.output.slice(-5000)}`);
        return first.id;
      });
      expect(id, jobManager.output.slice(-8000)).toBeDefined();
      return `/jobs/${id ?? ''}`;
    }
    /** Stops the job through Flink's API, and returns its savepoint. */
    async function stop(options: { targetDirectory?: string; formatType?: string } = {}) {
      const route = await job();
      const { 'request-id': id } = await rest<{ 'request-id': string }>(`${route}/stop`, options);
      const { operation } = await eventually(async () => {
        const answer = await rest<{ operation?: { location: string } }>(`${route}/savepoints/${id}`);
        expect(answer.operation).toBeTruthy();
        return answer;
      });
      await kill();
      expect(operation, JSON.stringify(operation)).toHaveProperty('location');
      return operation?.location ?? '';
    }
    /** Asks as `pyflinkctl state` asks in the JobManager's container. */
    async function askState(question: Omit<StateQuestion, 'isGuest'>) {
      const input = `${JSON.stringify({ isGuest: false, ...question })}\n`;
      const script = path.join(jobManager.folder, STATE_SCRIPT);
      const { stdout } = await execa('/bin/sh', [script], { input, env, extendEnv: false });
      return stateAnswerSchema.parse(JSON.parse(stdout));
    }
    /** Asks as `pyflinkctl records` asks in a TaskManager's container. */
    async function askRecords(question: Partial<RecordsQuestion> = {}) {
      const input = `${JSON.stringify({ failed: false, count: 20, seconds: 10, ...question })}\n`;
      const script = workspace.recordsScript(taskManager.name.replace('jobmanager', 'taskmanager'));
      const { stdout } = await execa('/bin/sh', [script], { input, env, extendEnv: false, lines: true });
      return stdout.map((line) => recordsLineSchema.parse(JSON.parse(line)));
    }
    return { jobManager, taskManager, addTaskManager, url, rest, job, stop, askState, askRecords, kill, release };
  }
  return { start, installation, ...prepared };
}
