import { realpathSync } from 'node:fs';
import { onPath } from '../../src/dependencies/jars/flink-distribution.js';

/** This machine's micromamba. */
export function micromamba() {
  const [file] = onPath('micromamba', process.env);
  if (!file) throw new Error('The tests need micromamba 2 on the PATH. Install it.');
  return realpathSync(file);
}
