// One job, its cluster and its operator, on a clock of their own. It holds invariant D.
import { stopCauseOf } from '../../src/api/status/run.js';
import { checkStop } from './stops.js';
import { expect } from 'vitest';
import { KIND, LABELS } from '../../src/api/identity.js';
import type { Status } from '../../src/api/status/status.js';
import { ApiServer } from './api-server.js';
import { Cluster } from './cluster.js';
import { Dice } from './dice.js';
import type { Code, FlinkCluster, Surroundings } from './flink.js';
import { Ledger } from './ledger.js';
import { JOB, Operator, type Fate } from './operator.js';

export interface SimulatedSpec {
  job: {
    script: string;
    args: [Code, string];
    parallelism?: number;
    state?: string;
    upgradeMode?: string;
    initialSavepointPath?: string;
    savepointTriggerNonce?: number;
    savepointRedeployNonce?: number;
    savepointOnDeletion?: boolean;
    restartPolicy?: string;
    dropState?: string[];
    rollbackTo?: string;
    [field: string]: unknown;
  };
  restartNonce?: number;
  storage?: object;
  flinkConfiguration?: object;
  ingress?: object;
  jobManager?: object;
  taskManager?: { spares: number };
  singlePod?: object;
  autoscaler?: { maxParallelism: number; minParallelism?: number; scaleDownDelay?: string; mode?: string };
}

const UID = '00000000-0000-0000-0000-000000000001';
const CHILD_KINDS = ['ConfigMap', 'Deployment', 'Service', 'Role', 'NetworkPolicy', 'Ingress'] as const;
const SOUND: Code[] = ['sound', 'batch', 'retypes', 'grows'];
const STEP_MS = 3000;
const STEPS_TO_SETTLE = 600;
const STEPS_AT_REST = 3;

export class World implements Surroundings {
  readonly dice;
  readonly api = new ApiServer(() => this.time);
  readonly ledger;
  readonly cluster;
  /** What happened, for the report of a failure. */
  readonly story: string[] = [];
  faults = false;
  savepointsFail = false;
  savepointsHang = false;
  checkpointsHang = false;
  storageFails = false;
  checkpointIntervalMs = 5000;
  load = 0.5;
  quiet = false;
  adaptive = true;
  codeAt?: Surroundings['codeAt'];
  /** Decides what happens to each call of the operator's. */
  fateOf: (isEffect: boolean) => Fate = () => 'fine';
  /** The steps for which a crashed operator stays down. */
  downtime = () => 0;
  private time = Date.UTC(2026, 0);
  private operator?: Operator;
  private downFor = 0;
  private told = '';
  private stopping = '';

  constructor(seed: number, specOf: (dice: Dice) => SimulatedSpec) {
    this.dice = new Dice(seed);
    const spec = specOf(this.dice);
    this.ledger = new Ledger(spec.job.initialSavepointPath);
    this.cluster = new Cluster(this);
    this.api.put({ kind: KIND, metadata: { name: JOB, uid: UID, generation: 0 }, spec: {} });
    this.edit('creates', spec);
  }

  readonly now = () => this.time;
  readonly mishap = (percent: number) => this.faults && this.dice.chance(percent);

  get resource() {
    return this.api.find(KIND, JOB);
  }
  get spec() {
    return this.resource?.spec as unknown as SimulatedSpec;
  }
  get status() {
    return (this.resource?.status ?? {}) as Status;
  }
  get flink() {
    return this.cluster.flinks.get(this.status.run?.number ?? 0);
  }

  holds(type: string) {
    return this.status.conditions?.some((each) => each.type === type && each.status === 'True') ?? false;
  }

  tell(what: string) {
    this.story.push(`${(this.time - Date.UTC(2026, 0)) / 1000} s: ${what}`);
  }

  edit(what: string, { job, ...rest }: Partial<Omit<SimulatedSpec, 'job'>> & { job?: Partial<SimulatedSpec['job']> }) {
    const { resource, spec, ledger } = this;
    if (!resource) return;
    this.tell(`the user ${what} ${JSON.stringify({ ...job, ...rest })}`);
    const generation = (resource.metadata.generation ?? 0) + 1;
    this.api.put({
      ...resource,
      metadata: { ...resource.metadata, generation },
      spec: { ...spec, ...rest, job: { ...spec.job, ...job } },
    });
    if (job?.args ?? job?.parallelism ?? job?.state ?? job?.savepointRedeployNonce ?? rest.restartNonce)
      ledger.lastEdit = this.time;
    if ('singlePod' in rest || (job && 'rollbackTo' in job)) ledger.lastEdit = this.time;
    if ('autoscaler' in rest && rest.autoscaler?.mode !== 'active') ledger.lastEdit = this.time;
    ledger.asked.stateless ||= job?.upgradeMode === 'stateless';
    ledger.asked.restarts ||= job?.restartPolicy === 'OnFailure';
    if (job?.savepointRedeployNonce) ledger.asked.redeploys++;
  }

  delete(cascade: 'background' | 'foreground' = 'background') {
    if (!this.resource) return;
    this.tell(`the user deletes it in the ${cascade}`);
    this.api.delete(this.resource);
    if (cascade === 'foreground') this.api.collect(UID);
  }

  async step() {
    this.time += STEP_MS;
    this.api.timeOut();
    if (!this.resource) this.api.collect(UID);
    this.cluster.step();
    if (this.operator?.crashed) {
      this.close();
      this.downFor = this.downtime();
      this.tell(`the operator dies, for ${this.downFor} steps`);
    }
    if (this.downFor-- > 0) return;
    this.operator ??= await new Operator(this, this.cluster, (isEffect) => this.fateOf(isEffect)).start();
    await this.operator.step(() => {
      this.noteStatus();
    });
  }

  /** Steps until nothing is left to do, and checks where that is. */
  async settle() {
    for (let step = 0, rest = 0; rest < STEPS_AT_REST; step++) {
      await this.step();
      const unrest = this.unrest();
      rest = unrest ? 0 : rest + 1;
      if (unrest && step > STEPS_TO_SETTLE) expect.fail(`D: ${unrest}`);
    }
  }

  close() {
    this.operator?.stop();
    this.operator = undefined;
  }

  private noteStatus() {
    const { run, staged, phase, error, lastStable } = this.status;
    this.ledger.wouldReturnTo(lastStable?.revision);
    if (run?.stable) this.ledger.wereStable.add(run.revision);
    if (run?.stable && !this.ledger.worked.has(run.revision))
      expect.fail(`F: run ${run.number} is stable, and has not worked`);
    const folders = new Set([...this.cluster.runs.values()].map(({ storage }) => storage));
    if (this.status.rollback?.failure.reason === 'StorageUnusable' && folders.size === 1)
      expect.fail('A revision is rolled back for storage that it has not moved');
    if (staged) this.cluster.staged.set(staged.number, staged);
    if (run && !this.cluster.runs.has(run.number)) {
      this.cluster.runs.set(run.number, run);
      this.ledger.began(run);
      this.tell(`run ${run.number} begins: ${run.cause} ${JSON.stringify(run.restore)}`);
    }
    const cause = run?.stop?.cause ?? stopCauseOf(run?.savepoint);
    const stopping = cause ? String(run?.number) : '';
    if (cause && stopping !== this.stopping) checkStop(this, cause);
    this.stopping = stopping;
    const told = `${phase ?? ''} ${error?.reason ?? ''} ${run?.savepoint?.cause ?? ''} ${run?.endedAt ? 'ended' : ''} ${run?.rescale ? `to ${run.rescale.to} ${run.rescale.committedAt ? 'committed' : ''}` : ''} ${staged ? `staged ${staged.number} ${staged.givenUp ?? ''}` : ''}`;
    if (told !== this.told) this.tell(`status: ${(this.told = told)}`);
    if (this.holds('Stalled') && this.holds('Reconciling')) expect.fail('It is both Stalled and Reconciling');
  }

  /** What keeps the job from having reached its spec, or a standstill that has a true cause. */
  private unrest(): string | undefined {
    const { resource, spec, status, api, flink } = this;
    // Kubernetes collects what has an owner.
    const left = CHILD_KINDS.flatMap((kind) => api.all(kind)).find(
      ({ metadata }) => !metadata.ownerReferences && !metadata.deletionTimestamp,
    );
    if (!resource) return left && `${left.metadata.name} is left behind`;
    if (resource.metadata.deletionTimestamp) return 'the deletion does not end';
    if (status.observedGeneration !== resource.metadata.generation) return 'the spec is not observed';
    if (status.staged && !status.staged.givenUp) return 'pods stay staged';
    if (this.holds('Stalled')) return this.unrestWhenStalled();
    if (!this.holds('Ready')) return 'it is neither Ready nor Stalled';
    if (status.phase === 'Finished') return flink?.processing ? 'it is not finished' : undefined;
    if (spec.job.state === 'suspended')
      return [...this.cluster.flinks.values()].some((each) => each.processing) ? 'it is not suspended' : undefined;
    if (!flink?.processing || !this.runsSpec(flink) || !this.isWideEnough(flink.parallelism))
      return 'it is Ready, and the spec does not run';
    if (status.run?.rescale ?? status.parallelism !== flink.parallelism) return 'a rescale does not end';
    if (flink.code === 'crashes') return 'it is Ready in a crash loop';
    const waits = this.quiet && (status.run?.settled ?? false) && !!status.run?.quietSince;
    if (!status.run?.stable && !waits && !this.checkpointsHang) return 'it does not become stable';
    const spares = flink.code === 'batch' ? 0 : (spec.taskManager?.spares ?? 0);
    const taskManagers = api
      .all('Deployment')
      .find(
        ({ metadata: { name, labels } }) =>
          name.endsWith('taskmanager') && labels?.[LABELS.run] === String(flink.run.number),
      );
    const replicas = flink.run.singlePod ? undefined : flink.parallelism + spares;
    if (taskManagers?.spec?.replicas !== replicas) return 'the spares do not follow the spec';
    if (!!spec.ingress !== api.all('Ingress').length > 0) return 'the Ingress does not follow the spec';
    const newest = status.savepoints?.at(-1);
    if (newest && !this.ledger.files.has(newest.path) && !this.ledger.stateMayBeGone)
      return 'the newest savepoint is gone';
    return status.savepointTriggerNonce === spec.job.savepointTriggerNonce ? undefined : 'a savepoint is owed';
  }

  private runsSpec({ run, code }: FlinkCluster) {
    const { rollbackTo, args } = this.spec.job;
    return rollbackTo ? run.revision === rollbackTo : code === args[0] && !run.singlePod === !this.spec.singlePod;
  }

  /** Whether the spec cannot run as it stands. */
  private isBroken() {
    const { spec, status, ledger } = this;
    const { rollbackTo, args } = spec.job;
    if (status.refusal?.failure.reason === 'StateIncompatible') return ledger.refused.size > 0;
    const isSingle = rollbackTo ? this.cluster.specOf(rollbackTo)?.singlePod : spec.singlePod;
    if (isSingle && spec.taskManager?.spares) return true;
    if (!rollbackTo) return !!spec.flinkConfiguration || !SOUND.includes(args[0]);
    const isKept = status.revisions?.some(({ revision, kept }) => revision === rollbackTo && kept);
    return !isKept || !SOUND.includes(this.cluster.codeOf(rollbackTo) ?? 'unbuildable');
  }

  private isWideEnough(parallelism: number) {
    const { spec, status, load } = this;
    if (spec.autoscaler?.mode !== 'active') return parallelism === (spec.job.parallelism ?? 1);
    if (
      ['Limited', 'NotScalable'].includes(status.autoscaler?.reason ?? '') &&
      parallelism < spec.autoscaler.maxParallelism
    )
      return true;
    if (this.flink?.code === 'batch' || spec.job.upgradeMode === 'stateless') return true;
    const least = Math.min(Math.ceil(load / 0.85), spec.autoscaler.maxParallelism);
    return (
      parallelism >= least &&
      parallelism <=
        Math.min(spec.autoscaler.maxParallelism, Math.max(Math.ceil(load / 0.63), status.autoscaler?.limit?.least ?? 1))
    );
  }

  private unrestWhenStalled(): string | undefined {
    const { spec, status, flink, ledger } = this;
    const { error, run, rollback } = status;
    if (!error) return 'it is Stalled without a cause';
    if (run?.failure?.reason === 'StateNotFound' && !ledger.stateMayBeGone) return 'it cannot find state that is there';
    if (status.phase === 'RollingBack' && flink?.code === 'sound' && !flink.processing)
      return 'the rollback does not end';
    if (run?.endedAt && run.failure) return status.phase === 'RollingBack' ? 'the rollback does not begin' : undefined;
    if (!rollback && !this.isBroken()) return `it is Stalled by ${error.reason}, and nothing is wrong`;
    if (spec.job.state === 'suspended')
      return flink?.processing ? 'a broken spec keeps it from being suspended' : undefined;
    if (run?.stop && status.target) return 'a broken spec keeps it down';
    return run && !run.endedAt && flink?.code === 'sound' && !flink.processing
      ? 'the last good spec does not run'
      : undefined;
  }
}
