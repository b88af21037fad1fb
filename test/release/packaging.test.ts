// pyflinkctl, installed outside the checkout.
import path from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { cachedFolder } from '../support/cache.js';
import { udfProgram } from '../support/manifests.js';
import { projectRoot } from '../support/paths.js';
import { scratch } from '../support/scratch.js';

async function pathWithNode(major: number) {
  const name = `node-linux-${process.arch}`;
  const folder = await cachedFolder(
    `node-${major}`,
    (cwd) => execa({ cwd })`npm install --prefix . --ignore-scripts --no-bin-links ${name}@${major}`,
  );
  return `${path.join(folder, 'node_modules', name, 'bin')}:${process.env.PATH ?? ''}`;
}

const SOURCES = {
  'npm pack': async () => {
    const folder = scratch();
    const { stdout } = await execa({ cwd: projectRoot })`npm pack --silent --pack-destination ${folder}`;
    return path.join(folder, stdout);
  },
  // It is the last commit that is installed.
  'a git URL': () => Promise.resolve(`git+file://${projectRoot}`),
};

test.each([20, 24].flatMap((major) => Object.entries(SOURCES).map(([name, source]) => [major, name, source] as const)))(
  'on Node %d, from %s, it runs a job',
  async (major, _, source) => {
    const cwd = scratch({ 'main.py': udfProgram('return "installed"') });
    const run = execa({ cwd, env: { PATH: `${cwd}/bin:${cwd}/node_modules/.bin:${await pathWithNode(major)}` } });
    // One Node installs globally, and the other into a project.
    await run`npm install --prefix ${cwd} --global=${String(major === 20)} ${await source()}`;
    expect((await run`node --version`).stdout).toMatch(`v${major}.`);
    expect((await run`kubectl-pyflink --version`).stdout).toMatch(/^\d+\.\d+\.\d+$/);
    const { stdout, stderr } = await run`pyflinkctl run -py main.py`;
    expect([stdout, stderr.includes('(node:')]).toEqual(['+I[installed]', false]);
  },
);
