// Connects the watches, the Flink monitor and the work queue to the reconciler.
import { once } from 'node:events';
import type { Logger } from 'pino';
import { disposeSavepoint, triggerSavepoint } from '../flink/watch/checkpoints.js';
import { LoadMonitor } from '../flink/watch/load-monitor.js';
import { FlinkMonitor } from '../flink/watch/monitor.js';
import { rescale } from '../flink/watch/rescale.js';
import { readSample } from '../flink/watch/samples.js';
import { readUsedSlots } from '../flink/watch/slots.js';
import { readWithVitals } from '../flink/watch/vitals.js';
import { hasStatus, type KubeApi } from '../kube/client.js';
import { keyOf } from '../kube/kinds.js';
import { EVERYWHERE, scopesOf } from '../kube/scoped-reflector.js';
import { WorkQueue } from '../kube/work-queue.js';
import type { Metrics } from './metrics/metrics.js';
import type { Settings } from './platform/settings.js';
import { reconcile } from './reconcile.js';
import { Background } from './services/background.js';
import { ClusterCache } from './services/cluster-cache.js';
import { ConfigMapDigests } from './services/configmap-digests.js';
import { NamespaceWatch } from './services/namespaces.js';
import { PodEvents } from './services/pod-events.js';
import { RevisionCopies } from './services/revision-copies.js';
import type { Services } from './services/services.js';

const WORKERS = 16;

export interface OperatorOptions {
  api: KubeApi;
  settings: Settings;
  metrics: Metrics;
  log: Logger;
  signal: AbortSignal;
}

/** A 404 or a 409 is no fault: the job was deleted or edited during its turn, and gets another turn. */
const isFault = (error: unknown): boolean => !hasStatus(error, 404, 409);

/** Runs until the signal, and then until the turns in hand have ended. */
export async function runOperator({ api, settings, metrics, log, signal }: OperatorOptions): Promise<void> {
  const queue = new WorkQueue({
    workers: WORKERS,
    work: (key, waitedMs) => metrics.turn(waitedMs, () => reconcile(services, key), isFault),
    onError: (job, error) => {
      log[isFault(error) ? 'error' : 'debug']({ job, err: error }, 'A turn failed');
    },
  });
  const onJob = queue.add.bind(queue);
  const onConfigMap = (key: string): void => {
    for (const job of digests.jobsNaming(key)) queue.add(job);
  };
  const onCacheUse = metrics.cacheUsed.bind(metrics);
  const cache = new ClusterCache(api, log, { onJob, onConfigMap, onCacheUse }, settings.watch);
  const digests = new ConfigMapDigests(api, cache);
  const monitor = new FlinkMonitor(metrics.flinkCall('read', readWithVitals), onJob);
  const load = new LoadMonitor(metrics.flinkCall('load', readSample), onJob);
  const flink = {
    view: monitor.view.bind(monitor),
    stopPolling: monitor.stopPolling.bind(monitor),
    triggerSavepoint: metrics.flinkCall('savepoint', triggerSavepoint),
    disposeSavepoint: metrics.flinkCall('dispose', disposeSavepoint),
    readUsedSlots: metrics.flinkCall('read', readUsedSlots),
    rescale: metrics.flinkCall('rescale', rescale),
  };
  const onScope = (scope: string): void => {
    for (const { metadata } of cache.jobsIn(scope)) onJob(keyOf(metadata));
  };
  const namespaces = new NamespaceWatch(api, (namespace, state) => {
    if (state === 'lost')
      log.error({ namespace }, 'A watched namespace is gone, or the Role in it. Mend watch.namespaces');
    onScope(namespace);
  });
  const background = new Background(onJob, Date.now);
  const services: Services = {
    api,
    cache,
    namespaces,
    podEvents: new PodEvents(api, log),
    background,
    digests,
    copies: new RevisionCopies(api, Date.now),
    flink,
    load,
    settings,
    metrics,
    log,
    now: Date.now,
  };

  const stopped = signal.aborted || once(signal, 'abort');
  const scopes = scopesOf(settings.watch?.namespaces);
  metrics.workload = {
    jobs: () => cache.jobsIn(EVERYWHERE),
    queueDepth: () => queue.depth,
    watched: () => scopes.map((scope) => [scope, cache.hasListed(scope) && namespaces.stateOf(scope) !== 'lost']),
  };
  queue.start();
  for (const scope of scopes) if (scope !== EVERYWHERE) void namespaces.run(scope, signal);
  void cache.start(signal, (scope) => {
    log.info({ namespace: scope || undefined }, 'Watching PyFlinkJobs');
    onScope(scope);
  });
  await stopped;
  metrics.workload = undefined;
  await queue.stop();
  await background.idle();
  monitor.stop();
  load.stop();
}
