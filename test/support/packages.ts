import fs from 'node:fs';
import path from 'node:path';
import { execa } from 'execa';
import { cachedFolder, keyOf } from './cache.js';
import { condaProgram } from './conda.js';

/** An offline cache made the way that Flink documents: source packages only, and no build tools. */
export const mpmathCache = () =>
  cachedFolder(
    'mpmath-1.1.0',
    (folder) => execa`python3 -m pip download --no-binary :all: --dest ${folder} mpmath==1.1.0`,
  );

/** A folder with one wheel that holds machine code, for the Python that jobs run in. */
export const nativeWheel = (python: string) =>
  cachedFolder(
    `ujson-${keyOf(python)}`,
    (folder) => execa`${python} -m pip download --only-binary :all: --dest ${folder} ujson`,
  );

/** The wheels of these packages and of all that they need, for a Python that this machine may lack. */
export const wheelsFor = (python: string, packages: string[]) =>
  cachedFolder(`wheels-${keyOf([python, packages])}`, async (folder) => {
    const conda = await condaProgram(`python=${python}`);
    await execa`${conda}/env/bin/python -m pip download --dest ${folder} ${packages}`;
    // These are Flink's JARs, which the image has.
    for (const name of fs.readdirSync(folder))
      if (/^apache.flink.libraries/.test(name)) fs.rmSync(path.join(folder, name));
  });

/** An S3 server, for this machine's Python or else for the one named. */
export function motoFolder(python?: string) {
  const flags = python ? [`--python-version=${python}`, '--only-binary=:all:'] : [];
  return cachedFolder(
    `moto-5.2.5${python ? `-${python}` : ''}`,
    (folder) =>
      execa`python3 -m pip install --target ${folder} --no-compile ${flags} ${['moto[s3]==5.2.5', 'flask', 'flask-cors']}`,
  );
}

const PROJECT_TOOLS = {
  uv: 'uv==0.13.15',
  'uv 0.5': 'uv==0.5.31',
  'uv 0.8': 'uv==0.8.22',
  poetry: 'poetry==2.5.3',
  'poetry 1': 'poetry==1.8.5',
  pipenv: 'pipenv==2026.14.2',
};

/** The folder of a tool that writes locks. */
export const projectTool = (tool: keyof typeof PROJECT_TOOLS, python: string) =>
  cachedFolder(
    `${PROJECT_TOOLS[tool].replace('==', '-')}-${keyOf(python)}`,
    (folder) => execa`${python} -m pip install --target ${folder} --ignore-installed ${PROJECT_TOOLS[tool]}`,
  );
