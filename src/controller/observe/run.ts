// What a run's pods and its Flink cluster say about the run.
import { LABELS, MAIN_CONTAINER } from '../../api/identity.js';
import { worstOf, type Failure, type Reason } from '../../api/status/failure.js';
import type { Run, StagedRun } from '../../api/status/run.js';
import { diagnoseJob, type JobFacts } from '../../flink/diagnose/causes.js';
import { outOfMemory } from '../../flink/diagnose/memory-causes.js';
import { noJob } from '../../flink/diagnose/no-job.js';
import { endingOf, endingOfExit, type Ending } from '../../flink/watch/ending.js';
import type { Endpoint, FlinkView } from '../../flink/watch/monitor.js';
import { hasEnded } from '../../flink/watch/rest.js';
import { PORTS } from '../../formats/pod-layout.js';
import type { Deployment, Pod } from '../../kube/kinds.js';
import { currentJob, isCrashLooping } from '../model/job-health.js';
import type { RunObservation, StagedObservation } from '../model/observation.js';
import { refusedByCluster } from '../model/room.js';
import { lastExit, mainContainer, roleOf, timeOf, wasOutOfMemory } from './pod-problems.js';

/** Flink's heartbeats take up to 50 s to give up on a TaskManager. */
const NOTICED_WITHIN_MS = 60_000;
/** A task may fail over a dying TaskManager this long before the kubelet records its exit. */
const EXIT_LAG_MS = 10_000;
/** A preflight that fails for these reasons may pass later: the running job replaces its checkpoints all the time. */
const MAY_MEND: Reason[] = ['StorageUnusable', 'StateNotFound'];

/** How the agents of earlier releases name a `secret` source that differs from the lock. */
const OF_SECRET = /^\S+ \(Secret [^)]+\): its content has changed/;

const jobManagersAmong = (pods: Pod[]): Pod[] =>
  pods.filter((pod) => roleOf(pod) === 'jobmanager' && pod.status?.phase !== 'Failed');

export function endpointOf(
  pods: Pod[],
  run?: Pick<Run, 'storage' | 'savepoint'>,
  countsRecords?: boolean,
): Endpoint | undefined {
  const request = run?.savepoint;
  const running = jobManagersAmong(pods)
    .flatMap((pod) => {
      const container = mainContainer(pod);
      const address = pod.status?.podIP;
      if (!address || !container?.state?.running) return [];
      const host = address.includes(':') ? `[${address}]` : address;
      return [{ id: `${pod.metadata.uid}/${container.restartCount}`, url: `http://${host}:${PORTS.rest}` }];
    })
    .sort((a, b) => (a.id < b.id ? -1 : 1));
  if (running.length === 0) return undefined;
  return {
    id: running.map(({ id }) => id).join(),
    urls: running.map(({ url }) => url),
    savepoint: request && { jobId: request.jobId, id: request.id },
    throwaway: !run?.storage,
    countsRecords,
  };
}

export interface RunFacts {
  /** Pods that are being deleted are left out: a JobManager that is shutting down says nothing about the job. */
  pods: Pod[];
  podProblems: Failure[];
  deployments: Deployment[];
  /** The pod problems and the Deployments that concern only TaskManagers which the job can do without. */
  surplus: Pick<RunFacts, 'podProblems' | 'deployments'>;
  /** The problems of TaskManagers that have exited, unless the job has enough others. */
  exits: { pod: Pod; problem: Failure }[];
  jobManagers?: Endpoint;
  flink: FlinkView;
  setting: JobFacts;
  highAvailability: boolean;
  sawJob: boolean;
  now: number;
}

/** With HA, a driver's success without a job may be an earlier leader's report, while the new one recovers the job. */
const listsNoJob = ({ highAvailability, flink: { application } }: RunFacts): boolean =>
  highAvailability &&
  application?.jobs.length === 0 &&
  application.driver?.driver === 'succeeded' &&
  !application.driver.reason;

function endingIn(facts: RunFacts): Ending | undefined {
  const { pods, flink, setting, highAvailability, sawJob, now } = facts;
  const exits = jobManagersAmong(pods).flatMap((pod) => lastExit(mainContainer(pod)) ?? []);
  const ending =
    (flink.application && !listsNoJob(facts) ? endingOf(flink.application, setting, now) : undefined) ??
    exits
      .map(({ exitCode: code, message: report = '' }) =>
        endingOfExit({ code, report, sawJob: sawJob || highAvailability }, setting),
      )
      .find(Boolean);
  if (ending?.failure?.reason !== 'TaskManagerLost') return ending;
  // Flink sees only that a TaskManager went. If it ran out of memory, a restart would meet the same limit.
  const killed = pods.find((pod) => wasOutOfMemory(pod, currentJob(flink)?.lastFailureTime ?? now));
  if (killed) {
    const who = `Container ${MAIN_CONTAINER} of pod ${killed.metadata.name}`;
    return { failure: outOfMemory(who, 'taskmanager', setting) };
  }
  const evicted = facts.podProblems.find(({ reason }) => reason === 'OutOfDisk');
  return evicted ? { failure: { ...evicted, transient: true } } : ending;
}

function jobProblem(facts: RunFacts): Failure | undefined {
  const { flink, setting, sawJob, now } = facts;
  if (listsNoJob(facts) && !sawJob) return noJob(flink.application?.driver, setting);
  const job = currentJob(flink);
  if (!job?.exception || hasEnded(job)) return undefined;
  const looping = isCrashLooping(job, now);
  if (!looping && job.allTasksUp) return undefined;
  return { ...diagnoseJob(job, setting), transient: !looping };
}

const replicaFailureOf = ({ status }: Deployment): { message?: string; lastTransitionTime?: string } | undefined =>
  status?.conditions?.find((condition) => condition.status === 'True');

function clusterProblems({ podProblems, deployments }: RunFacts['surplus'], needsAll = true): Failure[] {
  const refusals = deployments.flatMap((deployment) => {
    const refusal = replicaFailureOf(deployment);
    return refusal ? [refusedByCluster(refusal.message ?? '', needsAll ? deployment.spec.replicas : 1)] : [];
  });
  return [...podProblems, ...refusals];
}

function shortOfJobManagersSince({ pods, deployments }: RunFacts): number | undefined {
  const waiting = jobManagersAmong(pods).filter((pod) => !mainContainer(pod)?.state?.running);
  const refused = deployments.filter(({ metadata }) => metadata.labels?.[LABELS.component] === 'jobmanager');
  const times = [
    ...waiting.map(({ metadata }) => metadata.creationTimestamp),
    ...refused.map((deployment) => replicaFailureOf(deployment)?.lastTransitionTime),
  ].flatMap((time) => (time ? [Date.parse(time)] : []));
  return times.length > 0 ? Math.min(...times) : undefined;
}

const outOfMemoryIn = ({ podProblems, surplus }: RunFacts): Failure | undefined =>
  [...podProblems, ...surplus.podProblems].find(({ reason }) => reason === 'OutOfMemory');

/** How the preflight of a staged run has failed. Its program should stop short of submitting its job, and wait. */
function preflightFailure(facts: RunFacts): Failure | undefined {
  const ending = endingIn({ ...facts, highAvailability: false, sawJob: false });
  return outOfMemoryIn(facts) ?? (ending && (ending.failure ?? noJob(facts.flink.application?.driver, facts.setting)));
}

export function observeStaged(facts: RunFacts, { taskManagers, preflight }: StagedRun): StagedObservation {
  const { state, application } = facts.flink;
  const failure = preflight ? preflightFailure(facts) : undefined;
  if (failure) {
    const mayMend = !!failure.transient || MAY_MEND.includes(failure.reason);
    // The problem is lasting either way, since these pods will not run the program again.
    return { ready: false, problem: { ...failure, transient: false }, refusal: mayMend ? undefined : failure };
  }
  const ready = state === 'pending' ? undefined : (application?.taskManagers ?? 0) >= taskManagers;
  const problems = clusterProblems(facts);
  // Other problems are reported before a lack of room, since stopping the job would not mend them.
  return { ready, problem: worstOf(problems.filter((problem) => !problem.room)) ?? problems[0] };
}

/** A container that runs again has lost its tasks too, though Flink lists them as running until it notices. */
function taskManagerDown({ exits, flink, now }: RunFacts): Failure | undefined {
  const job = currentJob(flink);
  const noticedUpTo = Math.max((job?.lastFailureTime ?? 0) + EXIT_LAG_MS, job?.startTime ?? 0, now - NOTICED_WITHIN_MS);
  const isDown = (pod: Pod): boolean =>
    !mainContainer(pod)?.state?.running || timeOf(lastExit(mainContainer(pod))) > noticedUpTo;
  return exits.find(({ pod }) => isDown(pod))?.problem;
}

/**
 * A run that an earlier release started keeps that release's agent, which refuses a Secret that has been rotated. If
 * that keeps the job down, the run is given up, since the pods of the next one take the Secret as it is.
 */
function endingByRotation({ podProblems, jobManagers, flink }: RunFacts): Ending | undefined {
  const refusal = podProblems.find(({ reason, message }) => reason === 'LockMismatch' && OF_SECRET.test(message));
  const mayBeUp = flink.application ? currentJob(flink)?.allTasksUp : !!jobManagers;
  if (!refusal || mayBeUp) return undefined;
  const message =
    'The pods of an earlier release refuse a Secret that was rotated, so the job starts again in new pods.';
  return { failure: { reason: 'LockMismatch', message, transient: true } };
}

export function observeRun(facts: RunFacts): RunObservation {
  const { jobManagers, flink } = facts;
  // A pod keeps its last exit for a while. Once Flink has the job, the storage that a JobManager exited over is back.
  const isPast = ({ reason }: Failure): boolean => reason === 'StorageUnusable' && !!currentJob(flink);
  const problem = worstOf([...clusterProblems(facts).filter((each) => !isPast(each)), jobProblem(facts)]);
  return {
    jobManagers,
    flink,
    ending: endingIn(facts) ?? endingByRotation(facts),
    problem,
    surplusProblem: clusterProblems(facts.surplus, false).at(-1),
    outOfMemory: outOfMemoryIn(facts),
    taskManagerDown: taskManagerDown(facts),
    shortOfJobManagersSince: shortOfJobManagersSince(facts),
  };
}
