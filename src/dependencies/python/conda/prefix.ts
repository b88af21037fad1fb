// Installs a conda environment, once for all the pods that share a cache, and finds the variables that activate it.
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { JobError } from '../../../api/status/failure.js';
import type { CondaPackage } from '../../../formats/lock.js';
import { namesIn } from '../../../system/file-tree.js';
import { lastLines, runToEnd } from '../../../system/subprocess.js';
import type { Context } from '../../context.js';
import { compile } from '../interpreters/venv.js';
import { createEnvironment } from './micromamba.js';
import type { PackageFiles } from './package-files.js';

/** What a shell sets by itself, and what only serves to deactivate an environment. */
const NOT_ACTIVATING = /^(_|PWD|OLDPWD|SHLVL|PATH)$|CONDA_(SET|BACKUP)|CONDA_\w*_BACKUP/;

/** `home` is where the environment is going to lie, since its files hold their own paths. */
async function install(context: Context, packages: CondaPackage[], files: PackageFiles, home?: string): Promise<void> {
  const { workspace, scratch } = context;
  context.progress(`Installing ${packages.length} conda packages`);
  const list = path.join(scratch, 'explicit.txt');
  const urls = (await files.obtain(packages)).map((file) => pathToFileURL(file).href);
  fs.writeFileSync(list, ['@EXPLICIT', ...urls, ''].join('\n'));
  fs.rmSync(workspace.conda, { recursive: true, force: true });
  const moved = home ? [`--relocate-prefix=${home}`] : [];
  const { error } = await createEnvironment(context, ['--offline', '--no-pyc', `--file=${list}`, ...moved]);
  if (error !== undefined) {
    const message = `The conda packages could not be installed: ${lastLines(error, 1).trim()}. Use another version of that package.`;
    throw new JobError('PackageBuildFailed', message, { traceback: error });
  }
  // Pods cannot write to the cache, and the bytecode that packages bring holds only for their files' first times.
  if (home) await compile(context, path.join(workspace.conda, 'bin/python'), path.join(workspace.conda, 'lib'), ['-f']);
}

/** Puts the environment at `workspace.conda`. Returns the mark of the cache's entry, if that is a link to one. */
export async function installPrefix(
  context: Context,
  packages: CondaPackage[],
  files: PackageFiles,
): Promise<string | undefined> {
  const { cache, workspace } = context;
  const identity = { conda: packages.map(({ sha256 }) => sha256), cache: cache?.root };
  const entry = await cache?.obtainInPlace(identity, async (home) => {
    await install(context, packages, files, home);
    return { path: workspace.conda, details: null };
  });
  if (!entry) {
    await install(context, packages, files);
    return undefined;
  }
  fs.rmSync(workspace.conda, { recursive: true, force: true });
  fs.symlinkSync(entry.path, workspace.conda);
  return entry.mark;
}

/** The variables that `conda activate` would add, such as GDAL_DATA. One that the job has already keeps its value. */
export async function activation({ workspace, env, scratch, warn }: Context): Promise<Record<string, string>> {
  const folder = path.join(workspace.conda, 'etc/conda/activate.d');
  const scripts = namesIn(folder)
    .filter((name) => name.endsWith('.sh'))
    .map((name) => path.join(folder, name));
  const own = { CONDA_PREFIX: workspace.conda };
  if (scripts.length === 0) return own;
  const file = path.join(scratch, 'activated');
  const PATH = `${workspace.conda}/bin:${env.PATH ?? ''}`;
  const { ok, output } = await runToEnd(
    ['bash', '-c', 'for script; do . "$script"; done; env -0 >"$0"', file, ...scripts],
    {
      env: { ...env, ...own, PATH },
    },
  );
  if (!ok)
    warn(
      `The conda environment could not be activated (${lastLines(output, 1)}), so its packages may miss their data.`,
    );
  const entries = (ok ? fs.readFileSync(file, 'utf8') : '').split('\0').map((entry) => entry.split(/=(.*)/s, 2));
  const added = entries.filter(([name = '']) => /^\w+$/.test(name) && !(name in env) && !NOT_ACTIVATING.test(name));
  return { ...(Object.fromEntries(added) as Record<string, string>), ...own };
}
