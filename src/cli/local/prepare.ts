// For `pyflinkctl run`: what the agent does in a job's pods, in a temporary folder of this machine.
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { JobError, type Failure } from '../../api/status/failure.js';
import type { Installation } from '../../formats/installation.js';
import { CacheFolders, Inputs, Workspace, type RunSettings } from '../../formats/pod-layout.js';
import type { Lock } from '../../formats/lock.js';
import { Redactor } from '../../messages/redact.js';
import { decodeFailure, decodePrepared } from '../../formats/report.js';
import type { Source } from '../../api/spec/source.js';
import type { Spec } from '../../api/spec/spec.js';
import { startGuarded } from '../../system/subprocess.js';
import { attempt } from '../../values/attempt.js';
import { sizeOf } from '../flink-run/code-files.js';
import type { FlinkCommand } from '../flink-run/flags.js';
import { checked, givenJob, type GivenJob, type JobOptions } from '../flink-run/job.js';
import { ROOM_IN_CONFIGMAPS, zipOf, type Store } from '../flink-run/local-code.js';
import { releasedJars } from '../flink-run/released-jars.js';
import { temporaryFolder, type Host } from '../host.js';
import { revisionIn } from '../render.js';
import type { LocalLaunch } from './flink-processes.js';
import { variablesOf, writeInputs } from './inputs.js';
import { namedPaths, withOwnFiles } from './own-files.js';
import { LOOPBACK } from './ports.js';
import { cacheFolder, chooseRuntime, flinkAskedFor, type LocalRuntime } from './runtime.js';

export interface RunOptions extends JobOptions {
  flinkVersion?: string;
  prepareOnly?: boolean;
  profile?: string;
  watch?: boolean;
}

export interface PreparedJob {
  name: string;
  lock: Lock;
  /** The temporary folder, and the author's project if there is one. */
  folder: string;
  project?: string;
  launch: LocalLaunch;
  /** Masks credentials in a message, and names the user's own files. */
  forUser: (text: string) => string;
}

const CACHE_BYTES = 10 * 1024 ** 3;

/** These variables would show the job this machine's own Flink or Python packages, which no pod would have. */
const FOREIGN_VARIABLE = /^(_?FLINK_|PYFLINK_(?!CACHE)|PYTHON(PATH|HOME)$|VIRTUAL_ENV$)/;

const byUrl = (file: string): Source => ({ url: pathToFileURL(file).href });

/** The Store for `run`. Files stay where they are, but a folder is zipped, to hold only what `submit` would send. */
const filesInPlace = (env: NodeJS.ProcessEnv): Store => ({
  file: byUrl,
  folder: async (folder) => byUrl(await zipOf(folder)),
  project: ({ root }) => byUrl(`${root}/`),
  // The repository is asked only when its answer decides what `submit` would leave out.
  released: async (files) => {
    const fits = files.reduce((sum, file) => sum + sizeOf(file), 0) <= ROOM_IN_CONFIGMAPS;
    const released = await releasedJars(fits || files.length === 1 ? [] : files, env);
    return new Map([...released.keys()].map((file) => [file, byUrl(file)]));
  },
  room: () => ROOM_IN_CONFIGMAPS,
});

function jobEnvironment(host: Host, runtime: LocalRuntime, folder: string): NodeJS.ProcessEnv {
  return {
    PIP_CACHE_DIR: path.join(cacheFolder(host.env), 'pip-cache'),
    ...Object.fromEntries(Object.entries(host.env).filter(([name]) => !FOREIGN_VARIABLE.test(name))),
    PATH: `${runtime.bin}${path.delimiter}${host.env.PATH ?? ''}`,
    FLINK_HOME: runtime.flinkHome,
    TMPDIR: folder,
  };
}

function localRun({ job, storage }: Spec, folder: string): RunSettings {
  return {
    number: 1,
    parallelism: job.parallelism,
    jobManagerHost: LOOPBACK,
    storage: storage && pathToFileURL(path.join(folder, 'state')).href,
    checkpointInterval: storage?.checkpointInterval,
    restore: { folders: [], sinceRun: 1, path: job.initialSavepointPath, initial: true },
    allowNonRestoredState: job.allowNonRestoredState,
  };
}

/** Runs one step of the agent, and returns its stdout. `report` is the file in which the agent describes a failure. */
async function runAgent(args: string[], report: string, env: NodeJS.ProcessEnv, host: Host): Promise<string> {
  const command = [process.execPath, path.join(host.tool, 'agent.mjs'), ...args, `--report=${report}`, '--quiet'];
  const { child, ended } = startGuarded(command, { env });
  const chunks: Buffer[] = [];
  child.stdout.on('data', (chunk: Buffer) => chunks.push(chunk));
  child.stderr.pipe(host.terminal.stderr, { end: false });
  const code = await ended;
  if (code === 0) return Buffer.concat(chunks).toString();
  const failure = fs.existsSync(report) ? decodeFailure(fs.readFileSync(report, 'utf8')) : undefined;
  if (failure) throw new JobError(failure.reason, failure.message, failure);
  throw new Error(`The agent exited with code ${code}`);
}

export const errorFor = ({ reason, message, traceback }: Failure, forUser: PreparedJob['forUser']): JobError =>
  new JobError(reason, forUser(message), { traceback: traceback && forUser(traceback) });

/** With these flags the agent installs nothing twice. Without a cache that can be made, it does its work afresh. */
function cacheFlags({ env }: Host): string[] {
  const { root, entries, used } = new CacheFolders(path.join(cacheFolder(env), 'packages'));
  const isThere = [entries, used].every((folder) => attempt(() => fs.mkdirSync(folder, { recursive: true }) ?? folder));
  return ['--local', ...(isThere ? [`--cache=${root}`, `--cache-bytes=${CACHE_BYTES}`] : [])];
}

async function prepareOnce(given: GivenJob, origins: string[], options: RunOptions, host: Host): Promise<PreparedJob> {
  const { draft, manifests, secret, local } = given;
  const job = checked(draft);
  if (secret) manifests.secrets.set(secret.name, { data: secret.variables });
  const { terminal, tool } = host;
  // The revision has no storage, so that a local run never writes among the state of the job in the cluster.
  const revision = revisionIn({ ...job, spec: { ...job.spec, storage: undefined } }, manifests.configMaps);
  const variables = variablesOf(job, manifests);
  const runtime = await chooseRuntime(host, options.flinkVersion, job.spec, local.requirements);

  const folder = temporaryFolder();
  const inputs = new Inputs(path.join(folder, 'inputs'));
  const workspace = new Workspace(path.join(folder, 'job'));
  const env = { ...jobEnvironment(host, runtime, folder), ...variables };
  const redactor = new Redactor(job.spec);
  redactor.learnNamed(variables);
  const forUser = (text: string): string => withOwnFiles(redactor.text(text), workspace, origins);
  const flags = [`--workspace=${workspace.root}`, `--inputs=${inputs.root}`, `--pip=${runtime.pip}`];
  // With this role, packages are compiled ahead, so that their SyntaxWarnings stay out of the job's output.
  if (!options.prepareOnly) flags.push('--role=taskmanager', ...cacheFlags(host));
  if (local.project) flags.push(`--project=${local.project}`);
  const step = (name: string): Promise<string> =>
    runAgent([name, ...flags], path.join(folder, 'failure'), env, host).catch((error: unknown) => {
      throw error instanceof JobError ? errorFor(error.failure, forUser) : error;
    });

  writeInputs(inputs, revision, manifests);
  await step('fetch');
  const { lock } = decodePrepared(await step('prepare')) ?? {};
  if (!lock) throw new Error('The agent gave no lock');
  const { name } = job.metadata;
  terminal.say(`Prepared ${name} for Flink ${lock.runtime.flinkVersion} and Python ${lock.runtime.pythonVersion}`);
  if (job.spec.storage && !options.prepareOnly)
    terminal.say('Checkpoints go to a temporary folder here, and not to spec.storage');
  const launch = {
    // Metrics are off, since Flink's reporter would listen on more than loopback.
    spec: { ...job.spec, flinkConfiguration: revision.spec.flinkConfiguration, metrics: false },
    run: localRun(job.spec, folder),
    installation: JSON.parse(fs.readFileSync(workspace.installation, 'utf8')) as Installation,
    workspace,
    helpers: path.join(tool, 'python'),
    env,
  };
  return { name, lock, folder, project: local.project, launch, forUser };
}

/** Throws a JobError when the job's dependencies fail. */
export async function prepareLocally(command: FlinkCommand, options: RunOptions, host: Host): Promise<PreparedJob> {
  const where = { store: filesInPlace(host.env), note: host.terminal.say, env: host.env, inPlace: true };
  const job = await givenJob(command, options, where);
  const origins = namedPaths(command, options);
  try {
    return await prepareOnce(job, origins, options, host);
  } catch (error) {
    // A manifest's requirements can be read only after the fetch. If they pin another Flink, start again with that one.
    const flinkVersion = options.flinkVersion === undefined ? flinkAskedFor(error, host) : undefined;
    if (!flinkVersion) throw error;
    return prepareOnce(job, origins, { ...options, flinkVersion }, host);
  }
}
