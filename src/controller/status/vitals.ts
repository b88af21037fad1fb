// What the status keeps of the reports of a job's pods: the records that were set aside, and the peaks of memory.
import { podKindsOf, type PodKind } from '../../api/pod-kinds.js';
import { flatten } from '../../api/spec/settings.js';
import { sizingOfPlan, type Run } from '../../api/status/run.js';
import type { MemoryStatus, PodPeak, SkippedRecords } from '../../api/status/vitals.js';
import { moreMemory } from '../../flink/diagnose/memory-causes.js';
import { recommendedMemory } from '../../flink/diagnose/sizing.js';
import type { PodMemory } from '../../formats/python/worker.js';
import { skippedFolder } from '../../formats/state-layout.js';
import { parseQuantity } from '../../values/quantity.js';
import type { Observation } from '../model/observation.js';

const MIB = 1024 ** 2;
/** The share of a pod's limit from which its owner is warned. */
const TIGHT = 0.9;
/** A peak is stored again only when it has grown by this share of the limit, which spares the API server. */
const NOTABLE = 0.025;
const FIXES_JVM = /^(job|task)manager\.memory\.(process|flink|heap|task\.heap)\.size$/;

const countsByPod = (stored?: SkippedRecords): Map<string, number> =>
  new Map(stored?.pods?.map(({ name, count }) => [name, count]));

/** Each pod counts for itself. What it has added is remembered, so that no reading is added twice. */
export function skippedRecordsOf({ status, run: { flink }, children }: Observation): SkippedRecords | undefined {
  const { skippedRecords: stored, run } = status;
  const tallies = flink.application?.vitals?.skipped;
  if (!tallies || !run?.storage) return stored;
  let { count = 0, lastTime } = stored ?? {};
  const added = countsByPod(stored);
  for (const [name, tally] of Object.entries(tallies)) {
    const more = tally.count - (added.get(name) ?? 0);
    if (more <= 0) continue;
    added.set(name, tally.count);
    count += more;
    lastTime = new Date(Math.max(tally.lastTime, Date.parse(lastTime ?? '') || 0)).toISOString();
  }
  const pods = [...added]
    .filter(([name]) => name in tallies || children.some((child) => child.kind === 'Pod' && child.name === name))
    .map(([name, own]) => ({ name, count: own }));
  return { count, lastTime, path: skippedFolder(run.storage), pods: pods.length > 0 ? pods : undefined };
}

function warningOf(run: Run, { roles: [role] }: PodKind, peak: PodPeak): string | undefined {
  const { limit, usedMiB, expectedMiB, recommended } = peak;
  const tightMiB = (TIGHT * parseQuantity(limit)) / MIB;
  if (expectedMiB < tightMiB) return undefined;
  const pod = run.singlePod ? "The job's pod" : role === 'jobmanager' ? 'A JobManager' : 'A TaskManager';
  const coming =
    usedMiB < tightMiB ? `, and will need ${expectedMiB} MiB if each worker grows as large as the largest` : '';
  return `${pod} has used ${usedMiB} MiB${coming}. It is killed at ${limit}. ${moreMemory(sizingOfPlan(run), role, recommended)}, or keep less in memory.`;
}

function peakOf({ wanted }: Observation, run: Run, kind: PodKind, seen: PodMemory): PodPeak {
  const mebibytes = (bytes: number): number => Math.min(Math.max(0, Math.round(bytes / MIB)), 2 ** 30);
  const used = {
    field: kind.field,
    limit: run.memory[kind.roles[0]],
    usedMiB: mebibytes(seen.used),
    flinkMiB: mebibytes(seen.flink),
    pythonMiB: mebibytes(seen.python),
    slotMiB: mebibytes(seen.slot),
    expectedMiB: mebibytes(seen.expected),
  };
  const isJvmFixed = Object.keys(flatten(wanted.spec?.flinkConfiguration)).some(
    (key) => FIXES_JVM.test(key) && key.startsWith(kind.roles.at(-1) ?? ''),
  );
  const peak = { ...used, recommended: recommendedMemory(kind, used, isJvmFixed) };
  return { ...peak, warning: warningOf(run, kind, peak) };
}

/** The peaks of a revision outlast its runs, so they are still there after a pod has been killed. */
export function memoryOf(observation: Observation): MemoryStatus | undefined {
  const { status, run: observed, now } = observation;
  const { run, memory } = status;
  const vitals = observed.flink.application?.vitals;
  if (!run || !vitals?.taskmanager) return memory;
  const stored = memory?.revision === run.revision ? memory : undefined;
  const pods = podKindsOf(run).flatMap((kind) => {
    const earlier = stored?.pods.find(({ field }) => field === kind.field);
    const seen = vitals[kind.roles.at(-1) ?? 'taskmanager'];
    const limit = parseQuantity(run.memory[kind.roles[0]]);
    const next = earlier ? earlier.expectedMiB * MIB + NOTABLE * limit : 0;
    // A peak that has just become tight is stored however little it has grown.
    const notable = earlier?.warning ? next : Math.min(next, TIGHT * limit + MIB);
    return (seen && seen.expected >= notable ? peakOf(observation, run, kind, seen) : earlier) ?? [];
  });
  return { revision: run.revision, since: stored?.since ?? new Date(now).toISOString(), pods };
}
