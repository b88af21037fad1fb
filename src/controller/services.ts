// Everything outside the controller that it reads or changes. Tests pass in their own.
import type { Logger } from 'pino';
import type { Defaults } from '../api/revision.js';
import type { disposeSavepoint, triggerSavepoint } from '../flink/checkpoints.js';
import type { FlinkMonitor } from '../flink/monitor.js';
import type { KubeApi } from '../kube/client.js';
import type { Blueprint } from '../resources/pod.js';
import type { ClusterCache } from './cluster-cache.js';
import type { ConfigMapDigests } from './configmap-digests.js';

export interface Settings {
  toolImage: Blueprint['toolImage'];
  defaults: Defaults;
  cache?: Blueprint['cache'];
}

export interface Services {
  api: KubeApi;
  cache: Pick<ClusterCache, 'job' | 'childrenOf' | 'remember'>;
  digests: ConfigMapDigests;
  flink: Pick<FlinkMonitor, 'view'> & {
    triggerSavepoint: typeof triggerSavepoint;
    disposeSavepoint: typeof disposeSavepoint;
  };
  settings: Settings;
  log: Logger;
  now: () => number;
}
