// The status that users read, derived from the observation and from what the action recorded. It is pure.
import { GROUP, LABELS } from '../../api/identity.js';
import { isAutoscaled } from '../../api/spec/policy.js';
import type { Failure } from '../../api/status/failure.js';
import type { Condition, JobStatus, Phase, Status } from '../../api/status/status.js';
import type { PyFlinkJob } from '../../kube/kinds.js';
import type { Redactor } from '../../messages/redact.js';
import { currentRetry } from '../decide/decide.js';
import { CHORES, storedRetry, withRetry } from '../model/chores.js';
import { tasksOf } from '../model/job-health.js';
import { declaredLosses } from '../model/losses.js';
import { storedLockOf, type Observation } from '../model/observation.js';
import { isRefused, wantedPlan } from '../model/plans.js';
import { quietSince } from '../model/proof.js';
import { historyOf, jobStatus, newestCheckpoint, notesOf, stateWarning } from '../model/run-record.js';
import { endOf, liveRun } from '../model/run-state.js';
import { storageOutageOf } from '../model/storage-outage.js';
import { mainFailureOf, preparationFailure } from './error.js';
import { phaseOf, progressOf } from './phase.js';
import { describeReliances, reliancesOf } from './reliances.js';
import { revisionsOf } from './revisions.js';
import { memoryOf, skippedRecordsOf } from './vitals.js';

const LONGEST_MESSAGE = 4000;
/** The stored checkpoint may lag by this much, which spares the API server a write for each checkpoint of each job. */
const CHECKPOINT_LAG_MS = 30_000;

type Cause = Pick<Condition, 'reason' | 'message'>;

function errorOf(failure: Failure, redactor: Redactor): NonNullable<Status['error']> {
  const { reason, message, traceback } = redactor.failure(failure);
  return { reason, message: message.slice(0, LONGEST_MESSAGE), traceback };
}

function conditionOf(
  { status, generation, now }: Pick<Observation, 'status' | 'generation' | 'now'>,
  type: string,
  holds: boolean,
  { reason, message }: Cause,
): Condition {
  const value = holds ? 'True' : 'False';
  const earlier = status.conditions?.find((each) => each.type === type && each.status === value);
  const lastTransitionTime = earlier?.lastTransitionTime ?? new Date(now).toISOString().replace(/\.\d+/, '');
  return { type, status: value, reason, message, observedGeneration: generation, lastTransitionTime };
}

function conditionsOf(observation: Observation, phase: Phase, redactor: Redactor, failure?: Failure): Condition[] {
  const progress = progressOf(observation, phase);
  const condition = (type: string, holds: boolean, { reason, message }: Cause): Condition =>
    conditionOf(observation, type, holds, { reason, message: redactor.text(message).slice(0, LONGEST_MESSAGE) });
  const ready = progress.ready && !failure;
  const prepared = !!wantedPlan(observation);
  const dependencies = prepared
    ? {
        reason: 'Locked',
        message: `The dependencies are resolved and locked.${describeReliances(observation.status.reliesOn)}`,
      }
    : (preparationFailure(observation) ?? progress);
  return [
    condition('Ready', ready, failure ?? progress),
    ...(ready ? [] : [condition(failure && !failure.transient ? 'Stalled' : 'Reconciling', true, failure ?? progress)]),
    condition('DependenciesReady', prepared, dependencies),
  ];
}

function redacted(
  { run, preparation, exposure, retries, rollback, refusal, ...rest }: Status,
  redactor: Redactor,
): Status {
  const clean = <T extends { failure?: Failure } | undefined>(holder: T): T =>
    holder?.failure ? { ...holder, failure: redactor.failure(holder.failure) } : holder;
  return {
    ...rest,
    preparation: clean(preparation),
    exposure: clean(exposure),
    retries: retries?.map(clean),
    rollback: clean(rollback),
    refusal: clean(refusal),
    run:
      run &&
      clean({
        ...run,
        warning: run.warning && redactor.text(run.warning),
        setback: clean(run.setback),
        storageOutage: clean(run.storageOutage),
        savepointSetback: clean(run.savepointSetback),
      }),
  };
}

/**
 * The label that selects the pods for an HPA to measure. An HPA multiplies the load by the number of those pods, and
 * sets that as the parallelism. With several slots this would shrink a busy job, so the label then matches no pod.
 * Targets of the type AverageValue need no pods, and still work.
 */
function measuredPods({ status: { run }, wanted: { spec }, policy }: Observation): string {
  if (isAutoscaled(policy)) return `${GROUP}/hpa=has-its-own-autoscaler`;
  const oneEach = !run?.singlePod && run?.taskManagers === run?.parallelism && (spec?.taskManager.slots ?? 1) === 1;
  return oneEach ? `${LABELS.run}=${run?.number ?? 0}` : `${GROUP}/hpa=needs-one-slot-or-an-average-value`;
}

function shownJob(observation: Observation, wasEnded: boolean): JobStatus | undefined {
  const { run, job: stored } = observation.status;
  const job = wasEnded && endOf(run) ? stored : jobStatus(observation);
  // Flink is not asked about a run that was stopped, so the job's last state is filled in here.
  return job && run?.stop ? { ...job, state: run.stop.savepoint ? 'FINISHED' : 'SUSPENDED' } : job;
}

function stagedOf({ status: { staged }, children }: Observation): Status['staged'] {
  const begun = children.some(({ run, role, started }) => run === staged?.number && role === 'jobmanager' && started);
  return staged?.preflight && begun ? { ...staged, begun } : staged;
}

/** A refusal is forgotten once the spec asks for another plan. */
function refusalOf(observation: Observation): Status['refusal'] {
  const { refusal } = observation.status;
  const plan = refusal && wantedPlan(observation);
  return plan && !isRefused(observation, plan) ? undefined : refusal;
}

/** The stored status, with what was just seen of its run. `wasEnded` says that the run had ended before this turn. */
function factsOf(observation: Observation, wasEnded: boolean, redactor: Redactor): Status {
  const { status, generation, owner, policy } = observation;
  const { run } = status;
  const selector = `${LABELS.job}=${owner.name},${LABELS.component}=taskmanager`;
  const facts = {
    ...status,
    observedGeneration: generation,
    preparation: storedLockOf(observation, status.preparation?.revision) ? undefined : status.preparation,
    run: run && {
      ...run,
      tasks: tasksOf(observation),
      storageOutage: storageOutageOf(observation),
      warning: stateWarning(observation),
      notes: notesOf(observation, (text) => redactor.text(text)),
      quietSince: quietSince(observation, run),
    },
    staged: stagedOf(observation),
    refusal: refusalOf(observation),
    dropState: declaredLosses(observation),
    job: shownJob(observation, wasEnded),
    lastCheckpoint: newestCheckpoint(observation, CHECKPOINT_LAG_MS),
    revision: run?.revision,
    reliesOn: reliancesOf(observation),
    skippedRecords: skippedRecordsOf(observation),
    memory: memoryOf(observation),
    parallelism: liveRun(status)?.parallelism ?? 0,
    autoscaler: policy.autoscaler &&
      status.autoscaler && { ...status.autoscaler, parallelism: status.target?.parallelism ?? 0 },
    selector,
    scaleSelector: `${selector},${measuredPods(observation)}`,
  };
  // A chore's stored failures are dropped once it no longer has to do what it failed at.
  const outdated = CHORES.filter(
    (chore) => storedRetry(facts, chore) && !currentRetry(chore, { ...observation, status: facts }),
  );
  const current = outdated.reduce<Status>((kept, chore) => withRetry(kept, chore), facts);
  return { ...current, history: historyOf(facts), ...revisionsOf({ ...observation, status: current }) };
}

/** The status to write when a turn has thrown before it could work out or store the proper one. */
export function brokenStatus(job: PyFlinkJob, failure: Failure, redactor: Redactor, now: number): Status {
  const { generation = 0 } = job.metadata;
  const before = { ...job.status, observedGeneration: generation };
  const error = errorOf(failure, redactor);
  const facts = { status: before, generation, now };
  const conditions = [conditionOf(facts, 'Ready', false, error), conditionOf(facts, 'Stalled', true, error)];
  return { ...before, error, conditions };
}

export function nextStatus(before: Observation, record: Partial<Status>, redactor: Redactor): Status {
  const stored = { ...before.status, ...record };
  // What was seen of the last run says nothing about one that has just begun.
  const run =
    stored.run?.number === before.status.run?.number ? before.run : { flink: { state: 'unreachable' } as const };
  const status = factsOf({ ...before, status: stored, run }, !!endOf(before.status.run), redactor);
  const observation = { ...before, status, run, load: run === before.run ? before.load : undefined };
  const phase = phaseOf(observation);
  const failure = mainFailureOf(observation);
  const conditions = conditionsOf(observation, phase, redactor, failure);
  return redacted({ ...status, phase, error: failure && errorOf(failure, redactor), conditions }, redactor);
}
