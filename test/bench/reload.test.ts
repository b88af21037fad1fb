// The seconds from a save to the first record of the new code under `run --watch`, against those of a plain `run`.
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { writeFiles } from '../support/scratch.js';
import { countingProject, onTerminal, wording } from '../support/terminal.js';
import { median } from './summary.js';

const RELOADS = Number(process.env.RUNS ?? 100);
const PLAIN_RUNS = 3;

async function secondsUntil(shown: Promise<unknown>) {
  const began = performance.now();
  await shown;
  return Math.round((performance.now() - began) / 10) / 100;
}

/** The resident memory of a process and its descendants, in MiB. */
async function memoryUnder(root: number) {
  const { stdout } = await execa({ lines: true })`ps -e -o pid=,ppid=,rss=`;
  const rows = stdout.map((line) => line.trim().split(/ +/).map(Number));
  const sumOf = ([pid, , own = 0]: number[]): number =>
    rows.filter(([, parent]) => parent === pid).reduce((sum, child) => sum + sumOf(child), own / 1024);
  return Math.round(sumOf(rows.find(([pid]) => pid === root) ?? []));
}

test('a hundred reloads', { timeout: 3_600_000 }, async () => {
  const cwd = countingProject();
  const plain = [];
  for (let round = 0; round < PLAIN_RUNS; round++) {
    const { shows, interrupt } = onTerminal(['run', '-py', 'main.py'], cwd);
    plain.push(await secondsUntil(shows(/^first 1$/m)));
    await interrupt();
  }
  const { shows, child, screen } = onTerminal(['run', '--watch', '-py', 'main.py'], cwd);
  await shows(/^first 1$/m);
  const [reloads, memoryMiB]: [number[], number[]] = [[], []];
  for (let round = 1; round <= RELOADS; round++) {
    await expect.poll(() => screen().match(/^Running /gm)?.length, { timeout: 300_000 }).toBe(round);
    writeFiles(cwd, wording(`return f"edit-${round} {count}"`));
    reloads.push(await secondsUntil(shows(new RegExp(`^edit-${round} `, 'm'))));
    if (round % 10 === 0) memoryMiB.push(await memoryUnder(child.pid ?? 0));
  }
  const counts = screen().match(/(?<=^(first|edit-\d+) )\d+$/gm) ?? [];
  const starts = screen().match(/^Prepared /gm)?.length;
  console.log(JSON.stringify({ plain: median(plain), reload: median(reloads), starts, reloads, memoryMiB }));
  expect(counts.map(Number)).toEqual(counts.map((_, index) => index + 1));
});
