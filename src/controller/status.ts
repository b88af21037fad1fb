// The status that users read, derived from the observation and from what the action recorded. It is pure.
import type { Failure } from '../api/failure.js';
import { LABELS } from '../api/identity.js';
import type { Redactor } from '../api/redact.js';
import type { Condition, JobStatus, Phase, Setback, Status } from '../api/status.js';
import type { FlinkView } from '../flink/monitor.js';
import { hasEnded } from '../flink/rest.js';
import { runsWanted } from './decide.js';
import { lockOf, setbackOf, type Observation } from './observation.js';

/** After this many, a passing fault counts as Stalled, though the attempts go on. */
const ATTEMPTS_TOLERATED = 3;
const LONGEST_MESSAGE = 4000;

type Verdict = Pick<Condition, 'reason' | 'message'>;

const fromSetback = (setback?: Setback): Failure | undefined =>
  setback && { ...setback.failure, transient: setback.failure.transient && setback.attempts <= ATTEMPTS_TOLERATED };

function jobStatus(flink: FlinkView, earlier?: JobStatus): JobStatus | undefined {
  const jobs = flink.application?.jobs ?? [];
  const job = jobs.find(({ state }) => state === 'FAILED') ?? jobs.findLast((each) => !hasEnded(each)) ?? jobs.at(-1);
  if (!job)
    return earlier && flink.state !== 'pending' && !hasEnded(earlier) ? { ...earlier, state: 'UNKNOWN' } : earlier;
  const { id, name, state, startTime, restarts } = job;
  return {
    id,
    name,
    state,
    startTime: new Date(startTime).toISOString(),
    restarts: Math.max(restarts, earlier?.id === id ? earlier.restarts : 0),
  };
}

function allTasksUp({ run: { flink }, status }: Observation): boolean {
  // An operator that has just started has not asked Flink yet. What it knew before still stands.
  if (flink.state === 'pending')
    return status.conditions?.some(({ type, status: value }) => type === 'Ready' && value === 'True') ?? false;
  const active = flink.application?.jobs.filter((job) => !hasEnded(job)) ?? [];
  return active.length > 0 && active.every((job) => job.allTasksUp);
}

/** Why the wanted revision is not prepared. */
function preparationFailure(observation: Observation): Failure | undefined {
  const { wanted, preparation } = observation;
  return (
    wanted.refusal ??
    (preparation.state === 'running' ? preparation.failure : undefined) ??
    fromSetback(setbackOf(observation))
  );
}

function phaseOf(observation: Observation): Phase {
  const { status, wanted } = observation;
  const { run, job } = status;
  const setback = setbackOf(observation);
  const givenUp = wanted.refusal?.reason === 'InvalidSpec' || (setback && !setback.retryAt);
  if (!run) return givenUp ? 'Failed' : 'Preparing';
  if (run.endedAt && wanted.revision && !runsWanted(observation) && !givenUp) return 'Preparing';
  if (run.endedAt) return run.failure ? 'Failed' : 'Finished';
  if (job && !['INITIALIZING', 'CREATED'].includes(job.state)) return 'Running';
  return run.cause === 'Upgrade' ? 'Upgrading' : 'Starting';
}

function failureOf(observation: Observation, tasksUp: boolean): Failure | undefined {
  const { run } = observation.status;
  const ofRun =
    run?.failure ?? fromSetback(run?.setback) ?? (tasksUp || run?.endedAt ? undefined : observation.run.problem);
  // A new spec may be the mend, so the old run's trouble must not stall it.
  return preparationFailure(observation) ?? (runsWanted(observation) ? ofRun : undefined);
}

function progressOf(observation: Observation, phase: Phase, tasksUp: boolean): Verdict & { ready: boolean } {
  const { wanted, status } = observation;
  if (!runsWanted(observation))
    return {
      ready: false,
      reason: 'Preparing',
      message: `Revision ${wanted.revision?.id ?? ''} is being resolved and checked.`,
    };
  if (phase === 'Finished') return { ready: true, reason: phase, message: 'The job has finished.' };
  if (tasksUp) return { ready: true, reason: 'Running', message: 'Every task is running.' };
  if (phase !== 'Running')
    return { ready: false, reason: phase, message: `The pods of revision ${status.revision ?? ''} are starting.` };
  if (status.job?.state === 'UNKNOWN')
    return { ready: false, reason: 'JobUnknown', message: 'Flink does not answer, or does not list the job.' };
  return { ready: false, reason: 'TasksNotRunning', message: 'Flink has the job, and not every task is running.' };
}

function conditionsOf(
  observation: Observation,
  progress: Verdict & { ready: boolean },
  failure: Failure | undefined,
  redactor: Redactor,
): Condition[] {
  const { status, generation, wanted, now } = observation;
  const condition = (type: string, holds: boolean, { reason, message }: Verdict): Condition => {
    const value = holds ? 'True' : 'False';
    const earlier = status.conditions?.find((each) => each.type === type && each.status === value);
    const lastTransitionTime = earlier?.lastTransitionTime ?? new Date(now).toISOString().replace(/\.\d+/, '');
    return {
      type,
      status: value,
      reason,
      message: redactor.text(message).slice(0, LONGEST_MESSAGE),
      observedGeneration: generation,
      lastTransitionTime,
    };
  };
  const ready = progress.ready && !failure;
  const prepared = !!lockOf(observation, wanted.revision?.id) || runsWanted(observation);
  const dependencies = prepared
    ? { reason: 'Locked', message: 'The dependencies are resolved and locked.' }
    : (preparationFailure(observation) ?? progress);
  return [
    condition('Ready', ready, failure ?? progress),
    ...(ready ? [] : [condition(failure && !failure.transient ? 'Stalled' : 'Reconciling', true, failure ?? progress)]),
    condition('DependenciesReady', prepared, dependencies),
  ];
}

function redacted({ run, preparation, ...rest }: Status, redactor: Redactor): Status {
  const clean = <T extends { failure?: Failure }>(holder: T): T => ({
    ...holder,
    failure: holder.failure && redactor.failure(holder.failure),
  });
  return {
    ...rest,
    preparation: preparation && clean(preparation),
    run: run && clean({ ...run, setback: run.setback && clean(run.setback) }),
  };
}

export function nextStatus(before: Observation, record: Partial<Status>, redactor: Redactor): Status {
  const stored = { ...before.status, ...record };
  // What was seen of the last run says nothing about one that has just begun.
  const run =
    stored.run?.number === before.status.run?.number ? before.run : { flink: { state: 'unreachable' } as const };
  const status: Status = {
    ...stored,
    observedGeneration: before.generation,
    preparation: lockOf(before, stored.preparation?.revision) ? undefined : setbackOf({ ...before, status: stored }),
    job: before.status.run?.endedAt && stored.run?.endedAt ? stored.job : jobStatus(run.flink, stored.job),
    revision: stored.run?.revision,
    parallelism: stored.run && !stored.run.endedAt ? stored.run.parallelism : 0,
    selector: `${LABELS.job}=${before.owner.name},${LABELS.component}=taskmanager`,
  };
  const observation = { ...before, status, run };
  const [phase, tasksUp] = [phaseOf(observation), allTasksUp(observation)];
  const failure = failureOf(observation, tasksUp);
  const { reason, message = '', traceback } = failure ? redactor.failure(failure) : {};
  return redacted(
    {
      ...status,
      phase,
      error: reason && { reason, message: message.slice(0, LONGEST_MESSAGE), traceback },
      conditions: conditionsOf(observation, progressOf(observation, phase, tasksUp), failure, redactor),
    },
    redactor,
  );
}
