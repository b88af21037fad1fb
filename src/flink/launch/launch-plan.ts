// How one JVM of a job is started: its files, environment and command line. Pods and `pyflinkctl run` share it.
import { isIPv6 } from 'node:net';
import path from 'node:path';
import type { Role } from '../../api/identity.js';
import type { Installation } from '../../formats/installation.js';
import {
  HOLD_KEY,
  PROJECT_VARIABLE,
  projectRoots,
  START_KEY,
  type RunSettings,
  type Workspace,
} from '../../formats/pod-layout.js';
import type { LauncherSettings } from '../../formats/python/driver.js';
import type { SiteVariables } from '../../formats/python/variables.js';
import { flatten } from '../../api/spec/settings.js';
import type { Spec } from '../../api/spec/spec.js';
import { recordsFolder } from '../../formats/state-layout.js';
import { slotsOf } from '../../formats/width.js';
import { isBefore } from '../../values/versions.js';
import { changelogRestore, usesChangelog } from './changelog.js';
import { configurationFile, flinkOptions, type FlinkOptions, type Network } from './configuration.js';
import { javaStart } from './java.js';
import { loggingFiles } from './logging.js';
import { processorsOf } from './memory.js';
import { podPreamble } from './pod-preamble.js';
import { slotSettings } from './slots.js';
import { restoreKeys, restoreSettings, startFile } from './state-options.js';
import { taskPlugin, type TaskPlugin } from './task-plugin.js';
import { workerOpening } from './worker-opening.js';
import { stateReader } from './state-reader.js';
import { workerStart } from './worker-runner.js';
import { pluginFiles, podWatch, workerWatch } from './worker-watch.js';

/** The launcher's report lies in the log folder, from which Flink's REST API serves it to the operator. */
export const DRIVER_REPORT = 'driver-report';
export const DRIVER_STDERR = 'driver-stderr';
/** One paragraph of plain text, written only when a job starts without state and its owner may not expect that. */
export const STATE_WARNING = 'state-warning';
/** A SubmissionReport in JSON. */
export const SUBMISSION_REPORT = 'submission-report';

export interface LaunchInputs {
  spec: Spec;
  installation: Installation;
  workspace: Workspace;
  /** The folder of the Python helpers. */
  helpers: string;
  role: Role;
  /** Tells apart the processes that share a workspace. */
  name: string;
  run: RunSettings;
  network: Network;
  /** Present in a pod. */
  pod?: { name?: string; terminationMessage: string; runFolder: string };
  /** Under `run --watch`: the file in which the launcher gets its orders. */
  orders?: string;
  /** For a JVM with both roles: options that overrule all others, and the TaskManager that the launcher is to start. */
  sharing?: { options: FlinkOptions; taskManager?: LauncherSettings['taskManager'] };
}

export interface LaunchPlan {
  folder: string;
  /** The folders that must be there even if nothing is put in them. */
  emptyFolders: string[];
  /** Contents by absolute path. */
  files: Record<string, string>;
  /** Targets by absolute path. */
  links: Record<string, string>;
  /** Where to write a tar of links to the archives' targets, when the job needs one. */
  archiveLinks?: { file: string; root: string; targets: string[] };
  env: Record<string, string>;
  /** Folders to put in front of those that each variable already holds. */
  searchPaths: Record<string, string[]>;
  /** Lines of shell that run after the variables have been set, and before the command. */
  preamble?: string[];
  workingDirectory: string;
  command: string[];
  /** The arguments in that command by which Flink finds its configuration. */
  configuration: string[];
  /** The commands that run in the background, beside the JVM. */
  companions: string[][];
  /** The files to keep touching, so that the cache entries which the job uses are not removed. */
  cacheMarks: string[];
  /** For a JobManager: the command that `pyflinkctl state` runs, with the same variables as the JVM. */
  stateReader?: string[];
  /** For a JobManager: how to tell that the job has ended, and must not be run again. */
  once?: { report: string; holdFile?: string };
}

const under = (folder: string, files: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [path.join(folder, name), content]));

function launcherSettings(
  { spec, installation, run, network, pod, sharing, orders }: LaunchInputs,
  conf: string,
  logs: string,
): LauncherSettings {
  return {
    program: installation.program,
    // The arguments are not on the command line, where three of Flink's parsers would take some for their own.
    arguments: spec.job.args ?? [],
    workingDirectory: installation.workingDirectory,
    hasProject: installation.project !== undefined,
    // Flink puts its own copy of PyFlink, where it has one, on the driver's path.
    siteFolders: [...installation.driver.siteFolders, path.join(installation.flink.home, 'opt/python')],
    start: path.join(pod?.runFolder ?? conf, START_KEY),
    storage: run.storage,
    run: run.number,
    revision: run.revision,
    flinkVersion: installation.flink.version,
    preflight: run.preflight,
    stagedRestore: run.storage ? restoreSettings(run) : undefined,
    runningJobUrl: run.runningJobUrl,
    hasWorkersPackages: installation.driver.executable === installation.worker.executable,
    slots: slotSettings(spec, run),
    restoreKeys: restoreKeys(installation.flink.version),
    changelog: usesChangelog(spec, installation) ? changelogRestore(run, conf) : undefined,
    orders,
    divertsShutdownHook: !orders && !isBefore(installation.flink.version, '2.3'),
    skipsUpload: !installation.uploadedJar,
    skipsRecords: !!spec.python.skipFailedRecords,
    taskManager: sharing?.taskManager,
    stateWarning: path.join(logs, STATE_WARNING),
    submissionReport: (pod ?? orders) ? path.join(logs, SUBMISSION_REPORT) : undefined,
    restUrl: `http://${isIPv6(network.ownHost) ? `[${network.ownHost}]` : network.ownHost}:${network.ports.rest}`,
    highAvailability: run.cluster !== undefined,
    report: path.join(logs, DRIVER_REPORT),
    counters: path.join(conf, 'planner-counters.json'),
    terminationMessage: pod?.terminationMessage ?? '/dev/null',
    stderr: pod ? undefined : path.join(logs, DRIVER_STDERR),
    secretVariables: (spec.env ?? []).filter(({ valueFrom }) => valueFrom?.secretKeyRef).map(({ name }) => name),
  };
}

function searchPaths({ spec, installation, role, helpers }: LaunchInputs): LaunchPlan['searchPaths'] {
  const { worker, driver, importRoots, project, calls } = installation;
  const { binFolders, siteFolders } = role === 'jobmanager' ? driver : worker;
  // An interpreter that is embedded in the JVM, or that the job names in its code, does not see our venv.
  const outsideVenv = role === 'taskmanager' && (spec.python.executionMode === 'thread' || calls.setsExecutable);
  // The project's root is left out, since a worker process has its working directory on its path already.
  const own = project ? projectRoots(project).slice(1) : [];
  // In thread mode, embedded/sitecustomize.py adds the project, which on PYTHONPATH would hide Python's own modules.
  const folders =
    spec.python.executionMode === 'thread'
      ? [path.join(helpers, 'worker/embedded'), ...siteFolders]
      : [...siteFolders.slice(0, 1), ...own];
  return { PATH: binFolders, PYTHONPATH: [...importRoots, ...(outsideVenv ? folders : [])] };
}

/** What starting Flink's JVM needs in one role alone. */
type RoleParts = Pick<LaunchPlan, 'files' | 'links' | 'env' | 'command' | 'companions' | 'once' | 'stateReader'>;

type Folders = Record<'folder' | 'conf' | 'logs' | 'helpers', string>;

function jobManagerParts(inputs: LaunchInputs, { folder, conf, logs, helpers }: Folders, flags: string[]): RoleParts {
  const { pod, installation } = inputs;
  const settings = path.join(conf, 'launcher.json');
  const launcher = path.join(helpers, 'driver/launcher.py');
  const reader = stateReader(installation, { conf, helpers, tmp: path.join(folder, 'tmp'), launcher: settings }, flags);
  // In a single pod, the TaskManager's monitor reports on the whole container.
  const watch =
    pod && !inputs.sharing ? podWatch(installation.driver.executable, { folder, logs, helpers }) : undefined;
  return {
    stateReader: reader.command,
    files: {
      ...watch?.files,
      ...reader.files,
      [settings]: JSON.stringify(launcherSettings(inputs, conf, logs)),
      ...(!pod && { [path.join(conf, START_KEY)]: startFile(inputs.run) }),
    },
    links: {},
    env: { PYFLINK_UDF_RUNNER_DIR: path.join(installation.worker.pyflink, 'bin') },
    command: ['--job-classname', 'org.apache.flink.client.python.PythonDriver', '-py', launcher, settings],
    companions: watch ? [watch.monitor] : [],
    once: { report: path.join(logs, DRIVER_REPORT), holdFile: pod && path.join(pod.runFolder, HOLD_KEY) },
  };
}

/** What Flink calls the process. */
const idOf = ({ pod, name }: LaunchInputs): string => pod?.name ?? name;

function taskManagerParts(inputs: LaunchInputs, folders: Folders): RoleParts {
  const { spec, installation, network, run, pod } = inputs;
  const workers = workerStart(spec, installation, folders);
  const watch = workerWatch(spec, run, installation, network, folders);
  const rest = { restHost: run.jobManagerHost, restPort: network.ports.rest, taskManager: idOf(inputs) };
  const opening =
    run.preflight && pod
      ? workerOpening(installation, { ...rest, start: path.join(pod.runFolder, START_KEY) }, folders)
      : undefined;
  return {
    files: { ...under(folders.conf, workers.files), ...watch.files, ...opening?.files },
    links: watch.links,
    // Without this, Flink would run Python to find its script, and any output of the interpreter would break that.
    env: { ...watch.env, PYFLINK_UDF_RUNNER_DIR: folders.conf },
    command: [],
    companions: [workers.server, watch.monitor, opening?.opener].filter((command) => command !== undefined),
  };
}

const pluginOf = ({ spec, installation, run, workspace, name }: LaunchInputs, folders: Folders): TaskPlugin =>
  taskPlugin(flatten(spec.flinkConfiguration), {
    ...pluginFiles(folders),
    helpers: folders.helpers,
    warmsBeam: !installation.uploadedJar && spec.python.executionMode !== 'thread',
    recordsFolder: run.storage ? recordsFolder(run.storage) : `file://${workspace.records(name)}`,
  });

export function planLaunch(inputs: LaunchInputs): LaunchPlan {
  const { spec, installation, workspace, role, pod } = inputs;
  const { flink, plugins, calls, worker, project, archiveTargets: targets } = installation;
  const folder = workspace.process(inputs.name);
  const conf = path.join(folder, 'conf');
  const logs = path.join(folder, 'log');
  const pluginFolder = path.join(folder, 'plugins');

  // When the program adds archives, Flink moves workers to another folder. An archive of links brings ours along.
  const archiveLinks =
    calls.addsArchives && targets.length > 0
      ? { file: path.join(folder, 'archives.tar'), root: workspace.work, targets }
      : undefined;
  const processors = pod && processorsOf(spec, slotsOf(spec, inputs.run.parallelism));
  const java = javaStart(spec, role, installation, { conf, logs, tmp: path.join(folder, 'tmp') }, processors);
  const folders = { folder, conf, logs, helpers: inputs.helpers };
  const own = role === 'taskmanager' ? pluginOf(inputs, folders) : undefined;
  const options = {
    ...flinkOptions({ ...inputs, folder, id: idOf(inputs) }),
    ...java.options,
    ...own?.options,
    ...(archiveLinks && { 'python.archives': `file://${archiveLinks.file}#.` }),
    ...inputs.sharing?.options,
  };
  const configuration = configurationFile(options, flink.version);
  // Flink does not look inside a plugin folder that is itself a link, so each JAR gets a link.
  const pluginLinks = Object.entries({ ...plugins, ...own?.plugins }).flatMap(([name, jars]) =>
    jars.map((jar) => [path.join(pluginFolder, name, path.basename(jar)), jar] as const),
  );
  const siteVariables: SiteVariables = {
    PYFLINK_IMPORT_ROOTS: installation.importRoots.join(':'),
    PYFLINK_SHIELDED_MODULES: installation.shielded.join(),
    PYFLINK_HELPERS_DIR: inputs.helpers,
    ...(project && { [PROJECT_VARIABLE]: project }),
  };
  const partsOf = role === 'jobmanager' ? jobManagerParts : taskManagerParts;
  const parts = partsOf(inputs, folders, configuration.flags);
  return {
    ...parts,
    folder,
    emptyFolders: [logs, path.join(folder, 'tmp'), pluginFolder],
    files: {
      ...under(conf, { ...loggingFiles(spec, pod !== undefined), [configuration.name]: configuration.content }),
      ...parts.files,
    },
    links: { ...Object.fromEntries(pluginLinks), ...parts.links },
    archiveLinks,
    env: {
      ...installation.conda?.variables,
      ...installation.user?.variables,
      FLINK_HOME: flink.home,
      FLINK_CONF_DIR: conf,
      FLINK_LOG_DIR: logs,
      FLINK_PLUGINS_DIR: pluginFolder,
      PYTHONUNBUFFERED: '1',
      ...java.env,
      ...parts.env,
      ...siteVariables,
    },
    searchPaths: { ...searchPaths(inputs), ...java.searchPaths },
    preamble: pod && podPreamble(inputs.run.cluster !== undefined, processors),
    workingDirectory: installation.workingDirectory,
    command: [...java.command, ...configuration.flags, ...parts.command],
    configuration: ['--configDir', conf, ...configuration.flags],
    cacheMarks: [
      ...new Set([worker, installation.driver, installation.conda].flatMap((each) => each?.cacheMark ?? [])),
    ],
  };
}
