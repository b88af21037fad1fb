// How one JVM of a job is started: its files, environment and command line. Pods and `pyflinkctl run` share it.
import path from 'node:path';
import type { Role } from '../api/identity.js';
import type { Installation } from '../api/installation.js';
import type { RunSettings, Workspace } from '../api/layout.js';
import type { Spec } from '../api/spec.js';
import { configurationFile, flinkOptions, type Network } from './configuration.js';
import { loggingFiles } from './logging.js';
import { restoreSettings } from './state-options.js';

/** In the log folder, which Flink's REST API serves. That is how the operator reads it. */
export const DRIVER_REPORT = 'driver-report';
export const DRIVER_STDERR = 'driver-stderr';

/** What Flink needs of Java 17 and later. Its own list is in the configuration file that ours replaces. */
const JAVA_MODULE_OPTIONS = [
  '-XX:+IgnoreUnrecognizedVMOptions',
  ...['java.base/sun.net.util', 'java.rmi/sun.rmi.registry', 'java.security.jgss/sun.security.krb5'].map(
    (name) => `--add-exports=${name}=ALL-UNNAMED`,
  ),
  ...['java.io', 'java.lang', 'java.lang.reflect', 'java.net', 'java.nio', 'java.text', 'java.time', 'java.util']
    .concat('java.util.concurrent', 'java.util.concurrent.atomic', 'java.util.concurrent.locks', 'sun.nio.ch')
    .map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
];

/** The JobManager handles no records, so it gains more from a quick start than from optimised code. */
const QUICK_COMPILER = '-XX:TieredStopAtLevel=1';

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
  pod?: { name?: string; terminationMessage: string; holdFile: string };
}

export interface LaunchPlan {
  folder: string;
  /** Contents by absolute path. */
  files: Record<string, string>;
  /** Targets by absolute path. */
  links: Record<string, string>;
  /** Where to write a tar of links to the archives' targets, when the job needs one. */
  archiveLinks?: string;
  env: Record<string, string>;
  /** Folders to put in front of those that each variable already holds. */
  searchPaths: Record<string, string[]>;
  workingDirectory: string;
  command: string[];
  /** For a JobManager: how to tell that the job has ended, and must not be run again. */
  once?: { report: string; holdFile?: string };
}

const under = (folder: string, files: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [path.join(folder, name), content]));

function launcherSettings({ spec, installation, workspace, run, pod }: LaunchInputs, logs: string): object {
  return {
    program: installation.program,
    // Not on the command line, where three of Flink's parsers would take their pick.
    arguments: spec.job.args ?? [],
    workingDirectory: workspace.work,
    restore: restoreSettings(run, installation.flink.version),
    highAvailability: run.cluster !== undefined,
    report: path.join(logs, DRIVER_REPORT),
    terminationMessage: pod?.terminationMessage ?? '/dev/null',
    stderr: pod ? undefined : path.join(logs, DRIVER_STDERR),
    secretVariables: (spec.env ?? []).filter(({ valueFrom }) => valueFrom?.secretKeyRef).map(({ name }) => name),
  };
}

function searchPaths({ spec, installation, role }: LaunchInputs): LaunchPlan['searchPaths'] {
  const { worker, driver, importRoots, calls } = installation;
  const { binFolders, siteFolders } = role === 'jobmanager' ? driver : worker;
  // An interpreter that is embedded in the JVM, or that the job names in its code, does not see our venv.
  const outsideVenv = role === 'taskmanager' && (spec.python.executionMode === 'thread' || calls.setsExecutable);
  const packages = spec.python.executionMode === 'thread' ? siteFolders : siteFolders.slice(0, 1);
  return { PATH: binFolders, PYTHONPATH: [...importRoots, ...(outsideVenv ? packages : [])] };
}

export function planLaunch(inputs: LaunchInputs): LaunchPlan {
  const { spec, installation, workspace, role, pod } = inputs;
  const { flink, plugins, calls, worker } = installation;
  const folder = workspace.process(inputs.name);
  const [conf, logs, pluginFolder] = [
    path.join(folder, 'conf'),
    path.join(folder, 'log'),
    path.join(folder, 'plugins'),
  ];
  const settings = path.join(conf, 'launcher.json');

  // With archives of its own, Flink moves workers to a folder of its own. The links bring ours along.
  const archiveLinks =
    calls.addsArchives && spec.python.archives?.length ? path.join(folder, 'archives.tar') : undefined;
  const options = {
    ...flinkOptions({ ...inputs, folder, id: pod?.name ?? inputs.name }),
    ...(archiveLinks && { 'python.archives': `file://${archiveLinks}#.` }),
  };
  const configuration = configurationFile(options, flink.version);

  const driver = [
    '--job-classname',
    'org.apache.flink.client.python.PythonDriver',
    '-py',
    path.join(inputs.helpers, 'launcher.py'),
    settings,
  ];
  const script = path.join(flink.home, 'bin', role === 'jobmanager' ? 'standalone-job.sh' : 'taskmanager.sh');
  return {
    folder,
    files: under(conf, {
      ...loggingFiles(spec, pod !== undefined),
      [configuration.name]: configuration.content,
      [path.basename(settings)]: JSON.stringify(launcherSettings(inputs, logs)),
    }),
    // Flink does not look inside a plugin folder that is itself a link.
    links: Object.fromEntries(
      Object.entries(plugins).flatMap(([name, jars]) =>
        jars.map((jar) => [path.join(pluginFolder, name, path.basename(jar)), jar]),
      ),
    ),
    archiveLinks,
    env: {
      FLINK_HOME: flink.home,
      FLINK_CONF_DIR: conf,
      FLINK_LOG_DIR: logs,
      FLINK_PLUGINS_DIR: pluginFolder,
      JVM_ARGS: [
        ...JAVA_MODULE_OPTIONS,
        `-Djava.io.tmpdir=${path.join(folder, 'tmp')}`,
        ...(role === 'jobmanager' ? [QUICK_COMPILER] : []),
      ].join(' '),
      PYTHONUNBUFFERED: '1',
      // Spares a probe that any noise from the interpreter's start would break.
      PYFLINK_UDF_RUNNER_DIR: path.join(worker.pyflink, 'bin'),
    },
    searchPaths: searchPaths(inputs),
    workingDirectory: workspace.work,
    command: ['bash', script, 'start-foreground', ...configuration.flags, ...(role === 'jobmanager' ? driver : [])],
    once: role === 'jobmanager' ? { report: path.join(logs, DRIVER_REPORT), holdFile: pod?.holdFile } : undefined,
  };
}
