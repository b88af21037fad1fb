// What is measured. Each function takes one sample of one side.
import { manifestFor } from './ours.js';
import { Trial, type Noted, type Side } from './trial.js';

const PACED = 20;
const FULL_SPEED = 10_000_000;
/** Long enough for a checkpoint, so that a job is disturbed only once it is in its stride. */
const SETTLING_SECONDS = 15;
const THROUGHPUT_SECONDS = 30;

const span = (records: Noted[]) => (records.at(-1)?.seconds ?? 0) - (records[0]?.seconds ?? 0);
const longestGap = (records: Noted[]) =>
  Math.max(...records.slice(1).map(({ seconds }, index) => seconds - (records[index]?.seconds ?? 0)));

/** From the apply to the first record. */
export const startup = (side: Side) =>
  Trial.run(PACED, async (trial) => {
    const applied = Date.now() / 1000;
    await side.start(trial);
    const [first] = await trial.records(() => true);
    return (first?.seconds ?? NaN) - applied;
  });

const gapAfter = (side: Side, disturb: (trial: Trial) => Promise<unknown>) =>
  Trial.run(PACED, async (trial) => {
    await side.start(trial);
    await trial.records((records) => span(records) > SETTLING_SECONDS);
    await disturb(trial);
    return longestGap(await trial.records((records) => records.filter(({ count }) => count === 1).length > 1));
  });

export const upgrade = (side: Side) => gapAfter(side, side.upgrade);

export const failover = (side: Side) => gapAfter(side, (trial) => trial.raiseOnce());

/** In records per second. */
export const throughput = (side: Side) =>
  Trial.run(FULL_SPEED, async (trial) => {
    await side.start(trial);
    const all = await trial.records((records) => span(records) > SETTLING_SECONDS + THROUGHPUT_SECONDS);
    const steady = all.filter(({ seconds }) => seconds > (all[0]?.seconds ?? 0) + SETTLING_SECONDS);
    return ((steady.at(-1)?.count ?? 0) - (steady[0]?.count ?? 0)) / span(steady);
  });

/** From the apply until the status names the package. Stock Flink has no such status. */
export const missingPackage = () =>
  Trial.run(PACED, async (trial) => {
    const applied = Date.now();
    await trial.apply(manifestFor(trial, 'first', { packages: ['no-such-package'] }));
    await trial.kubectl(['wait', 'pfj/job', '--for=jsonpath={.status.error.reason}=PackageNotFound', '--timeout=10m']);
    return (Date.now() - applied) / 1000;
  });
