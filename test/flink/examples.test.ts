import { readdirSync } from 'node:fs';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { pyflinkctl } from '../support/cli.js';
import { projectRoot } from '../support/paths.js';
import { scratch } from '../support/scratch.js';
import { eventually } from '../support/wait.js';

const COUNTS = { to: 2, be: 2, or: 1, not: 1, that: 1, is: 1, the: 1, question: 1 };

async function printedBy(example: string) {
  const { exitCode, stdout, all } = await pyflinkctl(['run', '-f', `examples/${example}.yaml`]);
  expect(exitCode, all).toBe(0);
  return stdout.split('\n').sort();
}

test('npm start prints the sum, and nothing else, on stdout', async () => {
  const { stdout, stderr } = await execa({ cwd: projectRoot })`npm start --silent`;
  expect(stdout).toBe('+I[3]');
  expect(stderr).toMatch(/Installing mpmath 1.1.0|The packages come from the cache/);
  expect(stderr).not.toContain('SyntaxWarning');
});

test('the two word counts run at once, and agree', async () => {
  const [table, dataStream] = await Promise.all([printedBy('word-count-table'), printedBy('word-count-datastream')]);
  expect(table).toEqual(
    Object.entries(COUNTS)
      .map(([word, count]) => `+I[${word}, ${count}]`)
      .sort(),
  );
  expect(dataStream).toEqual(
    Object.entries(COUNTS)
      .map(([word, count]) => `(${word},${count})`)
      .sort(),
  );
});

describe('the endless job', () => {
  const commandLines = async (folder: string) =>
    (await execa`ps -A -ww -o args=`).stdout.split('\n').filter((line) => line.includes(folder));

  async function start(until: (stdout: string, processes: string[]) => void) {
    const TMPDIR = scratch();
    const running = pyflinkctl(['run', '-f', 'examples/endless.yaml'], { env: { TMPDIR }, detached: true });
    let stdout = '';
    running.stdout.on('data', (chunk: Buffer) => (stdout += chunk.toString()));
    await eventually(async () => {
      until(stdout, await commandLines(TMPDIR));
    });
    const nothingLeft = () => expect.poll(() => commandLines(TMPDIR), { timeout: 60_000 }).toEqual([]);
    return { running, TMPDIR, nothingLeft };
  }

  test('prints squares until Ctrl-C, which leaves no process and no file', async () => {
    const { running, TMPDIR, nothingLeft } = await start((stdout, processes) => {
      expect(stdout.split('\n').length).toBeGreaterThan(3);
      expect(processes.join()).toMatch(/worker_client|beam_boot/);
    });
    // A terminal signals the whole foreground group.
    process.kill(-(running.pid ?? NaN), 'SIGINT');
    const { exitCode, stdout } = await running;
    expect(exitCode).toBe(130);
    for (const line of stdout.split('\n')) {
      const [n = NaN, square] = JSON.parse(line.slice(2)) as number[];
      expect(square).toBe(n * n);
    }
    await nothingLeft();
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  test('leaves no process even when pyflinkctl is killed outright', async () => {
    const { running, nothingLeft } = await start((_, processes) => {
      expect(processes.join()).toContain('ClusterEntryPoint');
    });
    running.kill('SIGKILL');
    await nothingLeft();
  });
});
