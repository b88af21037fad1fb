// What an image lacks. The job's own PATH and FLINK_HOME stand in for the image.
import fs from 'node:fs';
import path from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { namesIn } from '../../src/system/file-tree.js';
import { javaCommand } from '../../src/dependencies/jars/flink-distribution.js';
import { zipOf } from '../support/archives.js';
import { localFlinkHome, localVenv, output, refusal } from '../support/cli.js';
import { flinkHomeWith } from '../support/flink-home.js';
import { PATIENT_FLINK, scriptSpec, udfProgram } from '../support/manifests.js';
import { fileSource, scratch, writeFiles } from '../support/scratch.js';

function linkAll(from: string, into: string, except: RegExp) {
  fs.mkdirSync(into, { recursive: true });
  for (const name of namesIn(from).filter((each) => !except.test(each)))
    fs.symlinkSync(path.join(from, name), path.join(into, name));
  return into;
}

/** It has PyFlink's Python half alone, and no shared libpython. */
async function pythonWithoutFlink() {
  const [venv, pyflink] = [scratch(), await localFlinkHome()];
  await execa`${localVenv()}/bin/python -m venv --without-pip ${venv}`;
  const site = path.join(venv, path.relative(localVenv(), path.dirname(pyflink)));
  linkAll(path.dirname(pyflink), site, /^(pyflink$|find_libpython)/);
  linkAll(pyflink, path.join(site, 'pyflink'), /^(lib|opt)$/);
  writeFiles(site, { 'find_libpython.py': 'def find_libpython(): pass' });
  return `${venv}/bin/python`;
}

test('a job in an image with neither Python, Java nor Flink is led from each refusal to the next, and then runs', async () => {
  const bin = linkAll('/usr/bin', scratch(), /^(python|java|flink)/);
  const variables = { PATH: bin, JAVA_HOME: '', FLINK_HOME: '' };
  const python: Record<string, unknown> = { executionMode: 'thread' };
  const spec = () =>
    scriptSpec(udfProgram('import find_libpython\nreturn find_libpython.find_libpython()'), {
      python,
      env: Object.entries(variables).map(([name, value]) => ({ name, value })),
      flinkConfiguration: PATIENT_FLINK,
    });

  expect(await refusal(spec())).toMatch(/^FlinkNotFound: There is no Java .* install Java 17/);
  fs.symlinkSync(javaCommand(process.env), path.join(bin, 'java'));
  expect(await refusal(spec())).toMatch(/^FlinkNotFound: .* FLINK_HOME in spec.env/);
  const home = (variables.FLINK_HOME = await flinkHomeWith([]));
  const jar = namesIn(`${home}/opt`).find((name) => name.startsWith('flink-python')) ?? '';
  fs.renameSync(`${home}/opt/${jar}`, `${home}/lib/${jar}`);
  expect(await refusal(spec())).toMatch(/^FlinkNotFound: .* copied to lib, not moved/);
  fs.copyFileSync(`${home}/lib/${jar}`, `${home}/opt/${jar}`);

  expect(await refusal(spec())).toMatch(/^InterpreterNotFound: .* add a conda environment to spec.python.archives/);
  const real = await pythonWithoutFlink();
  const environments = ['a', 'b'].map((name): [string, string] => [
    `${name}/bin/python`,
    `#!/bin/sh\nexec ${real} "$@"\n`,
  ]);
  python.archives = [fileSource('envs.zip', await zipOf(environments))];
  const several = await refusal(spec());
  expect(several).toMatch(/^InterpreterNotFound: .* several interpreters: .* Name one in spec.python.executable/);
  python.executable = /(\S+)\. Name one/.exec(several)?.[1];

  expect(await refusal(spec())).toMatch(/^ThreadModeUnsupported: .* executionMode: process/);
  python.executionMode = 'process';
  expect(await output(spec())).toEqual(['+I[None]']);
});
