import { down, isUp, up } from '../cluster/cluster.js';

/** A cluster that was up before stays up. */
export default async function setup() {
  const wasUp = await isUp();
  await up();
  return wasUp ? undefined : down;
}
