// A job's JobManager and TaskManagers as processes of this machine, on loopback.
import fs from 'node:fs';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { Role } from '../../api/identity.js';
import { podKindsOf, type PodKind } from '../../api/pod-kinds.js';
import { WORKERS_REPORT, type Workspace } from '../../formats/pod-layout.js';
import { workersReportSchema } from '../../formats/python/worker.js';
import { recordsFolder } from '../../formats/state-layout.js';
import { widthOf } from '../../formats/width.js';
import { namesIn } from '../../system/file-tree.js';
import { startGuarded, type Guarded } from '../../system/subprocess.js';
import { parseJson } from '../../values/json.js';
import { stallSeconds, whereStalled } from '../../flink/diagnose/bottleneck.js';
import { crashOf, diagnoseJob, type JobFacts } from '../../flink/diagnose/causes.js';
import { noJob } from '../../flink/diagnose/no-job.js';
import type { Network } from '../../flink/launch/configuration.js';
import { DRIVER_REPORT, DRIVER_STDERR, type LaunchInputs } from '../../flink/launch/launch-plan.js';
import { sizingOf } from '../../flink/launch/memory.js';
import { planPod } from '../../flink/launch/single-jvm.js';
import { readApplication, type Application, type FlinkJob } from '../../flink/watch/rest.js';
import { writeLaunchPlan } from '../../flink/launch/start-script.js';
import { endingOf, endingOfExit, type Ending } from '../../flink/watch/ending.js';
import { JAVA_CHATTER, workerOutputFilter, type WorkerLine } from '../../flink/diagnose/worker-output.js';
import type { Profile } from '../profile/profile.js';
import type { Terminal } from '../terminal.js';
import { recordRelay } from './failed-records.js';
import { inOneJvm } from './one-jvm.js';
import { LOOPBACK, reservePorts } from './ports.js';
import type { Prompt } from './prompt.js';
import { Tail } from './tail.js';

const POLL_MS = 250;
const RELAY_MS = 80;
const FAILED_CLEANUP = 'FATAL - exception in exception handler of task';
const TASK_FAILURE = /to FAILED with failure cause:\n(.*?)\n\d{4}-\d\d-\d\d /gs;

export type LocalLaunch = Pick<LaunchInputs, 'spec' | 'installation' | 'run' | 'workspace' | 'helpers' | 'orders'> & {
  env: NodeJS.ProcessEnv;
  /** With --profile, the profile that is filled while the job runs. */
  profile?: Profile;
};

/** A role that a process plays, and the name of that role's folder. */
interface Part {
  role: Role;
  name: string;
}

interface FlinkProcess extends Guarded {
  name: string;
  parts: Part[];
  stderr: string;
  exitCode?: number;
}

function start(
  job: LocalLaunch,
  network: Network,
  { roles }: PodKind,
  number: number,
  terminal: Terminal,
): FlinkProcess {
  const nameOf = (role: Role): string => (role === 'jobmanager' ? role : `${role}-${number}`);
  const name = nameOf(roles[0]);
  const parts = roles.map((role) => ({ role, name: nameOf(role) }));
  const script = job.workspace.startScript(name);
  writeLaunchPlan(planPod({ ...job, role: roles[0], nameOf, network }), script);
  const started: FlinkProcess = { ...startGuarded(['/bin/sh', script], { env: job.env }), name, parts, stderr: '' };
  createInterface(started.child.stdout).on('line', (line) => {
    if (!JAVA_CHATTER.test(line)) terminal.stdout.write(`${line}\n`);
  });
  started.child.stderr.on('data', (chunk: Buffer) => {
    started.stderr = (started.stderr + chunk.toString()).slice(-20_000);
  });
  void started.ended.then((code) => (started.exitCode = code));
  return started;
}

function startProfiler({ workspace, env }: LocalLaunch, name: string, profile: Profile): Guarded {
  const profiler = startGuarded(['/bin/sh', workspace.profileScript(name), 'inf'], { env });
  createInterface(profiler.child.stdout).on('line', (line) => {
    profile.add(name, line);
  });
  return profiler;
}

function logFile(workspace: Workspace, name: string, suffix: string): string | undefined {
  const folder = path.join(workspace.process(name), 'log');
  const file = namesIn(folder).find((each) => each.endsWith(suffix));
  return file && path.join(folder, file);
}

function readLog(workspace: Workspace, name: string, suffix: string): string {
  const file = logFile(workspace, name, suffix);
  return file ? fs.readFileSync(file, 'utf8') : '';
}

/** Returns a function that prints what a process's Python has written to its log files since the previous call. */
function relayFor({ role, name }: Part, workspace: Workspace, terminal: Terminal): () => void {
  const tail = new Tail(() => logFile(workspace, name, role === 'jobmanager' ? DRIVER_STDERR : '.log'));
  const pick =
    role === 'jobmanager' ? (text: string): WorkerLine[] => [{ stream: 'stderr', text }] : workerOutputFilter();
  return () => {
    for (const { stream, text } of tail.lines().flatMap(pick)) terminal[stream].write(`${text}\n`);
  };
}

/** How the job ended, when one of Flink's processes has exited. `sawJob` says whether Flink ever listed a job. */
function endingByExit(dead: FlinkProcess, workspace: Workspace, sawJob: boolean, setting: JobFacts): Ending {
  const code = dead.exitCode ?? -1;
  const report = readLog(workspace, dead.name, DRIVER_REPORT);
  const log = readLog(workspace, dead.name, '.log') || dead.stderr;
  // A task that is cancelled after another has failed may take the JVM down, as that of a pandas function does.
  const stack = log.includes(FAILED_CLEANUP) && [...log.matchAll(TASK_FAILURE)].at(-1)?.[1];
  if (stack) return { failure: diagnoseJob({ exception: { stack } }, setting) };
  return endingOfExit({ code, report, sawJob }, setting) ?? { failure: crashOf(`The ${dead.name}`, code, log) };
}

function remarksOn(job: FlinkJob, url: string | undefined, setting: JobFacts): string[] {
  if (job.state === 'RUNNING' && url) return [`Running ${job.name}. The Flink UI is at ${url}`];
  return job.exception && job.state === 'RESTARTING' ? [`Restarting: ${diagnoseJob(job, setting).message}`] : [];
}

export interface Surroundings {
  terminal: Terminal;
  prompt: Prompt;
  forUser: (text: string) => string;
}

export interface Following {
  earlierJobs?: ReadonlySet<string>;
  /** Ends the following, though the job goes on. */
  signal?: AbortSignal;
  /** Called once for each job that runs, in place of the usual message. */
  onRunning?: (job: FlinkJob, application: Application) => void;
}

export class LocalFlink {
  readonly url: string;
  /** The jobs as `follow` has last seen them. */
  seenJobs: FlinkJob[] = [];
  private readonly processes: FlinkProcess[];
  private readonly profilers: Guarded[];
  private readonly taskManagers: string[];
  private readonly relay: () => void;
  private readonly relaying: NodeJS.Timeout;

  private constructor(
    private readonly job: LocalLaunch,
    network: Network,
    private readonly around: Surroundings,
  ) {
    const { terminal, prompt } = around;
    const { workspace, run, profile } = job;
    const launch = { ...job, spec: inOneJvm(job.spec, run.parallelism), env: { ...prompt.variables, ...job.env } };
    const counts = { jobmanager: 1, taskmanager: widthOf(job.spec, run.parallelism).taskManagers };
    this.url = `http://${LOOPBACK}:${network.ports.rest}`;
    this.processes = podKindsOf(launch.spec).flatMap((kind) =>
      Array.from({ length: counts[kind.roles[0]] }, (_, index) => start(launch, network, kind, index + 1, terminal)),
    );
    const parts = this.processes.flatMap((each) => each.parts);
    this.taskManagers = parts.flatMap(({ role, name }) => (role === 'taskmanager' ? name : []));
    this.profilers = profile ? this.taskManagers.map((name) => startProfiler(job, name, profile)) : [];
    const own = this.taskManagers.map((name) => workspace.records(name));
    const relays = [
      ...parts.map((each) => relayFor(each, workspace, terminal)),
      recordRelay(run.storage ? [fileURLToPath(recordsFolder(run.storage))] : own, this.say),
    ];
    this.relay = prompt.beforeOpening = (): void => {
      for (const each of relays) each();
    };
    this.relaying = setInterval(this.relay, RELAY_MS);
  }

  static async start(job: LocalLaunch, around: Surroundings): Promise<LocalFlink> {
    return new LocalFlink(job, { ownHost: LOOPBACK, bindHost: LOOPBACK, ports: await reservePorts() }, around);
  }

  get isAlive(): boolean {
    return this.processes.every(({ exitCode }) => exitCode === undefined);
  }

  readonly say = (message: string): void => {
    this.around.terminal.say(this.around.forUser(message));
  };

  /** Polls Flink until the job ends. Resolves with nothing if the signal comes first. */
  async follow({ earlierJobs, signal, onRunning }: Following = {}): Promise<Ending | undefined> {
    const { job, url } = this;
    const setting = { flinkVersion: job.installation.flink.version, ...sizingOf(job.spec) };
    const said = new Set<string>();
    const isNews = (message: string): boolean => !said.has(message) && !!said.add(message);
    const tellNews = (seen: Application): void => {
      const remarks = seen.jobs.flatMap((each) => remarksOn(each, onRunning ? undefined : url, setting));
      for (const remark of [...this.stalls(), ...remarks].filter(isNews)) this.say(remark);
      for (const each of seen.jobs) if (each.state === 'RUNNING' && isNews(each.id)) onRunning?.(each, seen);
    };
    let application: Application | undefined;
    while (await sleep(POLL_MS, true, { signal }).catch(() => false)) {
      const question = { urls: [url], throwaway: true, earlierJobs };
      const seen = (application = await readApplication(question, application).catch(() => application));
      const jobs = (this.seenJobs = seen?.jobs ?? []);
      const dead = this.processes.find(({ exitCode }) => exitCode !== undefined);
      const ending = seen && endingOf(seen, setting, Date.now());
      if (ending ?? dead) {
        // The JobManager copies the driver's last lines to its stdout only after the driver has written its report.
        await sleep(POLL_MS);
        this.relay();
        if (ending && !ending.failure && jobs.length === 0) this.say(`Warning: ${noJob(seen.driver, setting).message}`);
        return ending ?? (dead && endingByExit(dead, job.workspace, jobs.length > 0, setting));
      }
      if (seen) tellNews(seen);
    }
    return undefined;
  }

  async stop(): Promise<void> {
    clearInterval(this.relaying);
    for (const each of [...this.processes, ...this.profilers]) each.kill();
    await Promise.all(this.processes.map(({ ended }) => ended));
    this.relay();
  }

  private stalls(): string[] {
    const { workspace, spec } = this.job;
    return this.taskManagers.flatMap((name) => {
      const { stall } = parseJson(workersReportSchema, readLog(workspace, name, WORKERS_REPORT)) ?? {};
      if (!stall || this.around.prompt.isOpen || stall.pythonCalls.some(({ file }) => file.endsWith('/bdb.py')))
        return [];
      if (stall.seconds < stallSeconds(spec.job.progressDeadlineSeconds)) return [];
      const { sentence, traceback } = whereStalled(name, stall);
      return [`Warning: the job makes no progress. ${sentence}\n${traceback}`];
    });
  }
}
