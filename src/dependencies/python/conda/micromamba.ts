// Runs micromamba, apart from every setting and cache that the machine has for it.
import fs from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { JobError } from '../../../api/status/failure.js';
import { isFile } from '../../../system/file-tree.js';
import { lastLines, runToEnd } from '../../../system/subprocess.js';
import { parseJson } from '../../../values/json.js';
import type { Context } from '../../context.js';
import { onPath } from '../../jars/flink-distribution.js';
import { INSTALL_SECONDS } from '../pip/uv.js';

const planned = z.object({ url: z.string(), sha256: z.string().nullish(), md5: z.string().nullish() });
const answerSchema = z.object({
  log_history: z.array(z.object({ level: z.string(), message: z.string() })).default([]),
  actions: z.object({ LINK: z.array(planned).default([]) }).prefault({}),
});

export interface Outcome {
  /** The packages that the environment has, or would have, in the order in which they are installed. */
  packages: z.output<typeof planned>[];
  /** What micromamba said, if it failed. */
  error?: string;
}

/** The operator's image has micromamba beside the agent. Under `pyflinkctl run` it is this machine's. */
function micromambaOf({ helpers, env }: Context): string {
  const [file] = [path.join(helpers, '../micromamba'), ...onPath('micromamba', env), env.MAMBA_EXE ?? ''].filter(
    isFile,
  );
  if (file) return file;
  throw new JobError(
    'InterpreterNotFound',
    "The job's Python comes from conda, and there is no micromamba on the PATH. Install it: https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html",
  );
}

/** Runs `micromamba create`. `settings` go into a file, since a channel's URL may hold a login. */
export async function createEnvironment(
  context: Context,
  args: string[],
  { settings = {}, variables }: { settings?: object; variables?: NodeJS.ProcessEnv } = {},
): Promise<Outcome> {
  const { env, scratch, workspace } = context;
  const file = path.join(scratch, 'mambarc.yaml');
  // With its cache on the same volume as the environment, micromamba links files into place instead of copying them.
  const home = path.join(workspace.root, 'mamba');
  fs.mkdirSync(home, { recursive: true });
  fs.writeFileSync(file, JSON.stringify({ pkgs_dirs: [path.join(home, 'pkgs')], ...settings }), { mode: 0o600 });
  const others = Object.entries(env).filter(([name]) => !/^(MAMBA|CONDA(?!_OVERRIDE_)|XDG_)/.test(name));
  const flags = ['--json', `--rc-file=${file}`, `--root-prefix=${home}`, `--prefix=${workspace.conda}`];
  const { ok, output } = await runToEnd([micromambaOf(context), 'create', ...flags, ...args], {
    timeoutSeconds: INSTALL_SECONDS,
    env: {
      // The solver would choose builds for this node's processor, which another node may lack.
      ...(process.arch === 'x64' && { CONDA_OVERRIDE_ARCHSPEC: 'x86_64' }),
      ...Object.fromEntries(others),
      HOME: home,
      ...variables,
    },
  }).finally(() => {
    fs.rmSync(path.join(home, 'pkgs'), { recursive: true, force: true });
  });
  if (output.includes('No space left on device')) throw Object.assign(new Error(), { code: 'ENOSPC' });
  // A package's install script may print before the answer.
  const answer = parseJson(answerSchema, /^\{$[^]*^\}$/m.exec(output)?.[0] ?? '');
  const said = answer?.log_history.find(({ level }) => ['error', 'critical'].includes(level))?.message;
  return { packages: answer?.actions.LINK ?? [], error: ok ? undefined : (said ?? lastLines(output, 5)) };
}
