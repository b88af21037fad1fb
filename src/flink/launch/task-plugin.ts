// How a TaskManager loads the plugin of src/java, whose parts pose as metric reporters.
import path from 'node:path';
import type { OptionValue } from '../../api/spec/settings.js';
import { BUNDLE_SIZE, PACED_BUFFERS, PACED_BUNDLES, QUICK_BUNDLE_SIZE } from '../../formats/defaults.js';

export const FACTORIES = {
  'pyflink-pacing': 'dev.pyflink.pacing.PacingReporter',
  'pyflink-warm-up': 'dev.pyflink.warmup.WarmUpReporter',
  'pyflink-batch-timers': 'dev.pyflink.tasks.BatchTimers',
  'pyflink-progress': 'dev.pyflink.tasks.StallReporter',
  'pyflink-records': 'dev.pyflink.records.StoreReporter',
};
const FLINKS_BUNDLE_SIZE = '1000';
/** When this is set, Flink starts only the reporters that it lists. */
const REPORTERS = 'metrics.reporters';

type Options = Record<string, OptionValue>;

export interface TaskPlugin {
  options: Options;
  /** JARs by the name of their plugin. */
  plugins: Record<string, string[]>;
}

export interface PluginInputs {
  helpers: string;
  /** Whether the tasks will use the Beam of Flink's class path. */
  warmsBeam: boolean;
  /** The URL under which failed records are kept. */
  recordsFolder: string;
  /** The files that the plugin writes for the TaskManager's Python. */
  storeAddress: string;
  stalledTask: string;
}

function pacingOf(own: Options): Options | undefined {
  const isOn = (key: string): boolean => String(own[key]).toLowerCase() === 'true';
  if (!isOn(PACED_BUNDLES) && !isOn(PACED_BUFFERS)) return undefined;
  return {
    'bundle-size': isOn(PACED_BUNDLES) ? (own[BUNDLE_SIZE] ?? FLINKS_BUNDLE_SIZE) : '0',
    'quick-bundle-size': own[QUICK_BUNDLE_SIZE] ?? '0',
    buffers: String(isOn(PACED_BUFFERS)),
  };
}

/** `own` are the options of the job's revision. */
export function taskPlugin(own: Options, inputs: PluginInputs): TaskPlugin {
  const settings: Record<keyof typeof FACTORIES, Options | undefined> = {
    'pyflink-pacing': pacingOf(own),
    'pyflink-warm-up': inputs.warmsBeam ? {} : undefined,
    'pyflink-batch-timers': {},
    'pyflink-progress': { file: inputs.stalledTask },
    'pyflink-records': { folder: inputs.recordsFolder, 'address-file': inputs.storeAddress },
  };
  const names = (Object.keys(FACTORIES) as (keyof typeof FACTORIES)[]).filter((name) => settings[name]);
  const options = names.flatMap((name) =>
    Object.entries({ 'factory.class': FACTORIES[name], ...settings[name] }).map(
      ([key, value]) => [`metrics.reporter.${name}.${key}`, value] as const,
    ),
  );
  const listed = String(own[REPORTERS] ?? '').trim();
  return {
    options: { ...(listed && { [REPORTERS]: [listed, ...names].join() }), ...Object.fromEntries(options) },
    plugins: { 'pyflink-tasks': [path.join(inputs.helpers, 'worker/plugin.jar')] },
  };
}
