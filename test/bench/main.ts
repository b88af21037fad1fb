// npm run -s bench -- NAME [--runs=N]. Progress goes to stderr, and the result to stdout as one line of JSON.
import { parseArgs } from 'node:util';
import { down, isUp, up } from '../cluster/cluster.js';
import { runtimeImage } from '../cluster/images.js';
import { baseline as stockFlink } from './baseline.js';
import { failover, missingPackage, startup, throughput, upgrade } from './measures.js';
import { ours } from './ours.js';
import { providePackages, type Side } from './trial.js';

type Samplers = Record<'ours' | 'baseline', () => Promise<number>> & Record<string, () => Promise<number>>;

const both = (measure: (side: Side) => Promise<number>, baseline: Side): Samplers => ({
  ours: () => measure(ours()),
  baseline: () => measure(baseline),
});

const BENCHMARKS: Record<string, (baseline: Side) => Samplers | Promise<Samplers>> = {
  'startup-cold': (baseline) => both(startup, baseline),
  'startup-warm': async (baseline) => {
    await startup(ours());
    return both(startup, baseline);
  },
  upgrade: (baseline) => both(upgrade, baseline),
  failover: (baseline) => both(failover, baseline),
  throughput: (baseline) => ({ ...both(throughput, baseline), threadMode: () => throughput(ours('thread')) }),
  'missing-package': (baseline) => ({ ours: missingPackage, baseline: () => startup(baseline) }),
};

const rounded = (value: number) => Number(value.toPrecision(3));

function median(samples: number[] = []) {
  const sorted = samples.toSorted((a, b) => a - b);
  return ((sorted[Math.floor((sorted.length - 1) / 2)] ?? NaN) + (sorted[Math.floor(sorted.length / 2)] ?? NaN)) / 2;
}

/** The sides take turns, so that the machine's noise falls on all alike. */
async function compare(samplers: Samplers, runs: number) {
  const samples: Record<string, number[]> = {};
  for (let run = 1; run <= runs; run++) {
    for (const [side, sample] of Object.entries(samplers)) {
      const value = await sample();
      (samples[side] ??= []).push(value);
      console.error(`Run ${run} of ${runs}, ${side}: ${rounded(value)}`);
    }
  }
  const bySide = <T>(summary: (values: number[]) => T) =>
    Object.fromEntries(Object.entries(samples).map(([side, values]) => [side, summary(values)]));
  return {
    ...bySide((values) => rounded(median(values))),
    ratio: rounded(median(samples.ours) / median(samples.baseline)),
    runs,
    spread: bySide((values) => [Math.min(...values), Math.max(...values)].map(rounded)),
  };
}

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '5' } },
});
const [benchmark, runs] = [BENCHMARKS[positionals[0] ?? ''], Number(values.runs)];
if (!benchmark || !(runs >= 1)) {
  console.error(`Usage: npm run -s bench -- ${Object.keys(BENCHMARKS).join('|')} [--runs=5]`);
  process.exit(2);
}

const wasUp = await isUp();
await up();
try {
  await providePackages();
  console.log(JSON.stringify(await compare(await benchmark(stockFlink(await runtimeImage())), runs)));
} finally {
  if (!wasUp) await down();
}
