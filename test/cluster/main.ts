import { ExecaError } from 'execa';
import { down, up } from './cluster.js';
import { SetupError } from './host.js';
import { binFolder, kubeconfigFile } from './tools.js';

const commands: Record<string, () => Promise<string>> = {
  up: async () => {
    await up();
    return `The cluster is up. To use it:\n  export KUBECONFIG=${kubeconfigFile} PATH=${binFolder}:$PATH`;
  },
  down: async () => {
    await down();
    return 'The cluster is down.';
  },
};

try {
  const command = commands[process.argv[2] ?? ''];
  if (!command) throw new SetupError(`Give one of: ${Object.keys(commands).join(', ')}.`);
  console.log(await command());
} catch (error) {
  console.error(error instanceof SetupError || error instanceof ExecaError ? error.message : error);
  process.exit(1);
}
