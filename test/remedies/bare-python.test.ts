import path from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { localVenv, run } from '../support/cli.js';
import { scriptSpec, udfProgram } from '../support/manifests.js';
import { scratch } from '../support/scratch.js';

test("a Python with neither pip nor PyFlink gets the PyFlink of the image's Flink, without its JARs", async () => {
  const bare = scratch();
  await execa`${localVenv()}/bin/python -m venv --without-pip ${bare}`;
  const body =
    'import os, pyflink\nreturn [pyflink.__file__.startswith(os.path.realpath("../env")), os.path.exists(pyflink.__path__[0] + "/lib")]';
  const { exitCode, stdout, all } = await run(
    scriptSpec(udfProgram(body), { python: { executable: path.join(bare, 'bin/python3') } }),
  );
  expect(exitCode, all).toBe(0);
  expect(all).toMatch(/^(Installing apache-beam \S+, apache-flink 2\.3|The packages come from the cache)/m);
  expect(stdout).toBe('+I[[True, False]]');
});
