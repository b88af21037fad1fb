import { expect, test } from 'vitest';
import { Namespace } from '../e2e/namespace.js';
import { inProject } from '../support/paths.js';
import { eventually } from '../support/wait.js';

test('the stateful example counts on after an upgrade', async () => {
  const ns = Namespace.default();
  const counts = (version: string) =>
    eventually(async () => {
      const lines = (await ns.logs('stateful', 'taskmanager')).match(
        new RegExp(`(?<=^${version} version: )\\d+`, 'gm'),
      );
      expect(lines?.length).toBeGreaterThan(2);
      return lines?.map(Number) ?? [];
    });
  await ns.kubectl('apply', '--filename', inProject('examples/stateful.yaml'));
  await ns.ready('stateful');
  const before = await counts('first');
  await ns.patch('stateful', { job: { args: ['second'] } });
  expect((await counts('second'))[0]).toBeGreaterThan(Math.max(...before));
});
