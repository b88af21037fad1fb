// The benchmarks that set a PyFlinkJob against stock Flink.
import { runtimeImage } from '../cluster/images.js';
import { baseline as stockFlink } from './baseline.js';
import { lifeOfJob, missingPackage, throughput, warmStart, type Sample } from './measures.js';
import { ours } from './ours.js';
import { providePackages, type Side } from './trial.js';

type Samplers = Record<string, () => Promise<Sample>>;

const both = (measure: (side: Side) => Promise<Sample>, baseline: Side): Samplers => ({
  ours: () => measure(ours()),
  baseline: () => measure(baseline),
});

/** Stock Flink keeps nothing from one start to the next, and tells nothing before its start has failed. */
function withStartAsAll(sample: Sample): Sample {
  const start = sample['startup-cold'] ?? NaN;
  return { ...sample, 'startup-warm': start, 'missing-package': start };
}

export const COMPARISONS: Record<string, (baseline: Side) => Samplers | Promise<Samplers>> = {
  'startup-cold': (baseline) => both(lifeOfJob, baseline),
  'startup-warm': async (baseline) => {
    await warmStart(ours());
    return both(async (side) => ({ 'startup-warm': await warmStart(side) }), baseline);
  },
  upgrade: (baseline) => both((side) => lifeOfJob(side, 'upgrade'), baseline),
  failover: (baseline) => both((side) => lifeOfJob(side, 'failover'), baseline),
  'missing-package': (baseline) => ({
    ours: async () => ({ 'missing-package': await missingPackage() }),
    baseline: () => lifeOfJob(baseline).then(withStartAsAll),
  }),
  times: (baseline) => ({
    ours: async () => ({
      ...(await lifeOfJob(ours(), 'failover', 'upgrade')),
      'startup-warm': await warmStart(ours()),
      'missing-package': await missingPackage(),
    }),
    baseline: () => lifeOfJob(baseline, 'failover', 'upgrade').then(withStartAsAll),
  }),
  throughput: (baseline) => ({ ...both(throughput, baseline), threadMode: () => throughput(ours('thread')) }),
};

const rounded = (value: number) => Number(value.toPrecision(3));

function median(samples: number[] = []) {
  const sorted = samples.toSorted((a, b) => a - b);
  return ((sorted[Math.floor((sorted.length - 1) / 2)] ?? NaN) + (sorted[Math.floor(sorted.length / 2)] ?? NaN)) / 2;
}

function summary(samples: Record<string, Sample[]>, measure: string) {
  const valuesOf = (side: string) => samples[side]?.map((sample) => sample[measure] ?? NaN) ?? [];
  const bySide = <T>(summarise: (values: number[]) => T) =>
    Object.fromEntries(Object.keys(samples).map((side) => [side, summarise(valuesOf(side))]));
  return {
    ...bySide((values) => rounded(median(values))),
    ratio: rounded(median(valuesOf('ours')) / median(valuesOf('baseline'))),
    runs: valuesOf('ours').length,
    spread: bySide((values) => [Math.min(...values), Math.max(...values)].map(rounded)),
  };
}

/** The sides take turns, so that the machine's noise falls on all alike. */
export async function compare(name: string, runs: number) {
  await providePackages();
  const samplers = (await COMPARISONS[name]?.(stockFlink(await runtimeImage()))) ?? {};
  const samples: Record<string, Sample[]> = {};
  for (let run = 1; run <= runs; run++) {
    for (const [side, take] of Object.entries(samplers)) {
      const sample = await take();
      (samples[side] ??= []).push(sample);
      const values = Object.entries(sample).map(([measure, value]) => `${measure} ${rounded(value)}`);
      console.error(`Run ${run} of ${runs}, ${side}: ${values.join(', ')}`);
    }
  }
  const measures = Object.keys(samples.ours?.[0] ?? {});
  return measures.includes(name)
    ? summary(samples, name)
    : Object.fromEntries(measures.map((measure) => [measure, summary(samples, measure)]));
}
