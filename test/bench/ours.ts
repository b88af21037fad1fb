// The job as a PyFlinkJob.
import { jobManifest, scriptSpec } from '../support/manifests.js';
import {
  CHECKPOINT_INTERVAL,
  OPTIONS,
  PACKAGES,
  PROGRAM,
  STORAGE_MOUNT,
  STORAGE_VOLUME,
  type Side,
  type Trial,
} from './trial.js';

export function manifestFor(
  trial: Trial,
  version: string,
  { executionMode = 'process', packages = [] as string[] } = {},
) {
  const requirements = {
    packages,
    file: { url: `file://${PACKAGES}/requirements.txt` },
    cacheDir: { url: `file://${PACKAGES}/cache` },
  };
  const containers = [{ name: 'flink-main-container', volumeMounts: [STORAGE_MOUNT] }];
  const spec = scriptSpec(`${PROGRAM}# ${version}\n`, {
    job: { args: trial.argumentsFor(version) },
    python: { requirements, executionMode },
    storage: { url: `file://${trial.folder}`, checkpointInterval: CHECKPOINT_INTERVAL },
    flinkConfiguration: OPTIONS,
    podTemplate: { spec: { containers, volumes: [STORAGE_VOLUME] } },
  });
  return jobManifest('job', spec);
}

export const ours = (executionMode?: string): Side => ({
  start: (trial) => trial.apply(manifestFor(trial, 'first', { executionMode })),
  upgrade: (trial) => trial.apply(manifestFor(trial, 'second', { executionMode })),
});
