import type { Inputs, Workspace } from '../formats/pod-layout.js';
import type { Lock } from '../formats/lock.js';
import type { Interpreter } from '../formats/python/checks.js';
import type { Redactor } from '../messages/redact.js';
import type { Revision } from '../formats/revision.js';
import type { Cache } from './cache/store.js';
import type { Keeper } from './kept/keeper.js';
import type { PackageFolder } from './python/pip/package-folder.js';

/** What every step of the materialiser works with. */
export interface Context {
  revision: Revision;
  /** Absent while the revision is being prepared. In later pods, every source and package must match it. */
  lock?: Lock;
  /** In a prepare pod: the lock of the job's revision before this one. */
  earlierLock?: Lock;
  /** Waits for the lock, in a pod that may start before its revision has been prepared. */
  comingLock?: () => Promise<Lock>;
  /** A requirements.cacheDir that is used where it lies. `workAhead` hashes it while the pod waits for its lock. */
  packageFolder?: PackageFolder;
  /** What probe.py found for each of the image's interpreters, by path. Undefined for one that does not run. */
  imageProbes?: Map<string, Promise<Interpreter | undefined>>;
  /** The uid of the resource, in a prepare pod. */
  jobId?: string;
  /** In a prepare pod: the platform's `sourceHosts`, for the conda channels that only the job's files name. */
  allowedHosts?: string[];
  inputs: Inputs;
  workspace: Workspace;
  /** The folder of the Python helpers. */
  helpers: string;
  /** The folder that install_pip.py filled. */
  pip: string;
  /** A folder for files that must not outlive this step or reach the shared volume, such as credentials. */
  scratch: string;
  cache?: Cache;
  /** In a prepare pod: copies the dependencies into the job's storage. */
  keeper?: Keeper;
  /** Whether this pod's own workers import the packages, which makes it worth compiling them ahead. */
  hasWorkers?: boolean;
  /** For `pyflinkctl run`: the author's folder, which stands in for python.project. */
  localProject?: string;
  /** For `pyflinkctl run`, whose workspace lies in another folder each time. */
  isLocal?: boolean;
  env: NodeJS.ProcessEnv;
  redactor: Redactor;
  progress: (message: string) => void;
  warn: (message: string) => void;
}

export const RESOLVE_AFRESH = 'Restore it, or change spec.restartNonce to resolve the dependencies afresh.';
