// Runs bundles.py in the runtime image.
import path from 'node:path';
import { execa } from 'execa';
import { BUNDLES } from '../../src/formats/defaults.js';
import { runtimeImage } from '../cluster/images.js';

export async function bundles(rounds: number) {
  const program = `--volume=${path.join(import.meta.dirname, 'bundles.py')}:/bundles.py:ro`;
  const command = ['python', '/bundles.py', String(rounds), JSON.stringify(BUNDLES)];
  // Outside a cluster, PyFlink would otherwise run the functions in the driver's process.
  const workers = '--env=_python_worker_execution_mode=process';
  const flags = ['--rm', '--init', '--network=none', '--hostname=localhost', '--log-driver=none', workers, program];
  const { stdout } = await execa({ stderr: 'inherit' })`docker run ${flags} ${await runtimeImage()} ${command}`;
  return JSON.parse(stdout.split('\n').at(-1) ?? '') as object;
}
