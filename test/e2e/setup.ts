import { execa } from 'execa';
import { down, isUp, up } from '../cluster/cluster.js';
import { projectRoot } from '../support/paths.js';

/** A cluster that was up before stays up. */
export default async function setup() {
  const wasUp = await isUp();
  await Promise.all([up(), execa({ cwd: projectRoot })`node scripts/build.js`]);
  return wasUp ? undefined : down;
}
