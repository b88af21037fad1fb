// Why a pod is not doing its work, read from its status.
import { FETCH_CONTAINER, INSTALL_CONTAINER, LABELS, MAIN_CONTAINER, type Role } from '../../api/identity.js';
import type { Failure } from '../../api/status/failure.js';
import type { Sizing } from '../../api/status/run.js';
import { crashOf } from '../../flink/diagnose/causes.js';
import { outOfMemory } from '../../flink/diagnose/memory-causes.js';
import { decodeFailure } from '../../formats/report.js';
import type { ContainerStatus, KubeObject, Pod, Termination } from '../../kube/kinds.js';
import { gated, unschedulable } from '../model/room.js';
import type { PodEvents } from '../services/pod-events.js';

/** Past this count and these times, a fault no longer counts as transient. */
const CRASHES_TOLERATED = 3;
const UNSCHEDULED_MS = 5 * 60_000;
const START_FAULT_MS = 3 * 60_000;
const SLOW_START_MS = 15_000;
/** An exit or an eviction that is older than this says nothing about the present. */
export const RECENT_MS = 5 * 60_000;

const OUR_CONTAINERS = [FETCH_CONTAINER, INSTALL_CONTAINER, MAIN_CONTAINER];
/** The names of the ConfigMaps in which the operator keeps a revision. */
const REVISION_CONFIG_MAP = /-[\da-f]{8}-(revision|lock|content-\d+)$/;
const PULL_FAULTS = new Set(['ErrImagePull', 'ImagePullBackOff', 'InvalidImageName', 'ErrImageNeverPull']);
const WRONG_IMAGE = /InvalidImageName|NeverPull|not found|manifest unknown|access denied|unauthorized|\b40[13]\b/i;

export const roleOf = ({ metadata }: KubeObject): Role =>
  metadata.labels?.[LABELS.component] === 'taskmanager' ? 'taskmanager' : 'jobmanager';
export const mainContainer = (pod?: Pod): ContainerStatus | undefined =>
  pod?.status?.containerStatuses?.find(({ name }) => name === MAIN_CONTAINER);
/** Whether one of the operator's init containers runs. Either `fetch` or `install` may be waiting for the lock. */
export const isFetching = ({ status }: Pod): boolean =>
  !!status?.initContainerStatuses?.some(({ name, state }) => OUR_CONTAINERS.includes(name) && state?.running);
export const lastExit = (container?: ContainerStatus): Termination | undefined =>
  container?.state?.terminated ?? container?.lastState?.terminated;

export const hasRun = (pod: Pod): boolean => !!(mainContainer(pod)?.state?.running ?? lastExit(mainContainer(pod)));

export const ageOf = ({ metadata }: Pod, now: number): number => now - Date.parse(metadata.creationTimestamp ?? '');

/** Whether the pod's first container has yet to start. Only its events tell why: a volume or the network, as a rule. */
export function hasNotStarted(pod: Pod): boolean {
  const first = pod.status?.initContainerStatuses?.[0];
  return first?.state?.waiting?.reason === 'PodInitializing' && first.restartCount === 0;
}

export const timeOf = (exit?: Termination): number => Date.parse(exit?.finishedAt ?? '') || 0;

/** Whether the pod is a TaskManager that the kernel killed for its memory at about this time. */
export function wasOutOfMemory(pod: Pod, time: number): boolean {
  const exit = lastExit(mainContainer(pod));
  return roleOf(pod) === 'taskmanager' && exit?.reason === 'OOMKilled' && Math.abs(timeOf(exit) - time) < RECENT_MS / 2;
}

export function cannotStart({ metadata }: Pod, detail: string): Failure {
  const [, kind, name = ''] = /(secret|configmap) "([^"]+)" not found/.exec(detail) ?? [];
  if (!kind)
    return {
      reason: 'PodCannotStart',
      message: `Pod ${metadata.name} cannot start: ${detail}. Check spec.podTemplate, spec.env and the image.`,
      // Another pod, such as one of the running job, holds a volume that only one node can mount.
      room: detail.includes('Multi-Attach error') ? 'share' : undefined,
    };
  if (kind === 'configmap' && REVISION_CONFIG_MAP.test(name))
    return {
      reason: 'ConfigMapNotFound',
      message: `Pod ${metadata.name} cannot start, since the operator's ConfigMap ${name} was deleted. The operator makes it again if it still has a copy, or if the spec describes that revision. Otherwise apply a spec that passes its checks, and the job goes on from its state. Keep tools that prune away from objects with the label ${LABELS.revision}.`,
    };
  const missing = kind === 'secret' ? 'Secret' : 'ConfigMap';
  return {
    reason: `${missing}NotFound`,
    message: `The job's pods need it, and there is no ${missing} "${name}" beside the job. Create it.`,
  };
}

function exitProblem(pod: Pod, container: ContainerStatus, exit: Termination, sizing: Sizing): Failure {
  const { exitCode, reason, message = '' } = exit;
  const who = `Container ${container.name} of pod ${pod.metadata.name}`;
  if (reason === 'OOMKilled') return outOfMemory(who, roleOf(pod), sizing);
  if (/^exec \S+\/node: |\/node: .*(not found|error while loading)/m.test(message)) {
    return cannotStart(pod, `its image needs glibc 2.28 or later and libstdc++ (${message.split('\n')[0] ?? ''})`);
  }
  if (reason === 'StartError') return cannotStart(pod, message);
  const failure = decodeFailure(message) ?? crashOf(who, exitCode, message);
  return { ...failure, transient: failure.transient && container.restartCount < CRASHES_TOLERATED };
}

/** Makes the failure of a young pod transient, as when a registry is busy. A missing Secret or ConfigMap never is. */
const passingAtFirst = (pod: Pod, failure: Failure, now: number): Failure => ({
  ...failure,
  transient: !failure.reason.endsWith('NotFound') && ageOf(pod, now) < START_FAULT_MS,
});

function pullProblem(pod: Pod, image: string, reason: string, message: string, now: number): Failure {
  // The kubelet alternates between two wordings of one fault.
  const detail = message.replace(/^Back-off pulling image "[^"]*"(: ErrImagePull)?:? ?/, '');
  const failure: Failure = {
    reason: 'ImagePullFailed',
    message: `The image ${image} cannot be pulled${detail && ` (${detail})`}. Correct its name, or set spec.imagePullSecrets.`,
  };
  return WRONG_IMAGE.test(`${reason} ${detail}`) ? failure : passingAtFirst(pod, failure, now);
}

function containerProblem(pod: Pod, container: ContainerStatus, sizing: Sizing, now: number): Failure | undefined {
  const { reason = '', message = '' } = container.state?.waiting ?? {};
  if (PULL_FAULTS.has(reason)) return pullProblem(pod, container.image, reason, message, now);
  if (reason === 'CreateContainerConfigError' && !message.includes('failed to sync')) return cannotStart(pod, message);
  if (reason.startsWith('CreateContainer')) return passingAtFirst(pod, cannotStart(pod, message), now);
  const exit = lastExit(container);
  // A pod keeps a container's last exit for life. If it runs again, only a recent exit of our own containers counts.
  const past = container.state?.running && (!OUR_CONTAINERS.includes(container.name) || timeOf(exit) + RECENT_MS < now);
  return exit && exit.exitCode !== 0 && !past ? exitProblem(pod, container, exit, sizing) : undefined;
}

const containersOf = ({ status }: Pod): ContainerStatus[] => [
  ...(status?.initContainerStatuses ?? []),
  ...(status?.containerStatuses ?? []),
];

function eviction({ metadata, status }: Pod): Failure | undefined {
  if (status?.phase !== 'Failed' || !status.reason) return undefined;
  const full = /ephemeral|EmptyDir/i.test(status.message ?? '');
  const remedy = full ? 'Ask for more ephemeral-storage in its resources.' : "Check the node, and the pod's resources.";
  return {
    reason: full ? 'OutOfDisk' : 'PodCrashed',
    message: `Pod ${metadata.name} was stopped (${status.reason}): ${status.message?.trim() ?? ''} ${remedy}`,
    transient: true,
  };
}

/** The newest recent eviction. It is lasting once several pods have filled their disks, since the next will too. */
export function evictionAmong(pods: Pod[], now: number): Failure | undefined {
  const endTime = (pod: Pod): number =>
    Math.max(now - ageOf(pod, now), ...containersOf(pod).map((container) => timeOf(lastExit(container))));
  const evictions = pods
    .filter((pod) => eviction(pod) && endTime(pod) + RECENT_MS > now)
    .sort((a, b) => endTime(b) - endTime(a))
    .flatMap((pod) => eviction(pod) ?? []);
  const [newest] = evictions;
  const fullDisks = evictions.filter(({ reason }) => reason === 'OutOfDisk').length;
  return newest && { ...newest, transient: fullDisks < CRASHES_TOLERATED };
}

export const unmetCondition = ({ status }: Pod): { reason?: string; message?: string } | undefined =>
  status?.conditions?.find(({ reason }) => reason === 'Unschedulable' || reason === 'SchedulingGated');

/** Why the pod has no node. */
export function schedulingProblem(pod: Pod, now: number): Failure | undefined {
  const { name, labels } = pod.metadata;
  const { reason, message = '' } = unmetCondition(pod) ?? {};
  const transient = ageOf(pod, now) < UNSCHEDULED_MS;
  if (reason === 'Unschedulable') return { ...unschedulable(name, message), transient };
  // A queue gates every pod for a moment. The condition also outlasts the last gate, until the scheduler has looked.
  if (!reason || ageOf(pod, now) < SLOW_START_MS) return undefined;
  // A run's pod waits for the queue's quota as it would for a node. A trial pod asks for no room, so a gate that holds
  // it would hold the new pods too after the job had stopped.
  const room = labels?.[LABELS.run] ? 'node' : undefined;
  return { ...gated(name, pod.scheduling?.gates ?? []), room, transient };
}

export function podProblem(
  pod: Pod,
  sizing: Sizing,
  now: number,
  events: Pick<PodEvents, 'complaintAbout'>,
): Failure | undefined {
  const unscheduled = schedulingProblem(pod, now);
  if (unscheduled) return unscheduled;
  const complaint = hasNotStarted(pod) && ageOf(pod, now) > SLOW_START_MS && events.complaintAbout(pod.metadata, now);
  if (complaint) return passingAtFirst(pod, cannotStart(pod, complaint), now);
  return (
    eviction(pod) ??
    containersOf(pod)
      .map((container) => containerProblem(pod, container, sizing, now))
      .find(Boolean)
  );
}
