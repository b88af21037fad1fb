// What is measured. Each function takes one sample of one side, of one measure or of several.
import { manifestFor } from './ours.js';
import { emptyCache, Trial, type Noted, type Side } from './trial.js';

export type Sample = Record<string, number>;

const PACED = 20;
const FULL_SPEED = 10_000_000;
/** Long enough for a checkpoint, so that a job is disturbed only once it is in its stride. */
const SETTLING_SECONDS = 12;
const THROUGHPUT_SECONDS = 20;

const span = (records: Noted[]) => (records.at(-1)?.seconds ?? 0) - (records[0]?.seconds ?? 0);
const longestGap = (records: Noted[]) =>
  Math.max(...records.slice(1).map(({ seconds }, index) => seconds - (records[index]?.seconds ?? 0)));
const ofLastWorker = (records: Noted[]) => records.slice(records.findLastIndex(({ count }) => count === 1));

/** From the apply to the first record. */
async function start(side: Side, trial: Trial) {
  const applied = Date.now() / 1000;
  await side.start(trial);
  const [first] = await trial.records(() => true);
  return (first?.seconds ?? NaN) - applied;
}

async function gapAfter(trial: Trial, disturb: () => Promise<unknown>) {
  const { length } = await trial.records((records) => span(ofLastWorker(records)) > SETTLING_SECONDS);
  await disturb();
  const all = await trial.records((records) => records.slice(length).some(({ count }) => count === 1));
  return longestGap(all.slice(length - 1));
}

export const warmStart = (side: Side) => Trial.run(PACED, (trial) => start(side, trial));

/** One job gives a cold start, and then the gaps that are asked for. */
export async function lifeOfJob(side: Side, ...gaps: ('failover' | 'upgrade')[]) {
  await emptyCache();
  return Trial.run(PACED, async (trial) => {
    const sample: Sample = { 'startup-cold': await start(side, trial) };
    const disturbances = { failover: () => trial.raiseOnce(), upgrade: () => side.upgrade(trial) };
    for (const gap of gaps) sample[gap] = await gapAfter(trial, disturbances[gap]);
    return sample;
  });
}

/** In records per second. */
export const throughput = (side: Side) =>
  Trial.run(FULL_SPEED, async (trial) => {
    await side.start(trial);
    const all = await trial.records((records) => span(records) > SETTLING_SECONDS + THROUGHPUT_SECONDS);
    const steady = all.filter(({ seconds }) => seconds > (all[0]?.seconds ?? 0) + SETTLING_SECONDS);
    return { throughput: ((steady.at(-1)?.count ?? 0) - (steady[0]?.count ?? 0)) / span(steady) };
  });

/** From the apply until the status names the package. Stock Flink has no such status. */
export const missingPackage = () =>
  Trial.run(PACED, async (trial) => {
    const applied = Date.now();
    await trial.apply(manifestFor(trial, 'first', { packages: ['no-such-package'] }));
    await trial.kubectl(['wait', 'pfj/job', '--for=jsonpath={.status.error.reason}=PackageNotFound', '--timeout=10m']);
    return (Date.now() - applied) / 1000;
  });
