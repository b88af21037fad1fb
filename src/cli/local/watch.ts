// `run --watch`: runs the job again whenever one of its files changes, from its state where that fits.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { failureOf, messageOf, type Failure, type Reason } from '../../api/status/failure.js';
import type { Restore } from '../../api/status/run.js';
import type { Application, FlinkJob } from '../../flink/watch/rest.js';
import { jobFolder, runFolders } from '../../formats/state-layout.js';
import { CommandError, UsageError } from '../errors.js';
import type { FlinkCommand } from '../flink-run/flags.js';
import { findProject, localPath } from '../flink-run/project.js';
import { temporaryFolder, type Host } from '../host.js';
import { namedPaths } from './own-files.js';
import { errorFor, prepareLocally, type PreparedJob, type RunOptions } from './prepare.js';
import type { Prompt } from './prompt.js';
import { WarmFlink, type Stop } from './warm-flink.js';
import {
  copiedBy,
  forgetBytecode,
  homeOf,
  isCode,
  needsPreparing,
  WatchedFiles,
  type Change,
} from './watched-files.js';

/** A program that has changed may need a plugin or a connector which was not set up for the one before. */
const MENDED_BY_PREPARING: Reason[] = ['PluginMissing', 'ConnectorMissing'];
/** A file that is no code, and has by itself caused so many reloads in a row at once, is taken for the job's output. */
const OWN_OUTPUT = { reloads: 3, withinMs: 3000 };

const AFRESH: Partial<Record<Stop, string>> = {
  several: 'the program ran several jobs',
  batch: 'the job before it was a batch job',
  finished: 'the job before it had finished',
};

export class Watch {
  private readonly files = new WatchedFiles();
  private readonly named: string[];
  /** The state check knows a run's state only in a folder that is named as a job's. */
  private readonly storage = jobFolder(pathToFileURL(temporaryFolder()).href, {
    namespace: 'local',
    name: 'watch',
    uid: randomUUID(),
  });
  private warm?: WarmFlink;
  private number = 0;
  /** The earliest run whose state counts. */
  private sinceRun = 1;
  /** Why the next job will have no state, or an older one than its predecessor had. */
  private remark?: string;
  private hasRunJob = false;
  /** When a job last began to run or ended. */
  private activeAt = 0;
  private suspect = { file: '', reloads: 0 };

  constructor(
    private readonly command: FlinkCommand,
    private readonly options: RunOptions,
    private readonly host: Host,
    private readonly prompt: Prompt,
  ) {
    this.named = namedPaths(command, options);
    const home = findProject(command, options.project) ?? (command.script && path.dirname(localPath(command.script)));
    this.files.add([...(home ? [home] : []), ...this.named]);
  }

  /** Goes on until the process ends. Throws only if the command itself is wrong. */
  async run(): Promise<never> {
    let changes: Change[] = [];
    for (;;) {
      const stop = new AbortController();
      const coming = this.nextChanges().finally(() => {
        stop.abort();
      });
      await this.runOnce(changes, stop.signal).catch((error: unknown) => {
        if (error instanceof UsageError && changes.length === 0 && !this.options.filename) throw error;
        this.tell(error);
      });
      if (!stop.signal.aborted) this.host.terminal.say('Waiting for a change');
      changes = await coming;
      const [first = '', ...others] = changes.map(({ file }) => path.relative('.', file));
      this.host.terminal.say(
        `Reloading, as ${first}${others.length > 0 ? ` and ${others.length} more have` : ' has'} changed`,
      );
    }
  }

  private tell(error: unknown): void {
    const { reason, message, traceback } = failureOf(error);
    const isPlain = error instanceof UsageError || error instanceof CommandError;
    if (traceback && !isPlain) this.host.terminal.say(traceback);
    this.host.terminal.say(isPlain ? messageOf(error) : `${reason}: ${message}`);
  }

  private async nextChanges(): Promise<Change[]> {
    for (;;) {
      const changes = await this.files.nextChanges();
      const [{ file } = { file: '' }] = changes;
      const isSuspect = !changes.some((each) => isCode(each.file)) && Date.now() < this.activeAt + OWN_OUTPUT.withinMs;
      this.suspect = { file, reloads: isSuspect ? (this.suspect.file === file ? this.suspect.reloads : 0) + 1 : 0 };
      if (this.suspect.reloads < OWN_OUTPUT.reloads) return changes;
      for (const each of changes) this.files.ignored.add(each.file);
      this.host.terminal.say(`${path.relative('.', file)} is no longer watched, since the job seems to write it.`);
    }
  }

  private noteStop(stop: Stop): void {
    const stopped = this.number - 1;
    const cause = AFRESH[stop];
    if (cause) this.startAfresh(cause, this.number);
    else if (stop === 'unsaved') this.remark = 'the job before it could not be stopped with a savepoint';
    else if (stop === 'saved') {
      this.remark = undefined;
      // The savepoint holds all of the state.
      for (; this.sinceRun < stopped; this.sinceRun++)
        for (const folder of Object.values<string>({ ...runFolders(this.storage, this.sinceRun) }))
          fs.rmSync(fileURLToPath(folder), { recursive: true, force: true });
    }
  }

  private startAfresh(cause: string, sinceRun: number): void {
    [this.remark, this.sinceRun] = [cause, sinceRun];
  }

  /** Gives the Flink for the next run, with its program started and the jobs before it stopped. */
  private async flinkFor(changes: Change[], isPreparedAnew: boolean): Promise<WarmFlink> {
    const { warm: old, prompt, host } = this;
    const number = ++this.number;
    const isCurrent = old && !isPreparedAnew && !changes.some((each) => needsPreparing(old.job, this.named, each));
    const stopping = old?.stopJobs(number - 1, { isPaused: prompt.isOpen });
    const isFit = isCurrent && (await old.isFit());
    const [stop] = await Promise.all([stopping, isFit && old.order(number)]);
    if (stop) this.noteStop(stop);
    if (isFit && (await old.isFit())) return old;
    this.warm = undefined;
    await old?.flink.stop();
    if (old) fs.rmSync(old.job.folder, { recursive: true, force: true, maxRetries: 10 });
    const job = await prepareLocally(this.command, this.options, host);
    this.files.add([...[homeOf(job) ?? []].flat(), ...copiedBy(job)]);
    const around = { terminal: host.terminal, prompt, forUser: job.forUser };
    const warm = (this.warm = await WarmFlink.start(job, this.storage, around));
    await warm.order(number);
    return warm;
  }

  private restoreFor({ launch }: PreparedJob): Restore {
    return { ...launch.run.restore, folders: [this.storage], sinceRun: this.sinceRun };
  }

  private sayRunning({ flink }: WarmFlink, job: FlinkJob, { submission }: Application, hasState: boolean): void {
    const state = hasState
      ? `It goes on from ${this.remark ? `an earlier state, since ${this.remark}` : 'its state'}.`
      : `It starts afresh, since ${this.remark ?? 'no state was kept'}.`;
    const words = [
      `Running ${job.name}.`,
      ...(this.hasRunJob && !job.batch ? [state] : []),
      `The Flink UI is at ${flink.url}`,
    ];
    for (const line of [words.join(' '), ...(submission?.notes ?? []).map(({ message }) => message)]) flink.say(line);
    [this.hasRunJob, this.activeAt] = [true, Date.now()];
  }

  private hasState(): boolean {
    const runs = Array.from({ length: this.number - this.sinceRun }, (_, index) => this.sinceRun + index);
    return runs
      .flatMap((run) => [runFolders(this.storage, run).stops, runFolders(this.storage, run).checkpoints])
      .map((url) => fileURLToPath(url))
      .some(
        (folder) =>
          fs.existsSync(folder) &&
          fs.readdirSync(folder, { recursive: true }).some((name) => name.includes('_metadata')),
      );
  }

  /** Whether to try the same program once more, in another way. */
  private retries({ reason, message }: Failure, wasPrepared: boolean): { isPreparedAnew: boolean } | undefined {
    if (reason === 'StateIncompatible' && this.hasState()) {
      this.startAfresh(`its state does not fit the new code (${message.replace(/\.( .*)?$/s, '')})`, this.number + 1);
      return { isPreparedAnew: false };
    }
    return MENDED_BY_PREPARING.includes(reason) && !wasPrepared ? { isPreparedAnew: true } : undefined;
  }

  private async runOnce(changes: Change[], signal: AbortSignal, isPreparedAnew = false): Promise<void> {
    for (const { file } of changes) forgetBytecode(file);
    const earlier = this.warm;
    this.activeAt = Infinity;
    const warm = await this.flinkFor(changes, isPreparedAnew).finally(() => (this.activeAt = Date.now()));
    const hasState = this.hasState();
    warm.release(this.number, this.restoreFor(warm.job));
    const onRunning = (job: FlinkJob, application: Application): void => {
      this.sayRunning(warm, job, application, hasState);
    };
    const ending = await warm.follow({ signal, onRunning });
    if (!ending) return;
    this.activeAt = Date.now();
    const { failure } = ending;
    const retry = failure && this.retries(failure, warm !== earlier);
    if (retry) return this.runOnce([], signal, retry.isPreparedAnew);
    if (failure) throw errorFor(failure, warm.job.forUser);
    this.host.terminal.say('Finished');
  }
}
