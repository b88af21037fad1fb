// Runs one of the launch plan's scripts in a pod's main container, as kubectl exec would.
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { Exec } from '@kubernetes/client-node/dist/exec.js';
import { MAIN_CONTAINER } from '../../api/identity.js';
import type { Cluster } from './connection.js';
import { tunnelFailure, type Tunnel } from './forward.js';

const NO_SCRIPT = 66;

/** The pod lacks the script, since an earlier release of the operator started it. */
export class NoScript extends Error {}

export class ExecForbidden extends Error {}

interface ScriptRun {
  script: string;
  args?: string[];
  /** The script's stdin stays open after this, since closing it would close the whole tunnel on older clusters. */
  input?: string;
  timeoutMs: number;
  /** Hangs up early, which is no failure. */
  signal?: AbortSignal;
  onLine: (line: string) => void;
}

export async function runScript({ config, namespace }: Cluster, pod: string, run: ScriptRun): Promise<void> {
  const stdout = new PassThrough();
  const stderr = new PassThrough();
  const stdin = run.input === undefined ? null : new PassThrough();
  stdin?.write(run.input);
  let errors = '';
  let outcome = 'the connection was closed';
  const lines = createInterface(stdout).on('line', run.onLine);
  const allRead = once(lines, 'close');
  stderr.on('data', (chunk: Buffer) => (errors = (errors + chunk.toString()).slice(-500)));
  const shell = `[ -e "$0" ] || exit ${NO_SCRIPT}; exec /bin/sh "$0" "$@"`;
  const command = ['/bin/sh', '-c', shell, run.script, ...(run.args ?? [])];
  const tunnel = (await new Exec(config)
    .exec(namespace, pod, MAIN_CONTAINER, command, stdout, stderr, stdin, false, ({ status, message = '' }) => {
      outcome = status === 'Success' ? '' : message;
    })
    .catch((error: unknown) => {
      const cause = tunnelFailure(error);
      if (!cause.includes('403')) throw new Error(cause);
      throw new ExecForbidden('you may not use pods/exec here, which the role edit allows');
    })) as Tunnel;
  const hangUp = (): void => {
    outcome = '';
    tunnel.close();
  };
  if (run.signal?.aborted) hangUp();
  run.signal?.addEventListener('abort', hangUp);
  try {
    await once(tunnel, 'close', { signal: AbortSignal.timeout(run.timeoutMs) });
  } finally {
    tunnel.close();
    stdout.end();
  }
  await allRead;
  if (new RegExp(`\\b${NO_SCRIPT}\\b`).test(outcome))
    throw new NoScript('an earlier release of the operator started it, so run pyflinkctl restart first');
  if (outcome) throw new Error(errors.trim() || outcome);
}
