// An afternoon under `run --watch`, on any Flink.
import { expect } from 'vitest';
import { fixture } from './cli.js';
import { writeFiles } from './scratch.js';
import { countingProject, onTerminal, wording } from './terminal.js';

export async function expectReloads(version: string) {
  const cwd = countingProject();
  const args = ['run', '--watch', `--flink-version=${version}`, '-py', 'main.py'];
  const { shows, type, screen, interrupt } = onTerminal(args, cwd, { JAVA_TOOL_OPTIONS: '-XX:TieredStopAtLevel=1' });
  const counts = (label: string) =>
    [...screen().matchAll(new RegExp(`^${label} (\\d+)$`, 'gm'))].map(([, n]) => Number(n));
  const edit = (body: string) => writeFiles(cwd, wording(body));
  await shows(/^first 3$/m);

  edit('return f"second {count}"');
  await shows(/^second \d+$/m);
  expect(counts('second')[0]).toBe(Math.max(...counts('first')) + 1);
  await expect.poll(screen, { timeout: 300_000 }).toContain('It goes on from its state.');

  edit('return (');
  await shows(/SyntaxError[^]*Waiting for a change/);
  edit('return count.missing');
  await shows(/wording\.py", line 2, in line[^]*UdfFailed: .*AttributeError[^]*Waiting for a change/);

  edit('if count % 1000: breakpoint()\n    return f"third {count}"');
  await shows(/wording\.py\(\d\)line\(\)[^]*\(Pdb\) /);
  type('p count * 1000\n');
  const [inPrompt] = await shows(/^(\d+)000$/m);
  expect(Number(inPrompt)).toBe(Math.max(...counts('second')) + 1);

  const main = fixture('records/counting.py').replace('"count", Types.LONG()', '"count", Types.DOUBLE()');
  writeFiles(cwd, { ...wording('return f"fourth {int(count)}"'), 'main.py': main });
  await shows(/^fourth 2$/m);
  expect(counts('fourth')[0]).toBe(1);
  await expect.poll(screen, { timeout: 300_000 }).toMatch(/It starts afresh, since its state does not fit/);

  expect(screen().match(/^Prepared /gm)).toHaveLength(1);
  expect((await interrupt()).exitCode).not.toBe(0);
}
