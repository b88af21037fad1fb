// pyflinkctl on a real pseudo-terminal, in a project whose files a test edits.
import { execa } from 'execa';
import { expect, onTestFinished } from 'vitest';
import { fixture } from './cli.js';
import { inProject } from './paths.js';
import { scratch } from './scratch.js';

const ON_A_TERMINAL = 'import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))';
const CTRL_C = '\x03';

export const wording = (body: string) => ({ 'wording.py': `def line(count):\n    ${body}\n` });

/** A project whose job prints `first 1`, `first 2` and so on. */
export const countingProject = () =>
  scratch({ 'main.py': fixture('records/counting.py'), ...wording('return f"first {count}"') });

export function onTerminal(args: string[], cwd: string, env: Record<string, string> = {}) {
  const command = [process.execPath, inProject('dist/pyflinkctl.mjs'), ...args];
  const options = { cwd, reject: false, env: { NO_COLOR: '1', AWS_EC2_METADATA_DISABLED: 'true', ...env } };
  const child = execa('python3', ['-c', ON_A_TERMINAL, ...command], options);
  let [screen, read] = ['', 0];
  child.stdout.on('data', (chunk: Buffer) => (screen += chunk.toString().replaceAll('\r', '')));
  const type = (text: string) => child.stdin.write(text);
  const interrupt = () => {
    if (child.exitCode === null) type(CTRL_C);
    return child;
  };
  onTestFinished(async () => {
    await interrupt();
  });

  /** Waits for the pattern after what the call before has matched. */
  async function shows(pattern: RegExp) {
    const isOver = () => child.stdout.readableEnded || pattern.test(screen.slice(read));
    await expect
      .poll(isOver, { timeout: 300_000, interval: 20 })
      .toBe(true)
      .catch(() => undefined);
    expect(screen.slice(read)).toMatch(pattern);
    const match = pattern.exec(screen.slice(read));
    read += (match?.index ?? 0) + (match?.[0].length ?? 0);
    return match?.slice(1) ?? [];
  }
  return { child, type, shows, interrupt, screen: () => screen };
}
