// From an observation to the one thing to do next. It is pure: each rule below either claims the turn or passes.
import type { Failure } from '../api/failure.js';
import { FINALIZER } from '../api/identity.js';
import { taskManagerCount, type Revision } from '../api/revision.js';
import type { Run, Setback } from '../api/status.js';
import { memoryLimits } from '../flink/memory.js';
import { Names } from '../resources/objects.js';
import { lockOf, nextAttempt, setbackOf, type Child, type Observation } from './observation.js';

/** A pod on a node that has died is never confirmed gone. Kubernetes collects it later, by its owner reference. */
const DELETION_PATIENCE_MS = 120_000;
const UNSETTLED_MS = 10_000;
const DEFAULT_RETENTION_SECONDS = 600;

export type Action =
  | { kind: 'AddFinalizer' | 'RemoveFinalizer' }
  | { kind: 'Remove'; children: Child[] }
  | { kind: 'Freeze'; revision: Revision; digests: ReadonlyMap<string, string> }
  | { kind: 'Prepare' | 'StoreLock'; revision: Revision; attempt: number }
  | { kind: 'FailPreparation'; failure: Failure }
  | { kind: 'BeginRun'; run: Run; because?: Failure }
  | { kind: 'ApplyRun'; run: Run; names: string[] }
  | { kind: 'EndRun'; run: Run; failure?: Failure }
  | { kind: 'Wait'; ms?: number };

type Rule = (observation: Observation) => Action | undefined;

const isDue = (setback: Setback | undefined, now: number): boolean =>
  !setback || (!!setback.retryAt && Date.parse(setback.retryAt) <= now);

const remove = (children: Child[]): Action | undefined => {
  const removable = children.filter(({ terminating, indirect }) => !terminating && !indirect);
  return removable.length > 0 ? { kind: 'Remove', children: removable } : undefined;
};

function releaseTime({ status: { run }, wanted }: Observation): number {
  const seconds = wanted.spec?.job.podRetentionSeconds ?? DEFAULT_RETENTION_SECONDS;
  return run?.endedAt ? Date.parse(run.endedAt) + seconds * 1000 : Infinity;
}

/** Whether the current run is the one that the spec asks for. */
export function runsWanted(observation: Pick<Observation, 'status' | 'wanted' | 'children'>): boolean {
  const { status, wanted } = observation;
  if (!status.run || !wanted.revision) return false;
  if (status.run.revision !== wanted.revision.id || status.run.parallelism !== wanted.spec.job.parallelism)
    return false;
  // A lock that was deleted is made again, and may come out different. One job never mixes two.
  return (
    !!status.run.endedAt || (lockOf(observation, status.run.revision)?.digest ?? status.run.lock) === status.run.lock
  );
}

const finalize: Rule = ({ deletedAt, finalizers, children, now }) => {
  const ours = finalizers.includes(FINALIZER);
  if (deletedAt === undefined) return ours ? undefined : { kind: 'AddFinalizer' };
  if (!ours) return { kind: 'Wait' };
  const patience = deletedAt + DELETION_PATIENCE_MS - now;
  // `orphan` is kubectl's --cascade=orphan.
  if (children.length === 0 || patience <= 0 || finalizers.includes('orphan')) return { kind: 'RemoveFinalizer' };
  return remove(children) ?? { kind: 'Wait', ms: patience };
};

const endRun: Rule = ({ status: { run }, run: { ending }, now }) => {
  if (!run || run.endedAt || !ending) return undefined;
  const { failure } = ending;
  if (!failure?.transient) return { kind: 'EndRun', run, failure };
  // The cluster failed the job, not its program. Without checkpoints Flink gives up, so it starts afresh.
  const again: Run = {
    ...run,
    number: run.number + 1,
    cause: 'Recovery',
    startedAt: new Date(now).toISOString(),
    setback: undefined,
  };
  return { kind: 'BeginRun', run: again, because: failure };
};

const beginRun: Rule = (observation) => {
  const { status, wanted, now } = observation;
  const lock = lockOf(observation, wanted.revision?.id);
  if (!wanted.revision || !lock || runsWanted(observation)) return undefined;
  const run: Run = {
    number: (status.run?.number ?? 0) + 1,
    cause: status.run && !status.run.endedAt && status.job ? 'Upgrade' : 'Start',
    revision: wanted.revision.id,
    lock: lock.digest,
    parallelism: wanted.spec.job.parallelism,
    taskManagers: taskManagerCount(wanted.spec),
    memory: memoryLimits(wanted.spec),
    startedAt: new Date(now).toISOString(),
  };
  return { kind: 'BeginRun', run };
};

const removeOutdated: Rule = (observation) => {
  const { status, wanted, children, owner, now } = observation;
  const released = releaseTime(observation) <= now;
  const attempt = nextAttempt(observation);
  // The pod of the last failed attempt stays, for its log.
  const preparePods =
    wanted.revision && !lockOf(observation, wanted.revision.id)
      ? [attempt - 1, attempt].map((each) => new Names(owner).preparePod(wanted.revision.id, each))
      : [];
  const outdated = ({ kind, name, revision, run }: Child): boolean => {
    if (run !== undefined) return released || run !== status.run?.number;
    if (kind === 'Pod') return !preparePods.includes(name);
    if (revision !== undefined) return revision !== status.run?.revision && revision !== wanted.revision?.id;
    return released;
  };
  // A run's ConfigMap outlasts its pods, since it is what keeps an ended job from running again.
  const hasPods = ({ run }: Child): boolean =>
    children.some((child) => child.kind === 'Pod' && run !== undefined && child.run === run);
  return remove(children.filter((child) => outdated(child) && !(child.kind === 'ConfigMap' && hasPods(child))));
};

const prepare: Rule = (observation) => {
  const { wanted, status, children, preparation, owner, now } = observation;
  if (!wanted.revision || (status.run?.endedAt && runsWanted(observation))) return undefined;
  const { revision, digests } = wanted;
  if (!isDue(setbackOf(observation), now)) return undefined;
  const names = new Names(owner);
  const frozen = [
    names.revision(revision.id),
    ...revision.configMaps.map((_, index) => names.frozenConfigMap(revision.id, index)),
  ];
  if (!frozen.every((name) => children.some((child) => child.name === name)))
    return { kind: 'Freeze', revision, digests };
  if (lockOf(observation, revision.id)) return undefined;
  switch (preparation.state) {
    case 'absent':
      return { kind: 'Prepare', revision, attempt: nextAttempt(observation) };
    case 'running':
      return undefined;
    case 'succeeded':
      return { kind: 'StoreLock', revision, attempt: nextAttempt(observation) };
    case 'failed':
      return { kind: 'FailPreparation', failure: preparation.failure };
  }
};

const keepRun: Rule = ({ status: { run }, children, owner, now }) => {
  if (!run || !isDue(run.setback, now)) return undefined;
  const names = new Names(owner);
  const find = (kind: Child['kind'], name: string): Child | undefined =>
    children.find((child) => child.kind === kind && child.name === name);
  const settings = find('ConfigMap', names.run(run.number));
  if (run.endedAt)
    return settings && !settings.ended && !settings.terminating
      ? { kind: 'ApplyRun', run, names: [settings.name] }
      : undefined;
  // At most one job of a resource processes records.
  if (children.some((child) => child.run !== undefined && child.run !== run.number && child.kind !== 'ConfigMap'))
    return undefined;
  const expected: [Child['kind'], string, number?][] = [
    ['ConfigMap', names.run(run.number)],
    ['Service', names.run(run.number)],
    ['Service', names.rest],
    ['Deployment', names.deployment(run.number, 'jobmanager'), 1],
    ['Deployment', names.deployment(run.number, 'taskmanager'), run.taskManagers],
  ];
  const amiss = expected.filter(([kind, name, replicas]) => {
    const child = find(kind, name);
    return !child || (!child.terminating && child.replicas !== replicas);
  });
  return amiss.length > 0 || run.setback ? { kind: 'ApplyRun', run, names: amiss.map(([, name]) => name) } : undefined;
};

function wait(observation: Observation): Action {
  const { status, unsettled, now } = observation;
  const retries = [setbackOf(observation), status.run?.setback].map((setback) => Date.parse(setback?.retryAt ?? ''));
  const next = Math.min(
    ...[...retries, releaseTime(observation), unsettled ? now + UNSETTLED_MS : NaN].filter((time) => time > now),
  );
  return { kind: 'Wait', ms: Number.isFinite(next) ? next - now : undefined };
}

const RULES = [finalize, endRun, beginRun, removeOutdated, prepare, keepRun];

export function decide(observation: Observation): Action {
  for (const rule of RULES) {
    const action = rule(observation);
    if (action) return action;
  }
  return wait(observation);
}
