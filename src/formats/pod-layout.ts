// Where things lie in a job's pods. `pyflinkctl run` lays out a temporary folder in the same way.
import path from 'node:path';
import type { Run } from '../api/status/run.js';
import type { AcceptedLoss } from './python/driver.js';
import type { SiteVariables } from './python/variables.js';

/** The volume that the init containers fill and Flink runs from. */
export const POD_WORKSPACE = '/pyflink';
/** Where ConfigMaps and Secrets are mounted. */
export const POD_INPUTS = '/etc/pyflink';
/** Where a namespace's part of the cache is mounted. */
export const POD_CACHE = '/var/cache/pyflink';
/** A cache entry counts as in use for this long after its mark was touched. Pods touch marks far more often. */
export const CACHE_IN_USE_SECONDS = 3600;
/** Where the operator's image holds the agent. */
export const IMAGE_TOOL = '/app';
export const IMAGE_NODE = '/usr/local/bin/node';

export const REVISION_KEY = 'revision.json';
export const LOCK_KEY = 'lock.json';
export const RUN_KEY = 'run.json';
/** Stands beside run.json while the job is being stopped or has ended, and keeps a restarted JobManager idle. */
export const HOLD_KEY = 'hold';
/** Stands beside run.json once the program may start, and says from which state. The launcher waits for it. */
export const START_KEY = 'start.json';

/** The variable that holds the project's folder, in a job that has one. */
export const PROJECT_VARIABLE = 'PYFLINK_PROJECT_DIR' satisfies keyof SiteVariables;
/** The folders of a project that are importable. */
export const projectRoots = (project: string): string[] => [project, path.join(project, 'src')];
/** The files in `folder` that `python -m` could run for a module. */
export const moduleFiles = (folder: string, module: string): string[] =>
  ['.py', '/__main__.py'].map((end) => path.join(folder, module.replaceAll('.', '/') + end));

export const PORTS = { rpc: 6123, blob: 6124, rest: 8081 } as const;
/** The port of Flink's Prometheus reporter. */
export const METRICS_PORT = 9249;
/** The port on which the monitor beside a TaskManager serves the Python workers' metrics. */
export const WORKER_METRICS_PORT = 19249;
/** The port of the TaskManager's Prometheus reporter in a single pod, where the JobManager's has the usual one. */
export const TASK_METRICS_PORT = 19250;

/** The monitor's report. It lies in the log folder of each JVM, which Flink's REST API serves. */
export const WORKERS_REPORT = 'python-workers.json';
/** A SkipTally in JSON, in a TaskManager's log folder. */
export const SKIP_TALLY = 'skipped-records.json';
/** The script in a TaskManager's own folder that answers a RecordsQuestion. */
export const RECORDS_SCRIPT = 'records.sh';
/** The script in a TaskManager's own folder that profiles its workers. Its argument is a number of seconds. */
export const PROFILE_SCRIPT = 'profile.sh';
/** The script in a JobManager's own folder that answers a StateQuestion. */
export const STATE_SCRIPT = 'state.sh';

/** The content of run.json. */
export interface RunSettings extends Pick<
  Run,
  | 'number'
  | 'parallelism'
  | 'spares'
  | 'unchained'
  | 'restore'
  | 'storage'
  | 'storageId'
  | 'checkpointInterval'
  | 'allowNonRestoredState'
> {
  jobManagerHost: string;
  /** The id of the run's revision. */
  revision?: string;
  /** Whether the program of this staged run goes up to its submission while the job before it still runs. */
  preflight?: boolean;
  dropState?: AcceptedLoss[];
  undoes?: AcceptedLoss[];
  autoscaled?: boolean;
  /** For a staged run: the REST API of the job that it is to replace. */
  runningJobUrl?: string;
  /** Present with Kubernetes HA. */
  cluster?: { id: string; namespace: string };
}

export class Inputs {
  constructor(readonly root: string) {}

  get revision(): string {
    return path.join(this.root, 'revision');
  }
  get revisionFile(): string {
    return path.join(this.revision, REVISION_KEY);
  }
  get lock(): string {
    return path.join(this.root, 'lock');
  }
  get lockFile(): string {
    return path.join(this.lock, LOCK_KEY);
  }
  get earlierLock(): string {
    return path.join(this.root, 'earlier-lock');
  }
  get earlierLockFile(): string {
    return path.join(this.earlierLock, LOCK_KEY);
  }
  get run(): string {
    return path.join(this.root, 'run');
  }
  configMap(name: string): string {
    return path.join(this.root, 'configmaps', name);
  }
  secret(name: string): string {
    return path.join(this.root, 'secrets', name);
  }
}

export class CacheFolders {
  constructor(readonly root: string) {}

  get entries(): string {
    return path.join(this.root, 'entries');
  }
  /** Holds a file for each entry, its mark, which was last touched when the entry was last used. */
  get used(): string {
    return path.join(this.root, 'used');
  }
}

export class Workspace {
  constructor(readonly root: string) {}

  /** Node, the agent, pip, uv, micromamba and the Python helpers. */
  get tool(): string {
    return path.join(this.root, 'tool');
  }
  /** Sources as they arrive, until they are placed. */
  get staging(): string {
    return path.join(this.root, 'staging');
  }
  /** What `fetch` hands on to `install`. */
  get handover(): string {
    return path.join(this.root, 'fetched.json');
  }
  /** What `prepare` hands on to `pyflinkctl run`. */
  get installation(): string {
    return path.join(this.root, 'installation.json');
  }
  /** The import root that loose files share. */
  get files(): string {
    return path.join(this.root, 'files');
  }
  /** The working directory of the JVMs and of Python: the project, and the archives' targets. */
  get work(): string {
    return path.join(this.root, 'work');
  }
  /** The folder of a source that is not merged with others, by its position among all sources. */
  source(index: number): string {
    return path.join(this.root, 'sources', String(index));
  }
  /** The conda environment, or a link to it in the cache. */
  get conda(): string {
    return path.join(this.root, 'conda');
  }
  environment(side: 'worker' | 'driver'): string {
    return path.join(this.root, side === 'worker' ? 'env' : 'driver-env');
  }
  /** The configuration, start script, logs and scratch files of one JVM. */
  process(name: string): string {
    return path.join(this.root, name);
  }
  profileScript(name: string): string {
    return path.join(this.process(name), PROFILE_SCRIPT);
  }
  recordsScript(name: string): string {
    return path.join(this.process(name), RECORDS_SCRIPT);
  }
  /** Where a TaskManager keeps failed records when its job has no storage. */
  records(name: string): string {
    return path.join(this.process(name), 'records');
  }
  stateScript(name: string): string {
    return path.join(this.process(name), STATE_SCRIPT);
  }
  startScript(name: string): string {
    return path.join(this.process(name), 'start.sh');
  }
}
