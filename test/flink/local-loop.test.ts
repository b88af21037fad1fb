import { expect, test } from 'vitest';
import { scratch } from '../support/scratch.js';
import { onTerminal } from '../support/terminal.js';
import { expectReloads } from '../support/watched-job.js';

test('run --watch keeps the state through edits, mistakes and a breakpoint', () => expectReloads('2.3'));

const PROJECT = {
  'pyproject.toml': `[project]
name = "shop"
version = "1"
dependencies = ["mpmath==1.3.0"]
[build-system]
requires = ["setuptools"]
build-backend = "setuptools.build_meta"
`,
  'src/shop/__init__.py': '',
  'src/shop/prices.py': `import ctypes

def price(n):
    breakpoint()
    return ctypes.string_at(0) if n == 0 else n
`,
  'main.py': `from pyflink.datastream import StreamExecutionEnvironment
from shop.prices import price

first = 1
breakpoint()
env = StreamExecutionEnvironment.get_execution_environment()
env.from_collection([first, 0]).map(price).print()
env.execute()
`,
};

test('the program and a function stop at a prompt, and a crash names its signal and its line in src', async () => {
  const cwd = scratch(PROJECT);
  const { shows, type, child } = onTerminal(['run', '-py', 'main.py'], cwd);
  await shows(/main\.py\(\d\)<module>\(\)[^]*\(Pdb\) /);
  type('first = 21\nc\n');
  await shows(/src\/shop\/prices\.py\(\d\)price\(\)[^]*\(Pdb\) /);
  type('p n * 2\nc\nc\n');
  await shows(/42$/m);
  await shows(/File "src\/shop\/prices\.py", line 5, in price[^]*WorkerDied: .*crashed with SIGSEGV .*under price/);
  expect((await child).exitCode).toBe(1);

  const again = onTerminal(['run', '-py', 'main.py'], cwd);
  await again.shows(/\(Pdb\) /);
  again.type('import os, mpmath; print(os.path.realpath(mpmath.__file__))\nq\n');
  await again.shows(/packages\/entries\/.*mpmath/);
  expect(again.screen()).not.toMatch(/Installing|Building/);
  await again.child;
});
