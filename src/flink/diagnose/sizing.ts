// The memory that a pod should have, judged by the most that it has used.
import type { PodKind } from '../../api/pod-kinds.js';
import { LEAST_MEMORY, specSchema } from '../../api/spec/spec.js';
import type { PodPeak } from '../../api/status/vitals.js';
import { parseQuantity } from '../../values/quantity.js';
import { jvmShape } from '../launch/memory.js';

const MIB = 1024 ** 2;
const STEP_MIB = 256;
const MOST_MIB = 1024 ** 2;
/** A recommended pod is at most this full. */
const FULLEST = 0.85;
/** Sooner or later a JVM uses this share of its size, which is all but its managed memory. */
const USED_OF_JVM = 0.6;
/** A JVM has at least this much besides its heap. */
const BESIDES_HEAP_MIB = 250;

const PLAIN = specSchema.parse({ job: { sql: ' ' } });

const quantityOf = (mebibytes: number): string => (mebibytes % 1024 ? `${mebibytes}Mi` : `${mebibytes / 1024}Gi`);

/**
 * A JVM grows and shrinks with its pod, unless `isJvmFixed` by the job's own options. It is never given less heap than
 * it may have used.
 */
export function recommendedMemory(
  { field, roles: [role] }: PodKind,
  { limit, flinkMiB, expectedMiB }: Pick<PodPeak, 'limit' | 'flinkMiB' | 'expectedMiB'>,
  isJvmFixed: boolean,
): string {
  const jvmAt = (memory: number): ReturnType<typeof jvmShape> =>
    jvmShape({ ...PLAIN, [field]: { ...PLAIN[field], resources: { limits: { memory } } } }, role);
  const now = jvmAt(parseQuantity(limit));
  const fits = (size: number): boolean => {
    if (isJvmFixed) return size * MIB >= parseQuantity(limit) && expectedMiB <= FULLEST * size;
    const jvm = jvmAt(size * MIB);
    const flink = Math.max(USED_OF_JVM * jvm.size, flinkMiB * Math.max(1, jvm.size / now.size));
    const hasHeap = jvm.heap >= Math.min(now.heap, flinkMiB - BESIDES_HEAP_MIB);
    return hasHeap && expectedMiB - flinkMiB + flink <= FULLEST * size;
  };
  let size = parseQuantity(LEAST_MEMORY[field === 'singlePod' ? field : role]) / MIB;
  while (size < MOST_MIB && !fits(size)) size += STEP_MIB;
  return quantityOf(size);
}
