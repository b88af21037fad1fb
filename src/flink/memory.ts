// Shares a pod's memory between Flink's JVM and Python, for which Flink's own model has no room.
import type { Role } from '../api/identity.js';
import type { Resources } from '../api/pod-fields.js';
import { parseQuantity } from '../api/quantity.js';
import type { Spec } from '../api/spec.js';

const MIB = 1024 ** 2;

const DEFAULTS = {
  jobmanager: { cpu: '100m', memory: '1536Mi' },
  taskmanager: { cpu: '200m', memory: '2Gi' },
};

export const SPEC_FIELD = { jobmanager: 'jobManager', taskmanager: 'taskManager' } as const;

function memoryLimit(spec: Spec, role: Role): string {
  const { limits, requests } = spec[SPEC_FIELD[role]].resources ?? {};
  return String(limits?.memory ?? requests?.memory ?? DEFAULTS[role].memory);
}

export const memoryLimits = (spec: Spec): Record<Role, string> => ({
  jobmanager: memoryLimit(spec, 'jobmanager'),
  taskmanager: memoryLimit(spec, 'taskmanager'),
});

/** There is always a memory limit, since the JVM is sized by it. */
export function resourcesOf(spec: Spec, role: Role): Resources {
  const { limits, requests } = spec[SPEC_FIELD[role]].resources ?? {};
  const memory = memoryLimit(spec, role);
  return { requests: { cpu: limits?.cpu ?? DEFAULTS[role].cpu, memory, ...requests }, limits: { ...limits, memory } };
}

/** Flink's fixed shares would leave a small JVM no heap. */
const COMPACT = {
  jobmanager: { 'jvm-overhead.min': '48m', 'jvm-metaspace.size': '192m', 'off-heap.size': '32m' },
  taskmanager: {
    'jvm-overhead.min': '64m',
    'jvm-metaspace.size': '160m',
    'framework.heap.size': '64m',
    'framework.off-heap.size': '96m',
    'managed.fraction': '0.3',
  },
};
const COMPACT_BELOW_MIB = 1150;

export function memoryOptions(spec: Spec, role: Role): Record<string, string> {
  const total = parseQuantity(memoryLimit(spec, role)) / MIB;
  // The driver is one process, whatever the size of its pod. Workers grow with their work.
  const python = role === 'jobmanager' ? Math.min(Math.max(total * 0.25, 256), 2048) : total * 0.3;
  const jvm = Math.floor(total - python);
  const options = { 'process.size': `${jvm}m`, ...(jvm < COMPACT_BELOW_MIB && COMPACT[role]) };
  return Object.fromEntries(Object.entries(options).map(([key, value]) => [`${role}.memory.${key}`, value]));
}
