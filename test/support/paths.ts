import { homedir } from 'node:os';
import path from 'node:path';

export const projectRoot = path.resolve(import.meta.dirname, '../..');

/** What tests build or download is kept here, outside the checkout, so that only the first run pays. */
export const testCache = path.join(
  process.env.XDG_CACHE_HOME ?? path.join(homedir(), '.cache'),
  'pyflink-operator-tests',
);

export const inProject = (...parts: string[]) => path.join(projectRoot, ...parts);
