import { expect, test } from 'vitest';
import { simulate } from './random-history.js';

const first = Number(process.env.SEED ?? 1);
const count = Number(process.env.HISTORIES ?? (process.env.SEED ? 1 : 2000));

test(`invariants A to D hold in ${count} random histories`, async () => {
  const seen = new Set<string>();
  for (let seed = first; seed < first + count; seed++) {
    const { cluster, status } = await simulate(seed);
    for (const { cause } of cluster.runs.values()) seen.add(cause);
    seen.add(status.phase ?? 'deleted');
  }
  // The histories must reach what they are meant to try.
  const reached = [
    'Upgrade',
    'Rollback',
    'Resume',
    'Recovery',
    'Running',
    'Suspended',
    'Finished',
    'Failed',
    'deleted',
  ];
  expect([...seen]).toEqual(expect.arrayContaining(count >= 1000 ? reached : []));
});
