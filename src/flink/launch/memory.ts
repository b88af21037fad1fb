// Shares a pod's memory between Flink's JVM and Python, for which Flink's own model has no room.
import type { Role } from '../../api/identity.js';
import { podKindOf, type PodKind } from '../../api/pod-kinds.js';
import type { Resources } from '../../api/spec/pod-fields.js';
import type { Spec } from '../../api/spec/spec.js';
import type { Sizing } from '../../api/status/run.js';
import type { TaskSizes } from '../../formats/installation.js';
import { parseQuantity } from '../../values/quantity.js';

const MIB = 1024 ** 2;

/** Flink's default sizes for the parts of a JVM's memory, in MiB. */
const STOCK = {
  'jvm-overhead.min': 192,
  'jvm-metaspace.size': 256,
  'off-heap.size': 128,
  'framework.heap.size': 128,
  'framework.off-heap.size': 128,
  'network.min': 64,
};
const STOCK_MANAGED_FRACTION = 0.4;
const COMPACT_BELOW_MIB = 1150;

interface Shares {
  /** The pod's resources, unless the spec gives others. */
  cpu: string;
  memory: string;
  /** The bytes for Python, of the pod's total. */
  python: (total: number) => number;
  /** Smaller sizes for a JVM below COMPACT_BELOW_MIB, in which Flink's defaults would leave too little heap. */
  compact: Partial<typeof STOCK>;
  compactManagedFraction?: number;
}

const SHARES: Record<PodKind['field'], Shares> = {
  jobManager: {
    cpu: '100m',
    memory: '1536Mi',
    // The driver is one process, whatever the size of its pod. Workers grow with their work.
    python: (total) => Math.min(Math.max(total * 0.25, 256 * MIB), 2048 * MIB),
    compact: { 'jvm-overhead.min': 48, 'jvm-metaspace.size': 192, 'off-heap.size': 32 },
  },
  taskManager: {
    cpu: '200m',
    memory: '2Gi',
    python: (total) => total * 0.3,
    compact: {
      'jvm-overhead.min': 64,
      'jvm-metaspace.size': 160,
      'framework.heap.size': 64,
      'framework.off-heap.size': 96,
    },
    compactManagedFraction: 0.3,
  },
  singlePod: {
    cpu: '100m',
    memory: '1Gi',
    python: (total) => total * 0.3 + 64 * MIB,
    compact: {
      'jvm-overhead.min': 48,
      'jvm-metaspace.size': 192,
      'framework.heap.size': 64,
      'framework.off-heap.size': 32,
      'network.min': 32,
    },
    compactManagedFraction: 0.25,
  },
};

/** The resources of the pod that plays the role. There is always a memory limit, since the JVM is sized by it. */
export function resourcesOf(spec: Spec, role: Role): Resources & { limits: { memory: string } } {
  const { field } = podKindOf(spec, role);
  const { limits, requests } = spec[field]?.resources ?? {};
  const memory = String(limits?.memory ?? requests?.memory ?? SHARES[field].memory);
  return { requests: { cpu: limits?.cpu ?? SHARES[field].cpu, memory, ...requests }, limits: { ...limits, memory } };
}

/**
 * How many processors a single pod's JVM is told of, unless a CPU limit tells it. It would otherwise keep threads and
 * buffers for each core of its node.
 */
export function processorsOf(spec: Spec, slots: number): number | undefined {
  const { requests, limits } = resourcesOf(spec, 'taskmanager');
  if (!spec.singlePod || limits.cpu !== undefined) return undefined;
  return Math.max(slots + 1, Math.ceil(parseQuantity(String(requests?.cpu ?? 0))));
}

const memoryLimit = (spec: Spec, role: Role): string => resourcesOf(spec, role).limits.memory;

export const sizingOf = (spec: Spec): Sizing => ({
  memory: { jobmanager: memoryLimit(spec, 'jobmanager'), taskmanager: memoryLimit(spec, 'taskmanager') },
  singlePod: spec.singlePod && true,
});

export const pythonBytes = (spec: Spec, role: Role): number =>
  SHARES[podKindOf(spec, role).field].python(parseQuantity(memoryLimit(spec, role)));

/** The size in MiB of the JVM that plays the role, and the parts of it that are smaller than Flink would make them. */
function jvmOf(spec: Spec, role: Role): { size: number; smaller: Partial<typeof STOCK>; managedFraction?: number } {
  const size = Math.floor((parseQuantity(memoryLimit(spec, role)) - pythonBytes(spec, role)) / MIB);
  const { compact, compactManagedFraction } = SHARES[podKindOf(spec, role).field];
  return size < COMPACT_BELOW_MIB
    ? { size, smaller: compact, managedFraction: compactManagedFraction }
    : { size, smaller: {} };
}

const asOptions = (role: Role, sizes: Record<string, number>): Record<string, string> =>
  Object.fromEntries(Object.entries(sizes).map(([key, size]) => [`${role}.memory.${key}`, `${size}m`]));

/** The JVM's total size and any smaller parts, as options from which Flink works out the other sizes. */
export function memoryOptions(spec: Spec, role: Role): Record<string, string> {
  const { size, smaller, managedFraction } = jvmOf(spec, role);
  return {
    ...asOptions(role, { 'process.size': size, ...smaller }),
    ...(managedFraction && { [`${role}.memory.managed.fraction`]: String(managedFraction) }),
  };
}

/** The shares of the JVM, and the MiB that are left for Flink after the JVM's own metaspace and overhead. */
function partsOf(spec: Spec, role: Role): typeof STOCK & { flink: number } {
  const { size, smaller } = jvmOf(spec, role);
  const shares = { ...STOCK, ...smaller };
  const overhead = Math.min(Math.max(Math.floor(size / 10), shares['jvm-overhead.min']), 1024);
  return { ...shares, 'jvm-overhead.min': overhead, flink: size - shares['jvm-metaspace.size'] - overhead };
}

function taskSizesOf(spec: Spec): TaskSizes {
  const parts = partsOf(spec, 'taskmanager');
  const managed = Math.floor(parts.flink * (jvmOf(spec, 'taskmanager').managedFraction ?? STOCK_MANAGED_FRACTION));
  const network = Math.max(Math.floor(parts.flink / 10), parts['network.min']);
  const framework = parts['framework.heap.size'] + parts['framework.off-heap.size'];
  return {
    'jvm-metaspace.size': parts['jvm-metaspace.size'],
    'jvm-overhead.min': parts['jvm-overhead.min'],
    'jvm-overhead.max': parts['jvm-overhead.min'],
    'framework.heap.size': parts['framework.heap.size'],
    'framework.off-heap.size': parts['framework.off-heap.size'],
    'task.heap.size': parts.flink - managed - network - framework,
    'task.off-heap.size': 0,
    'managed.size': managed,
    'network.min': network,
    'network.max': network,
  };
}

export interface JvmSizes {
  flags: string[];
  options: Record<string, string>;
}

const heapOf = (sizes: TaskSizes): number => sizes['framework.heap.size'] + sizes['task.heap.size'];

const sizeFlags = (heap: number, metaspace: number): string[] => [
  `-Xmx${heap}m`,
  `-Xms${heap}m`,
  `-XX:MaxMetaspaceSize=${metaspace}m`,
];

function taskManagerSizes(sizes: TaskSizes, slots: number): JvmSizes {
  const direct = sizes['framework.off-heap.size'] + sizes['task.off-heap.size'] + sizes['network.max'];
  return {
    flags: [...sizeFlags(heapOf(sizes), sizes['jvm-metaspace.size']), `-XX:MaxDirectMemorySize=${direct}m`],
    options: { ...asOptions('taskmanager', sizes), 'taskmanager.cpu.cores': String(slots) },
  };
}

/** In a single pod the JobManager starts the JVM, so it takes the sizes of the TaskManager that will run inside. */
function jobManagerSizes(spec: Spec, guest?: TaskSizes): JvmSizes {
  const parts = partsOf(spec, 'jobmanager');
  const { 'jvm-metaspace.size': metaspace, 'jvm-overhead.min': overhead } = guest ?? parts;
  const flink = jvmOf(spec, 'jobmanager').size - metaspace - overhead;
  const heap = guest ? heapOf(guest) : flink - parts['off-heap.size'];
  const sizes = {
    'jvm-metaspace.size': metaspace,
    'jvm-overhead.min': overhead,
    'jvm-overhead.max': overhead,
    'heap.size': heap,
    'off-heap.size': flink - heap,
  };
  // Java would allow as much direct memory as heap, which a job's own options for the network may exceed.
  const direct = guest ? [`-XX:MaxDirectMemorySize=${Math.max(heap, flink - heap)}m`] : [];
  return { flags: [...sizeFlags(heap, metaspace), ...direct], options: asOptions('jobmanager', sizes) };
}

/** In MiB: the size of the JVM that plays the role, and of its heap. */
export function jvmShape(spec: Spec, role: Role): { size: number; heap: number } {
  const hasTasks = podKindOf(spec, role).roles.includes('taskmanager');
  const parts = partsOf(spec, role);
  const heap = hasTasks ? heapOf(taskSizesOf(spec)) : parts.flink - parts['off-heap.size'];
  return { size: jvmOf(spec, role).size, heap };
}

/**
 * Every size that Flink's start scripts would work out from `memoryOptions`, for a JVM that starts without them.
 * `tasks` are the TaskManager's sizes, which Flink itself has worked out if a single pod has memory options of its own.
 */
export function jvmSizes(spec: Spec, role: Role, tasks = taskSizesOf(spec)): JvmSizes {
  if (role === 'taskmanager') return taskManagerSizes(tasks, spec.taskManager.slots);
  return jobManagerSizes(spec, spec.singlePod && tasks);
}
