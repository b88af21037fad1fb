// The tutorial's own commands, typed into one shell, and the output that it shows after them.
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { Namespace } from '../e2e/namespace.js';
import { projectTool } from '../support/packages.js';
import { inProject } from '../support/paths.js';
import { scratch } from '../support/scratch.js';

const [FAILED, DONE] = ['[failed]', '[done]'];

const steps = [
  ...readFileSync(inProject('docs/tutorial.md'), 'utf8').matchAll(/```sh\n([^`]*)```(?:\s*```text\n([^`]*)\n```)?/g),
].map(([, commands = '', shown]) => ({ commands, shown: shown?.split('\n') ?? [] }));

/** Numbers and the width of columns vary, and … stands for anything. */
const patternOf = (line: string) =>
  new RegExp(
    line
      .replace(/[^\w\s…]/g, '\\$&')
      .replace(/\d+/g, '\\d+')
      .replace(/ +/g, ' +')
      .replaceAll('…', '.*'),
  );

/** A checkout in a folder of its own, since the tutorial copies the example to a place beside it. */
function checkout() {
  const root = path.join(scratch(), 'checkout');
  cpSync(inProject('examples/orders'), path.join(root, 'examples/orders'), { recursive: true });
  for (const name of ['package.json', 'node_modules', 'test', '.cluster'])
    symlinkSync(inProject(name), path.join(root, name));
  return root;
}

async function shellIn(cwd: string) {
  const bin = scratch();
  symlinkSync(inProject('dist/pyflinkctl.mjs'), path.join(bin, 'pyflinkctl'));
  const PATH = `${bin}:${await projectTool('uv', 'python3')}/bin:${process.env.PATH ?? ''}`;
  const shell = execa({ cwd, env: { PATH, UV_SYSTEM_CERTS: '1' }, reject: false, buffer: false })`bash`;
  const lines = shell.iterable()[Symbol.asyncIterator]();
  const type = async (commands: string) => {
    shell.stdin.write(`{ ${commands}\n} </dev/null 2>&1; echo; echo '${DONE}'\n`);
    let output = '';
    for (let line = await lines.next(); !line.done && line.value !== DONE; line = await lines.next())
      output += `${line.value}\n`;
    return output;
  };
  await type(`trap 'echo "${FAILED}"' ERR`);
  onTestFinished(async () => {
    await type('shop stop; shop stop --cluster');
    shell.stdin.end();
  }, 120_000);
  return type;
}

test('the tutorial does what it says', async () => {
  Namespace.default();
  const root = checkout();
  const type = await shellIn(root);
  expect(steps.length).toBeGreaterThan(8);
  for (const { commands, shown } of steps) {
    const output = await type(commands);
    console.log(`${commands}\n${output}`);
    expect(output.includes(FAILED), output).toBe(commands.includes('import joblib, xgboost'));
    for (const line of shown) expect.soft(output).toMatch(patternOf(line));
  }
  // The tutorial has edited its own copy, and has left the checkout's example as it was.
  await execa`diff --recursive ${inProject('examples/orders')} ${path.join(root, 'examples/orders')}`;
});
