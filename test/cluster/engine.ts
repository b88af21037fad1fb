// The Docker engine: the one that is running, or else a private one whose containers have no way out.
import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, openSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { execa } from 'execa';
import { testCache } from '../support/paths.js';
import { eventually } from '../support/wait.js';
import { installCommand, needRoot, SetupError, step } from './host.js';

const runFolder = '/run/pyflink-test-docker';
const pidFile = path.join(runFolder, 'docker.pid');
const privateHost = `unix://${runFolder}/docker.sock`;

const answers = async (env = {}) => !(await execa({ env, reject: false })`docker version`).failed;

/** Points Docker clients at an engine that is already running. Says whether there is one. */
export async function findEngine() {
  if (!(await answers({ DOCKER_HOST: privateHost }))) return answers();
  process.env.DOCKER_HOST = privateHost;
  // Debian's engine is older than buildx.
  process.env.DOCKER_BUILDKIT = '0';
  return true;
}

export async function startEngine() {
  if (await findEngine()) return;
  needRoot('No Docker engine answers, and starting one', 'start Docker first');
  await installCommand('dockerd', 'docker.io');
  await installCommand('iptables', 'iptables');
  await step('Starting a Docker engine', async () => {
    const log = path.join(testCache, 'dockerd.log');
    mkdirSync(testCache, { recursive: true });
    rmSync(pidFile, { force: true });
    mkdirSync(runFolder, { recursive: true });
    const output = openSync(log, 'w');
    const flags = [
      `--host=${privateHost}`,
      `--pidfile=${pidFile}`,
      `--exec-root=${runFolder}/exec`,
      `--data-root=${path.join(testCache, 'docker')}`,
      '--ip=127.0.0.1',
      '--ip-forward=false',
      '--ip-masq=false',
      '--iptables=false',
    ];
    spawn('dockerd', flags, { detached: true, stdio: ['ignore', output, output] }).unref();
    await eventually(async () => {
      if (!(await findEngine())) throw new SetupError(`The Docker engine did not start. See ${log}.`);
    }, 120);
  });
}

/** Stops the private engine. Any other is left alone. */
export async function stopEngine() {
  if (process.env.DOCKER_HOST !== privateHost) return;
  process.kill(Number(readFileSync(pidFile, 'utf8')), 'SIGTERM');
  await eventually(() => {
    if (existsSync(pidFile)) throw new SetupError('The Docker engine did not stop.');
  }, 120);
}
