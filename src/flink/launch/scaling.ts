// The options with which a job can be measured, and rescaled in place.
import type { OptionValue } from '../../api/spec/settings.js';
import type { Installation } from '../../formats/installation.js';
import type { RunSettings } from '../../formats/pod-layout.js';
import { isBefore } from '../../values/versions.js';

/**
 * An option of our own, which Flink ignores. The autoscaler reads it back through the REST API, to learn which
 * parallelisms the program sets itself, and whether the job can be rescaled in place.
 */
export const SCALING_NOTES = 'pyflink.scaling-notes';
export const IN_PLACE = 'in-place';

const SCHEDULER_KEYS = /^(jobmanager\.scheduler|scheduler-mode|pipeline\.jobvertex-parallelism-overrides)$/;
const CHAINS_UNLIKE = 'pipeline.operator-chaining.chain-operators-with-different-max-parallelism';
const ADAPTIVE = 'jobmanager.adaptive-scheduler.';

/** Makes the adaptive scheduler wait for all slots, as the default one does. Flink 2 still reads these key names. */
const ADAPTIVE_SCHEDULER = {
  'jobmanager.scheduler': 'adaptive',
  [`${ADAPTIVE}scaling-interval.min`]: '0 s',
  // Flink 2 rescales after a checkpoint, which the back pressure of a job that must grow can hold up for minutes.
  [`${ADAPTIVE}rescale-trigger.max-delay`]: '30 s',
  [`${ADAPTIVE}resource-stabilization-timeout`]: '365 d',
  [`${ADAPTIVE}resource-wait-timeout`]: '365 d',
};

export const choosesScheduler = (own: Record<string, OptionValue>): boolean =>
  Object.keys(own).some((key) => SCHEDULER_KEYS.test(key));

/** Whether the program may set the run's parallelism on an operator, which Flink would not tell from the default. */
const isAmbiguous = ({ parallelisms }: Installation['calls'], { parallelism }: RunSettings): boolean =>
  parallelisms.some((each) => each === 'computed' || each === parallelism);

/** Defaults for measuring and rescaling. The job's own options, `own`, override them. */
export function scalingDefaults(
  run: RunSettings,
  { flink, calls }: Installation,
  own: Record<string, OptionValue>,
): Record<string, string> {
  const unchained = !!run.unchained && !isBefore(flink.version, '1.18');
  const inPlace =
    run.autoscaled &&
    unchained &&
    !isAmbiguous(calls, run) &&
    String(own[CHAINS_UNLIKE]) !== 'true' &&
    !choosesScheduler(own);
  return {
    // Flink fetches metrics only when asked, as by the autoscaler. The value is in ms: older Flinks take no unit.
    'metrics.fetcher.update-interval': '2000',
    ...(run.autoscaled && { [SCALING_NOTES]: [...calls.parallelisms, inPlace ? IN_PLACE : 'by-upgrade'].join(' ') }),
    // Flink names state by its chain. This keeps an operator with a maximum parallelism of 1 in the same chain at any width.
    ...(unchained && { [CHAINS_UNLIKE]: 'false' }),
    ...(inPlace && ADAPTIVE_SCHEDULER),
  };
}
