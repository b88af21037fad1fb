// What is said of a pod or a Python worker that has died, for lack of memory or otherwise.
import type { Role } from '../../api/identity.js';
import { podKindOf } from '../../api/pod-kinds.js';
import type { Failure } from '../../api/status/failure.js';
import type { Sizing } from '../../api/status/run.js';
import type { WorkerDeath } from '../../formats/python/worker.js';
import { placeOf, stackOf } from './python-calls.js';

/** The ways to give a pod more room, as the end of a sentence. */
export function moreMemory(sizing: Sizing, role: Role, size?: string): string {
  const raise = `Raise spec.${podKindOf(sizing, role).field}.resources${size ? ` to ${size}` : ''}`;
  if (!podKindOf(sizing, role).roles.includes('taskmanager') || (sizing.slots ?? 1) === 1) return raise;
  const field = sizing.singlePod ? 'spec.job.parallelism' : 'spec.taskManager.slots';
  return `${raise}, give the pod fewer than its ${sizing.slots ?? 1} slots with ${field}, since each has its own Python`;
}

export function outOfMemory(who: string, role: Role, sizing: Sizing): Failure {
  return {
    reason: 'OutOfMemory',
    message: `${who} ran out of memory. The limit of its pod is ${sizing.memory[role]}, and Python counts towards it. ${moreMemory(sizing, role)}, or keep less in memory.`,
  };
}

function howItDied({ signal, exitCode, outOfMemory, calls }: WorkerDeath, sizing: Sizing): string {
  if (outOfMemory)
    return `was killed by the kernel, as it ran out of memory. The limit of its pod is ${sizing.memory.taskmanager}, and Python counts towards it. ${moreMemory(sizing, 'taskmanager')}, or keep less in memory.`;
  if (!signal) return `exited with code ${exitCode ?? 0}. Look for a call that ends the process, such as os._exit.`;
  if (calls.length > 0)
    return `crashed with ${signal} in ${placeOf(calls)}. That line calls native code, which has failed.`;
  return `was ended by ${signal}, and not for the memory of its pod.`;
}

/** `death` is what the monitor of the TaskManager `where` has seen, which it may not have. */
export function workerDied(where: string, sizing: Sizing, death?: WorkerDeath): Failure {
  const how = death
    ? howItDied(death, sizing)
    : `died without a traceback, and how is not known. Look for a crash in the TaskManager's log. If it ran out of memory: the limit of its pod is ${sizing.memory.taskmanager}, and Python counts towards it. ${moreMemory(sizing, 'taskmanager')}.`;
  const traceback = death?.calls.length ? stackOf(death.calls) : undefined;
  return { reason: 'WorkerDied', message: `The Python worker of ${where} ${how}`, ...(traceback && { traceback }) };
}
