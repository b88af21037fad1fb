// What the agent does in a job's pods, and on this machine for `pyflinkctl run`.
import fs from 'node:fs';
import path from 'node:path';
import type { Role } from '../api/identity.js';
import { PORTS, RUN_KEY, type RunSettings } from '../formats/pod-layout.js';
import { encodePrepared } from '../formats/report.js';
import { publicUrl } from '../messages/redact.js';
import { fetchesOnlyFrozen } from '../dependencies/ahead.js';
import type { Context } from '../dependencies/context.js';
import { fetchSources, type Placed } from '../dependencies/files/fetch.js';
import type { Kept } from '../dependencies/kept/keeper.js';
import { namesIn } from '../system/file-tree.js';
import { runToEnd } from '../system/subprocess.js';
import { materialise } from '../dependencies/materialise.js';
import { planPod } from '../flink/launch/single-jvm.js';
import { writeLaunchPlan } from '../flink/launch/start-script.js';
import { checkMemory, checkStorage, withTaskSizes } from './checks.js';

const readJson = (file: string): unknown => JSON.parse(fs.readFileSync(file, 'utf8'));

interface Handover {
  placed: Placed[];
  /** In a prepare pod. */
  kept?: Kept;
  /** Everything in the workspace when `fetch` had finished. */
  entries: string[];
}

function removeAllBut(folder: string, kept: string[]): void {
  for (const name of namesIn(folder).filter((each) => !kept.includes(each))) {
    fs.rmSync(path.join(folder, name), { recursive: true, force: true });
  }
}

/** cp takes a fifth of Node's time. If cp fails, Node tries again, since its errors tell a full disk apart. */
async function copy(from: string, to: string): Promise<void> {
  if (fs.statSync(from).isFile()) return fs.promises.copyFile(from, to);
  const { ok } = await runToEnd(['/bin/cp', '-RP', '--preserve=mode', from, to], { env: {} });
  if (!ok) await fs.promises.cp(from, to, { recursive: true });
}

/** Leaves Node, the agent, pip, uv and micromamba on the pod's volume, for the containers of the job's image. */
async function shareTool(from: string, { workspace: { tool } }: Context): Promise<void> {
  const names = namesIn(from).filter((name) => name !== 'operator.mjs');
  fs.mkdirSync(tool, { recursive: true });
  await Promise.all([
    copy(process.execPath, path.join(tool, 'node')),
    ...names.map((name) => copy(path.join(from, name), path.join(tool, name))),
  ]);
}

/** Frozen sources are fetched without waiting for the lock, so that the next container can start and wait instead. */
async function fetchOwn(context: Context): Promise<Placed[]> {
  const goesAhead = fetchesOnlyFrozen(context.revision) && !fs.existsSync(context.inputs.lockFile);
  return fetchSources({ ...context, lock: goesAhead ? undefined : await context.comingLock?.() }, 'operator');
}

/** Runs in the operator's image. It first clears the workspace, where a restarted container finds its old files. */
export async function fetchStep(context: Context, toolFolder?: string): Promise<void> {
  const { workspace } = context;
  removeAllBut(workspace.root, []);
  const [, placed] = await Promise.all([toolFolder && shareTool(toolFolder, context), fetchOwn(context)]);
  const entries = [...namesIn(workspace.root), path.basename(workspace.handover)];
  fs.writeFileSync(
    workspace.handover,
    JSON.stringify({ placed, kept: context.keeper?.kept, entries } satisfies Handover),
  );
}

function takeOver({ workspace, keeper }: Context): Placed[] {
  const { placed, kept, entries } = readJson(workspace.handover) as Handover;
  if (kept) keeper?.takeOver(kept);
  removeAllBut(workspace.root, entries);
  return placed;
}

/** Runs in the job's image, in a prepare pod or a trial pod. Returns the log line that carries the lock. */
export async function prepareStep(context: Context): Promise<string> {
  const warnings: string[] = [];
  const warn = (message: string): void => {
    warnings.push(context.redactor.text(message));
    context.warn(message);
  };
  const { installation, lock } = await materialise({ ...context, warn }, takeOver(context));
  await checkMemory({ ...context, warn }, installation.flink);
  checkStorage(context.revision.spec);
  fs.writeFileSync(context.workspace.installation, JSON.stringify(await withTaskSizes(context, installation)));
  const { keeper, revision } = context;
  for (const url of revision.spec.classpaths?.filter((each) => !each.startsWith('file:')) ?? [])
    keeper?.relyOn(publicUrl(url), 'Flink itself reads spec.classpaths. List the JAR in spec.jars instead');
  for (const warning of keeper?.kept.warnings ?? []) warn(warning);
  await keeper?.tidy(context.progress);
  return encodePrepared({ lock: { ...lock, ...keeper?.locked }, warnings, cache: context.cache?.use });
}

/** Runs in the job's image before each JobManager and TaskManager. */
export async function installStep(context: Context, role: Role, terminationMessage: string): Promise<void> {
  const { revision, workspace, inputs, helpers, env } = context;
  const run = readJson(path.join(inputs.run, RUN_KEY)) as RunSettings;
  const { installation } = await materialise(context, takeOver(context), run.restore);
  const ownHost = env.POD_IP ?? '';
  const plan = planPod({
    spec: revision.spec,
    installation: await withTaskSizes(context, installation),
    workspace,
    helpers,
    role,
    nameOf: (each) => each,
    run,
    network: { ownHost, bindHost: ownHost.includes(':') ? '::' : '0.0.0.0', ports: PORTS },
    pod: { terminationMessage, runFolder: inputs.run, name: env.POD_NAME },
  });
  writeLaunchPlan(plan, workspace.startScript(role));
}
