// What really happened to a job's state, kept apart from what the operator believes. It holds invariants B, C
// and F.
import { expect } from 'vitest';
import type { Run } from '../../src/api/status/run.js';
import { addsLoss } from '../../src/controller/model/losses.js';
import type { AcceptedLoss, RestoreSettings } from '../../src/formats/python/driver.js';

export interface Snapshot {
  id: number;
  path: string;
  writtenBy?: string;
  writtenUnder?: AcceptedLoss[];
}

export class Ledger {
  /** The complete checkpoints and savepoints on the storage. */
  readonly files = new Map<string, Snapshot>();
  /** The results that Flink has stored, by their folder. */
  readonly results = new Map<string, string>();
  /** Something has happened after which the state may rightly be missing. */
  stateMayBeGone = false;
  /** What the user has asked for, and the operator has not yet used. */
  readonly asked = { stateless: false, redeploys: 0, restarts: false };
  /** When the user last changed what should run. */
  lastEdit = 0;

  /** The revisions whose functions have processed records, with a checkpoint after that, or whose job has finished. */
  readonly worked = new Set<string>();
  readonly wereStable = new Set<string>();
  /** The runs that the state check has refused. */
  readonly refused = new Set<number>();
  /** The runs whose parallelism Flink has been told to change. */
  readonly movedInPlace = new Set<number>();

  private returnsTo?: string;
  /** The state that matches the committed output. */
  private committed?: Snapshot;
  /** Written, and not committed. A job may start from it, until one that starts from older state aborts its output. */
  private pending?: Snapshot;
  private ending?: { run: Run; failed: boolean };
  private redeployNonce?: number;
  /** The revision that last processed records, and whether its state goes back to another's. */
  private owner?: { revision: string; tookOver: boolean };
  private runsSinceStart: Run[] = [];

  constructor(initial?: string) {
    if (initial) this.committed = this.write({ id: 100, path: initial });
  }

  write(snapshot: Snapshot) {
    this.files.set(snapshot.path, snapshot);
    return snapshot;
  }

  writePending(snapshot: Snapshot) {
    return (this.pending = this.write(snapshot));
  }

  commit(snapshot: Snapshot) {
    [this.committed, this.pending] = [snapshot, undefined];
  }

  erase(folder: string, spared: (snapshot: Snapshot) => boolean = () => false) {
    for (const [path, snapshot] of this.files)
      if (path.startsWith(folder) && !spared(snapshot)) this.files.delete(path);
  }

  /** What restore.py does. */
  choose(settings?: RestoreSettings): Snapshot | 'missing' | undefined {
    const files = [...this.files.values()].sort((a, b) => b.id - a.id);
    const found = settings?.places
      .map(
        ({ checkpoints, stops, results, atMost = Infinity }) =>
          files.find(
            ({ id, path }) => path.startsWith(`${stops}/`) || (path.startsWith(`${checkpoints}/`) && id <= atMost),
          ) ?? (this.results.get(results) === 'FINISHED' ? 'missing' : undefined),
      )
      .find(Boolean);
    const state = found ?? (settings?.path ? (this.files.get(settings.path) ?? 'missing') : undefined);
    if (!state && settings?.finishedFrom) return 'missing';
    return state !== 'missing' && (state?.id ?? 0) < (settings?.atLeast ?? 0) ? 'missing' : state;
  }

  /** `revision` is the one that a rollback would now return to. The operator cannot know of work that it never saw. */
  wouldReturnTo(revision?: string) {
    const { returnsTo, worked } = this;
    if (returnsTo && this.wereStable.has(returnsTo) && revision && !worked.has(revision))
      expect.fail(`F: revision ${revision} has not worked, and replaces ${returnsTo} as the one to return to`);
    this.returnsTo = revision;
  }

  began(run: Run) {
    this.runsSinceStart.push(run);
  }

  /** The job ended by itself. */
  ended(run: Run, state: string, batch: boolean) {
    this.ending = { run, failed: state === 'FAILED' };
    if (state !== 'FINISHED') return;
    this.stateMayBeGone = true;
    this.worked.add(run.revision);
    if (batch) return;
    // A program's own state ends with it. What it took over must not be dropped unasked.
    this.committed = this.owner?.tookOver ? { id: 0, path: 'the state of a job that finished' } : undefined;
    this.pending = undefined;
  }

  /** A job starts to process records from this state. */
  starts(run: Run, state: Snapshot | undefined, stateful: boolean) {
    this.checkNotEnded(run);
    const { asked, committed, pending, runsSinceStart } = this;
    const stateless =
      asked.stateless &&
      runsSinceStart.some(({ upgradeMode, cause }) => upgradeMode === 'stateless' && cause !== 'Recovery');
    const redeployed =
      asked.redeploys > 0 && state?.path === run.initialSavepointPath && run.redeployNonce !== this.redeployNonce;
    const allowed = state === committed || (!!state && state === pending) || (!state && stateless) || redeployed;
    if (stateful && !allowed)
      expect.fail(
        `B: run ${run.number} starts from ${state?.path ?? 'nothing'}, and not from ${committed?.path ?? 'nothing'}`,
      );
    [this.committed, this.pending, this.runsSinceStart] = [state, undefined, []];
    const tookOver = !!state && (this.owner?.revision !== run.revision || this.owner.tookOver);
    this.owner = { revision: run.revision, tookOver };
    if (run.restore.initial) this.redeployNonce = run.redeployNonce;
  }

  private checkNotEnded(run: Run) {
    const { ending, asked, lastEdit } = this;
    this.ending = undefined;
    if (!ending) return;
    const other = run.number > ending.run.number;
    const edited =
      lastEdit >= Date.parse(ending.run.startedAt) ||
      run.revision !== ending.run.revision ||
      // The autoscaler may take back a move that failed, and one whose stop is under way may overtake an ending.
      (run.parallelism !== ending.run.parallelism &&
        (!run.autoscaledSlots || ending.failed || run.cause !== 'Start')) ||
      // After a move in place, that is the parallelism at which the failed run began.
      (ending.failed && this.movedInPlace.has(ending.run.number) && run.cause === 'Start') ||
      run.redeployNonce !== ending.run.redeployNonce ||
      addsLoss(run.dropState, ending.run.dropState);
    if (!other || !(edited || (ending.failed && asked.restarts)))
      expect.fail(`C: run ${run.number} follows run ${ending.run.number}, which had ended`);
  }
}
