// A job's Python environment: a fresh venv that sees its interpreter's packages, with the job's packages on top.
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { messageOf } from '../../../api/status/failure.js';
import { digestOf } from '../../../values/digest.js';
import type { FlinkDistribution, PythonEnvironment } from '../../../formats/installation.js';
import type { LockedEnvironment, LockedPackage, Resolved, Side } from '../../../formats/lock.js';
import { listed } from '../../../values/suggest.js';
import { FolderPackages } from '../../cache/folder-packages.js';
import { installThroughCache, isFixed } from '../../cache/packages.js';
import { rememberingPins } from '../../cache/pins.js';
import { resolveThroughCache } from '../../cache/resolutions.js';
import type { Context } from '../../context.js';
import { pyflinkVersionFor } from '../../jars/flink-distribution.js';
import { KeptWheels, type LocalWheel } from '../../kept/wheels.js';
import { lockMismatch } from '../../sources/download.js';
import { isFolder, namesIn } from '../../../system/file-tree.js';
import { checkWorkerImports } from './check-worker.js';
import type { Interpreter } from './interpreter.js';
import { unlessResolvedEarlier, type Dependencies } from '../pip/earlier-resolution.js';
import type { PipInputs } from '../pip/pip-inputs.js';
import { Pip } from '../pip/pip.js';
import { resolveDependencies, resolveOwn, withOwnPackage, type Resolution } from '../pip/resolve.js';
import { installWheels } from '../pip/uv.js';
import type { PyFlink } from '../requirements/own-pyflink.js';
import { normalName } from '../requirements/requirement-line.js';
import { compile, createVenv, linkOldPemja } from './venv.js';

export interface EnvironmentRequest {
  side: Side;
  base: Interpreter;
  flink: FlinkDistribution;
  pipInputs: PipInputs;
  /** Import roots that rank below every package. */
  fallbackRoots: string[];
  /** The places in the pod that hold a Secret's content, or the image's own files. */
  unkeepable: string[];
}

/** Keeps pip from installing apache-flink-libraries, which is 250 MB of JARs that the image already has. */
function markFlinkLibrariesPresent(site: string, version: string): void {
  const folder = path.join(site, `apache_flink_libraries-${version}.dist-info`);
  fs.mkdirSync(folder);
  const metadata = `Metadata-Version: 2.1\nName: apache-flink-libraries\nVersion: ${version}\n`;
  fs.writeFileSync(path.join(folder, 'METADATA'), metadata);
}

/**
 * Installs wheels that lie in the pod. uv needs neither the index nor its Secret for them, which may both be gone.
 * Returns the wheels that uv could not install, as packages for pip.
 */
async function installLocal(context: Context, python: string, wheels: LocalWheel[]): Promise<LockedPackage[]> {
  const files = wheels.map((wheel) => wheel.path);
  try {
    if (files.length > 0) await installWheels(context, python, files);
    return [];
  } catch {
    const asLocal = ({ of: { name, version }, path: file, sha256 }: LocalWheel): LockedPackage => {
      return { name, version, url: pathToFileURL(file).href, direct: true, sha256 };
    };
    return wheels.map(asLocal);
  }
}

/**
 * A package that is built from a folder or a repository is the job's own code, which is checked and never imported
 * ahead. operator_imports.py knows it by its recorded origin, which is a wheel's if it was installed from a kept one.
 */
function recordOrigins(site: string, wheels: LocalWheel[]): void {
  for (const { name, url } of wheels.map(({ of }) => of).filter(({ sha256 }) => !sha256)) {
    const folder = namesIn(site).find((each) => normalName(/^(.*)-.*\.dist-info$/.exec(each)?.[1] ?? '') === name);
    if (folder) fs.writeFileSync(path.join(site, folder, 'direct_url.json'), JSON.stringify({ url, dir_info: {} }));
  }
}

async function resolve(
  context: Context,
  pip: Pip,
  request: EnvironmentRequest,
  { pyflink, folders }: { pyflink: PyFlink; folders?: FolderPackages },
): Promise<Dependencies> {
  const { side, base, pipInputs } = request;
  const resolver = rememberingPins(context, pip, base, pipInputs);
  const afresh = (): Promise<Resolution> => {
    if (pipInputs.project ?? pipInputs.requirements.packages.length > 0) context.progress('Resolving the requirements');
    return resolveDependencies(resolver, base, pyflink);
  };
  const question = { side, base, pipInputs, pyflinkVersion: pyflink.version };
  const throughCache = (): Promise<Resolution> => resolveThroughCache(context, question, afresh);
  const dependencies = await unlessResolvedEarlier(context, pip, question, throughCache);
  const folder = pip.project?.own;
  if (!folder) return dependencies;
  const own =
    folders?.build(pip, folder) ?? resolveOwn(pip, folder, fs.mkdtempSync(path.join(context.scratch, 'built-')));
  return withOwnPackage(dependencies, await own);
}

/** Installs the packages that come from a folder as links to it. Returns the others, which pip is to install. */
async function linkFolders(
  folders: FolderPackages,
  pip: Pip,
  packages: LockedPackage[],
): Promise<{ others: LockedPackage[]; linksFolders?: boolean }> {
  const others: LockedPackage[] = [];
  let linksFolders: boolean | undefined;
  for (const each of packages) {
    const isOfFolder = !isFixed(each) && /^file:[^#]*$/.test(each.url) && isFolder(fileURLToPath(each.url));
    const build = isOfFolder ? await folders.build(pip, fileURLToPath(each.url)) : undefined;
    if (build?.packages.length) folders.install(build);
    else others.push(each);
    if (!isFixed(each)) linksFolders = linksFolders !== false && !!build?.packages.length && !build.isDerived;
  }
  return { others, linksFolders };
}

export interface BuiltEnvironment {
  environment: PythonEnvironment;
  locked: LockedEnvironment;
  resolved?: Resolved;
}

export async function buildEnvironment(context: Context, request: EnvironmentRequest): Promise<BuiltEnvironment> {
  const { side, base, pipInputs } = request;
  const prefix = context.workspace.environment(side);
  const executable = path.join(prefix, 'bin/python');
  const site = createVenv(context, prefix, base, request.fallbackRoots);
  const pyflink = { version: pyflinkVersionFor(request.flink), installed: base.pyflink !== null };
  if (!pyflink.installed) markFlinkLibrariesPresent(site, pyflink.version);

  const earlier = context.lock?.[side];
  const digest = digestOf(base.packages);
  if (earlier && earlier.base !== digest) {
    throw lockMismatch(
      `The packages of ${base.executable} have changed since this revision was locked: the image's tag has moved`,
    );
  }
  // A pod that finds everything in the cache has no need of pip.
  let opened: Promise<Pip> | undefined;
  const pip = (): Promise<Pip> => (opened ??= Pip.open(context, executable, base, pipInputs));
  const folders = context.isLocal ? new FolderPackages(context, { base, prefix, site }) : undefined;
  const resolution: Dependencies = earlier ?? (await resolve(context, await pip(), request, { pyflink, folders }));
  const { packages, warnings = [], resolved } = resolution;
  for (const warning of warnings) context.warn(warning);
  let checking: Promise<void> | undefined;
  const check = (): Promise<void> =>
    (checking ??= checkWorkerImports(context, { ...request, executable, site }, resolution));
  const wheels = new KeptWheels(context, { base, pip, unkeepable: request.unkeepable });
  let linksFolders: boolean | undefined;
  const install = async (asked: LockedPackage[], shared: boolean): Promise<void> => {
    const linked = folders && (await linkFolders(folders, await pip(), asked));
    const some = linked?.others ?? asked;
    linksFolders ??= linked?.linksFolders;
    if (some.length === 0) return;
    context.progress(`Installing ${listed(some.map(({ name, version }) => `${name} ${version}`))}`);
    const local = await wheels.obtain(some);
    const fromOrigins = some.filter((each) => !local.some(({ of }) => of === each));
    const forPip = [...fromOrigins, ...(await installLocal(context, executable, local))];
    if (forPip.length > 0) await (await pip()).install(forPip);
    recordOrigins(site, local);
    // The check takes seconds, so it runs while the packages are compiled and stored. It is awaited further down.
    if (!earlier && some.length === packages.length) check().catch(() => undefined);
    // Python would not check the bytecode of a linked file against the author's edits.
    if (shared || (context.hasWorkers && side === 'worker' && linksFolders === undefined))
      await compile(context, executable, site);
  };
  let cacheMark: string | undefined;
  try {
    if (packages.length > 0) cacheMark = await installThroughCache(context, { prefix, base, packages }, install);
  } catch (error) {
    if (!resolution.isFromEarlierLock) throw error;
    context.warn(
      `The requirements are resolved afresh, since the earlier packages failed to install: ${messageOf(error)}`,
    );
    fs.rmSync(prefix, { recursive: true, force: true });
    return buildEnvironment({ ...context, earlierLock: undefined }, request);
  }
  await wheels.complete(packages);
  // After the packages, or pip could write through these links.
  linkOldPemja(site, base);
  if (!earlier) await check();

  const environment = {
    executable,
    binFolders: [path.dirname(executable), path.dirname(base.executable)],
    siteFolders: [site, ...base.siteFolders],
    pyflink: base.pyflink ?? path.join(site, 'pyflink'),
    cacheMark,
    linksFolders,
  };
  return { environment, locked: { base: digest, packages }, resolved };
}
