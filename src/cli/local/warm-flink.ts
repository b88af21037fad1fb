// A local Flink that stays up while one program after another is run in it. reloads.py is the other side.
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { flatten } from '../../api/spec/settings.js';
import type { Restore } from '../../api/status/run.js';
import { restoreSettings } from '../../flink/launch/state-options.js';
import { readSavepoint, triggerSavepoint } from '../../flink/watch/checkpoints.js';
import type { Ending } from '../../flink/watch/ending.js';
import { call, callJson, jobUrl } from '../../flink/watch/http.js';
import { hasEnded, readApplication, type FlinkJob } from '../../flink/watch/rest.js';
import type { Start, WatchOrder } from '../../formats/python/driver.js';
import { runFolders } from '../../formats/state-layout.js';
import { attempt } from '../../values/attempt.js';
import { LocalFlink, type Following, type Surroundings } from './flink-processes.js';
import type { PreparedJob } from './prepare.js';

const POLL_MS = 20;
const SAVEPOINT_MS = 15_000;
const CANCELLATION_MS = 15_000;
/** Each job loads its connectors anew, and some never let go of their classes. */
const FULLEST_METASPACE = 0.85;
const METASPACE = ['Used', 'Max'].map((part) => `Status.JVM.Memory.Metaspace.${part}`);

const metrics = z.array(z.object({ id: z.string(), value: z.coerce.number() }));

/** What became of the state of the jobs that were running. */
export type Stop = 'saved' | 'unsaved' | 'none' | 'several' | 'batch' | 'finished';

function publish(file: string, content: WatchOrder | Start): void {
  fs.writeFileSync(`${file}.new`, JSON.stringify(content));
  fs.renameSync(`${file}.new`, file);
}

function whyUnsaved([only, ...others]: FlinkJob[]): Stop {
  if (!only || others.length > 0) return only ? 'several' : 'none';
  if (only.batch) return 'batch';
  return only.state === 'FINISHED' ? 'finished' : 'unsaved';
}

/** While Flink archives a job that has just ended, it may not list the job, or fail to answer for it. */
export async function jobsOfRun(
  { url, seenJobs }: Pick<LocalFlink, 'url' | 'seenJobs'>,
  earlierJobs: ReadonlySet<string>,
): Promise<FlinkJob[]> {
  const { jobs = [] } = (await readApplication({ urls: [url], throwaway: true, earlierJobs }).catch(() => null)) ?? {};
  const unlisted = seenJobs.filter(({ id }) => !earlierJobs.has(id) && !jobs.some((each) => each.id === id));
  return [...unlisted, ...jobs];
}

export class WarmFlink {
  private readonly earlierJobs = new Set<string>();
  private hasLostTasks = false;

  private constructor(
    readonly job: PreparedJob,
    readonly flink: LocalFlink,
    private readonly storage: string,
    private readonly orders: string,
  ) {}

  /** `storage` is the URL of the folder in which state passes from run to run. */
  static async start(job: PreparedJob, storage: string, around: Surroundings): Promise<WarmFlink> {
    const { launch } = job;
    const orders = path.join(job.folder, 'orders.json');
    const run = { ...launch.run, storage: launch.run.storage && storage };
    // Flink 2.3 would end the whole application with the first job that fails or is cancelled.
    const lasting = { 'execution.terminate-application-on-any-job-terminated-exceptionally': 'false' };
    const spec = { ...launch.spec, flinkConfiguration: { ...launch.spec.flinkConfiguration, ...lasting } };
    return new WarmFlink(job, await LocalFlink.start({ ...launch, spec, run, orders }, around), storage, orders);
  }

  /** Whether it can run another program. In thread mode, the JVM's Python would keep the old modules. */
  async isFit(): Promise<boolean> {
    if (!this.flink.isAlive || this.hasLostTasks || this.job.launch.spec.python.executionMode === 'thread')
      return false;
    const values = await callJson(`${this.flink.url}/jobmanager/metrics?get=${METASPACE.join()}`, metrics).catch(
      () => [],
    );
    const [used = 0, most = 0] = METASPACE.map((id) => values.find((each) => each.id === id)?.value);
    return most <= 0 || used < FULLEST_METASPACE * most;
  }

  /** Ends the program that runs, and starts the next. Its job waits for `release`. */
  async order(run: number): Promise<void> {
    const { storage, orders, flink } = this;
    const hasStrategy = Object.keys(flatten(this.job.launch.spec.flinkConfiguration)).some((key) =>
      key.startsWith('restart-strategy'),
    );
    const options = {
      'state.checkpoints.dir': runFolders(storage, run).checkpoints,
      // A mistake is printed once, and the job then waits for the next save.
      ...(!hasStrategy && { 'restart-strategy.type': 'none' }),
    };
    publish(orders, { run, start: this.startFile(run), storage, options });
    const isTaken = (): boolean => attempt(() => fs.readFileSync(`${orders}.taken`, 'utf8')) === String(run);
    while (flink.isAlive && !isTaken()) await sleep(POLL_MS);
  }

  release(number: number, restore: Restore): void {
    const run = { ...this.job.launch.run, number, restore, storage: this.storage };
    publish(this.startFile(number), { restore: restoreSettings(run) });
  }

  follow(following: Following): Promise<Ending | undefined> {
    return this.flink.follow({ ...following, earlierJobs: this.earlierJobs });
  }

  /** Stops the jobs of a run. A streaming job that is the run's only one is stopped with a savepoint. */
  async stopJobs(run: number, { isPaused = false } = {}): Promise<Stop> {
    const jobs = await jobsOfRun(this.flink, this.earlierJobs);
    const [only] = jobs;
    const active = jobs.filter((job) => !hasEnded(job));
    const isSavable = only && jobs.length === 1 && !only.batch && only.allTasksUp && !isPaused;
    const isSaved = isSavable && (await this.save(only, run).catch(() => false));
    if (!isSaved) await Promise.all(active.map(({ id }) => this.cancel(id)));
    if (active.length > 0) await this.awaitEnds();
    for (const { id } of jobs) this.earlierJobs.add(id);
    return isSaved ? 'saved' : whyUnsaved(jobs);
  }

  private async awaitEnds(): Promise<void> {
    const deadline = Date.now() + CANCELLATION_MS;
    while (!this.hasLostTasks && !(await this.states()).every(hasEnded)) {
      this.hasLostTasks = Date.now() > deadline;
      await sleep(POLL_MS);
    }
  }

  private startFile(run: number): string {
    return path.join(this.job.folder, `start-${run}.json`);
  }

  private async states(): Promise<{ state: string }[]> {
    const listing = z.object({ jobs: z.array(z.object({ status: z.string() })) });
    const { jobs } = await callJson(`${this.flink.url}/jobs`, listing).catch(() => ({ jobs: [] }));
    return jobs.map(({ status }) => ({ state: status }));
  }

  private async cancel(id: string): Promise<void> {
    await call(`${jobUrl(this.flink.url, id)}?mode=cancel`, { method: 'PATCH' }).catch(() => undefined);
  }

  private async save({ id: jobId, checkpoints }: FlinkJob, run: number): Promise<boolean> {
    const { url } = this.flink;
    const trigger = { jobId, id: run.toString(16).padStart(32, '0') };
    const [format = 'canonical'] = checkpoints?.formats ?? [];
    await triggerSavepoint([url], { ...trigger, folder: runFolders(this.storage, run).stops, stop: true, format });
    const deadline = Date.now() + SAVEPOINT_MS;
    while (Date.now() < deadline) {
      const { state } = await readSavepoint(url, trigger);
      if (state !== 'running') return state === 'completed';
      await sleep(POLL_MS);
    }
    return false;
  }
}
