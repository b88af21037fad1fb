import { execa } from 'execa';
import { pyflinkctl } from './cli.js';
import { projectRoot } from './paths.js';

/** Builds the command line, and lets it install PyFlink before the tests all try to. */
export default async function setup() {
  await execa({ cwd: projectRoot })`node scripts/build.js`;
  const { failed, stderr } = await pyflinkctl(['run', '--prepare-only', '-f', 'examples/endless.yaml']);
  if (failed) throw new Error(stderr);
}
