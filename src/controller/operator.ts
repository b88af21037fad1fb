// Connects the watches, the Flink monitor and the work queue to the reconciler.
import { once } from 'node:events';
import type { Logger } from 'pino';
import { disposeSavepoint, triggerSavepoint } from '../flink/checkpoints.js';
import { FlinkMonitor } from '../flink/monitor.js';
import { readApplication } from '../flink/rest.js';
import { hasStatus, type KubeApi } from '../kube/client.js';
import { WorkQueue } from '../kube/work-queue.js';
import { ClusterCache } from './cluster-cache.js';
import { ConfigMapDigests } from './configmap-digests.js';
import { reconcile } from './reconcile.js';
import type { Services, Settings } from './services.js';

const WORKERS = 16;

export interface OperatorOptions {
  api: KubeApi;
  settings: Settings;
  log: Logger;
  signal: AbortSignal;
}

/** Runs until the signal, and then until the turns in hand have ended. */
export async function runOperator({ api, settings, log, signal }: OperatorOptions): Promise<void> {
  const queue = new WorkQueue({
    workers: WORKERS,
    work: (key) => reconcile(services, key),
    onError: (job, error) => {
      // The job was edited or deleted during its turn, and gets another.
      log[hasStatus(error, 404, 409) ? 'debug' : 'error']({ job, err: error }, 'A turn failed');
    },
  });
  const onJob = (key: string): void => {
    queue.add(key);
  };
  const onConfigMap = (key: string): void => {
    for (const job of digests.jobsNaming(key)) queue.add(job);
  };
  const cache = new ClusterCache(api, log, { onJob, onConfigMap });
  const digests = new ConfigMapDigests(api, cache);
  const monitor = new FlinkMonitor(readApplication, onJob);
  const flink = { view: monitor.view.bind(monitor), triggerSavepoint, disposeSavepoint };
  const services: Services = { api, cache, digests, flink, settings, log, now: Date.now };

  const stopped = once(signal, 'abort');
  await Promise.race([cache.start(signal), stopped]);
  if (!signal.aborted) {
    queue.start();
    log.info('Watching PyFlinkJobs');
  }
  await stopped;
  await queue.stop();
  monitor.stop();
}
