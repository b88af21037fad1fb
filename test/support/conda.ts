// A small copy of conda-forge, so that tests can switch their channel off and count what it is asked.
import fs from 'node:fs';
import path from 'node:path';
import { execa } from 'execa';
import { SUBDIR } from '../../src/dependencies/python/conda/conda-locks.js';
import { cachedFolder, keyOf } from './cache.js';
import { micromamba } from './micromamba.js';

const ENVIRONMENTS = [
  ['python=3.11', 'pyproj', 'openlibm', 'toolz=0.12', 'packaging=23'],
  ['python=3.12', 'pyproj'],
];

interface Package {
  fn: string;
  subdir: string;
}

/** A folder to serve as a mirror. It has conda-forge/, with all that the environments above need. */
export const condaMirror = () =>
  cachedFolder(`conda-${keyOf(ENVIRONMENTS)}`, async (folder) => {
    const root = path.join(folder, 'root');
    const run = execa({ env: { HOME: root, CONDA_OVERRIDE_ARCHSPEC: 'x86_64' } });
    const create = ['create', '--no-rc', '--json', `--root-prefix=${root}`, '--name=all', '--channel=conda-forge'];
    const all: Package[] = [];
    for (const specs of ENVIRONMENTS) {
      const { stdout } = await run`${micromamba()} ${create} --download-only ${specs}`;
      all.push(...(JSON.parse(stdout) as { actions: { LINK: Package[] } }).actions.LINK);
    }
    const downloads = fs.readdirSync(root, { recursive: true, encoding: 'utf8' });
    for (const subdir of [SUBDIR, 'noarch']) {
      const into = path.join(folder, 'conda-forge', subdir);
      const own = all.filter((each) => each.subdir === subdir);
      fs.mkdirSync(into, { recursive: true });
      for (const { fn } of own)
        fs.copyFileSync(path.join(root, downloads.find((name) => name.endsWith(`/${fn}`)) ?? fn), path.join(into, fn));
      const ending = (end: string) =>
        Object.fromEntries(
          own
            .filter(({ fn }) => fn.endsWith(end))
            .map((each) => [each.fn, { ...each, url: undefined, channel: undefined, track_features: undefined }]),
        );
      const index = { info: { subdir }, packages: ending('.bz2'), 'packages.conda': ending('.conda') };
      fs.writeFileSync(path.join(into, 'repodata.json'), JSON.stringify(index));
    }
    fs.rmSync(root, { recursive: true });
  });

/** The folder of a program from conda-forge. */
export const condaProgram = (spec: string) =>
  cachedFolder(
    `conda-${spec}`,
    (folder) =>
      execa`${micromamba()} create --no-rc --yes --root-prefix=${folder}/root --prefix=${folder}/env --channel=conda-forge ${spec}`,
  );
