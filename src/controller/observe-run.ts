// What a run's pods and its Flink say about it.
import type { Failure } from '../api/failure.js';
import { PORTS } from '../api/layout.js';
import { diagnoseJob, type Setting } from '../flink/causes.js';
import type { Endpoint, FlinkView } from '../flink/monitor.js';
import { hasEnded } from '../flink/rest.js';
import { endingOf, endingOfExit, type Ending } from '../flink/verdict.js';
import type { Deployment, Pod } from '../kube/kinds.js';
import type { RunObservation } from './observation.js';
import { lastExit, mainContainer, roleOf } from './pod-problems.js';

const jobManagerAmong = (pods: Pod[]): Pod | undefined =>
  pods.find((pod) => roleOf(pod) === 'jobmanager' && pod.status?.phase !== 'Failed');

export function endpointOf(pods: Pod[]): Endpoint | undefined {
  const pod = jobManagerAmong(pods);
  const [container, address] = [mainContainer(pod), pod?.status?.podIP];
  if (!pod || !address || !container?.state?.running) return undefined;
  return {
    id: `${pod.metadata.uid}/${container.restartCount}`,
    url: `http://${address.includes(':') ? `[${address}]` : address}:${PORTS.rest}`,
  };
}

export function refusedByCluster(detail: string): Failure {
  // The name of a Deployment's pod changes with each try.
  const cause = detail.replace(/^pods "[^"]+" is forbidden: /, '');
  return {
    reason: 'RefusedByCluster',
    message: `The cluster refused the job's objects: ${cause}. Change the spec to fit, or ask the cluster's administrator.`,
  };
}

export interface RunFacts {
  /** Without those that are being deleted: a JobManager that is shutting down says nothing about the job. */
  pods: Pod[];
  podProblems: Failure[];
  deployments: Deployment[];
  flink: FlinkView;
  setting: Setting;
  sawJob: boolean;
  now: number;
}

function endingIn({ pods, podProblems, flink, setting, sawJob, now }: RunFacts): Ending | undefined {
  const exit = lastExit(mainContainer(jobManagerAmong(pods)));
  const ending =
    (flink.application && endingOf(flink.application, setting, now)) ??
    (exit && endingOfExit({ code: exit.exitCode, report: exit.message ?? '', sawJob }, setting));
  // Flink sees only that a TaskManager went. Starting again would meet the same limit.
  const outOfMemory = podProblems.find(({ reason }) => reason === 'OutOfMemory');
  return ending?.failure?.reason === 'TaskManagerLost' && outOfMemory ? { failure: outOfMemory } : ending;
}

export function observeRun(facts: RunFacts): RunObservation {
  const { flink, podProblems, deployments, setting } = facts;
  const refusal = deployments.flatMap(({ status }) => status?.conditions ?? []).find(({ status }) => status === 'True');
  const failing = flink.application?.jobs.find((job) => job.exception && !job.allTasksUp && !hasEnded(job));
  const problem =
    podProblems.find(({ transient }) => !transient) ??
    (refusal && refusedByCluster(refusal.message ?? '')) ??
    podProblems[0] ??
    (failing && { ...diagnoseJob(failing, setting), transient: true });
  return { flink, ending: endingIn(facts), problem };
}
