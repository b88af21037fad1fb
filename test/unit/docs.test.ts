import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { REASONS } from '../../src/api/failure.js';
import { inProject } from '../support/paths.js';

test('the troubleshooting page lists every reason, and no other', () => {
  const page = readFileSync(inProject('docs/troubleshooting.md'), 'utf8');
  expect([...page.matchAll(/^\| `(\w+)`/gm)].map(([, reason]) => reason)).toEqual(REASONS);
});
