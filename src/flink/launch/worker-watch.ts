// What lets a job's pods and Python workers be seen: a monitor, and the scripts that profile workers and sample records.
import { isIPv6 } from 'node:net';
import path from 'node:path';
import type { Spec } from '../../api/spec/spec.js';
import type { Installation } from '../../formats/installation.js';
import {
  PROFILE_SCRIPT,
  RECORDS_SCRIPT,
  SKIP_TALLY,
  WORKER_METRICS_PORT,
  WORKERS_REPORT,
  type RunSettings,
} from '../../formats/pod-layout.js';
import type { SkipTally } from '../../formats/python/records.js';
import type { SiteVariables } from '../../formats/python/variables.js';
import type { WatchSettings } from '../../formats/python/worker.js';
import { slotsOf } from '../../formats/width.js';
import type { Network } from './configuration.js';
import { shellCommand } from './shell.js';

type Places = Record<'folder' | 'logs' | 'helpers', string>;

export interface Watch {
  /** Contents by absolute path. */
  files: Record<string, string>;
  monitor: string[];
}

export interface WorkerWatch extends Watch {
  links: Record<string, string>;
  env: SiteVariables;
}

const watchFolder = ({ folder }: Places): string => path.join(folder, 'watch');

/** The files through which the plugin in a TaskManager's JVM tells its Python. */
export const pluginFiles = (places: Places): { storeAddress: string; stalledTask: string } => ({
  storeAddress: path.join(watchFolder(places), 'store-address'),
  stalledTask: path.join(watchFolder(places), 'stalled-task'),
});

/** Without more settings, the monitor reports only the memory of the JVM's container. */
export function podWatch(python: string, places: Places, more: Partial<WatchSettings> = {}): Watch {
  const folder = watchFolder(places);
  const file = path.join(folder, 'settings.json');
  const settings: WatchSettings = { folder, report: path.join(places.logs, WORKERS_REPORT), slotsEach: 1, ...more };
  return {
    files: { [file]: JSON.stringify(settings) },
    monitor: [python, '-S', path.join(places.helpers, 'worker/watch_workers.py'), file],
  };
}

export function workerWatch(
  spec: Spec,
  run: RunSettings,
  { worker }: Installation,
  { ownHost, bindHost }: Network,
  places: Places,
): WorkerWatch {
  const { python, metrics } = spec;
  const { storeAddress: store, stalledTask } = pluginFiles(places);
  const tally = path.join(places.logs, SKIP_TALLY);
  const { files, monitor } = podWatch(worker.executable, places, {
    slotsEach: python.executionMode === 'thread' ? slotsOf(spec, run.parallelism) : 1,
    metrics: metrics ? { host: isIPv6(ownHost) ? '::' : bindHost, port: WORKER_METRICS_PORT } : undefined,
    stalledTask,
    records: { store, tally, run: run.number, perHour: python.skipFailedRecords?.perHour },
  });
  const folder = watchFolder(places);
  return {
    files: {
      ...files,
      ...(python.skipFailedRecords && { [tally]: JSON.stringify({ count: 0, lastTime: 0 } satisfies SkipTally) }),
      [path.join(places.folder, PROFILE_SCRIPT)]: `exec ${shellCommand(monitor)} "$1"\n`,
      [path.join(places.folder, RECORDS_SCRIPT)]: `exec ${shellCommand(monitor)} records\n`,
    },
    links: { [path.join(folder, 'inside.py')]: path.join(places.helpers, 'worker/operator_watch/inside.py') },
    env: { PYFLINK_WATCH_DIR: folder },
    monitor,
  };
}
