// Jobs that would otherwise need an image of their own: for a system library, for another Python, or for conda.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import type { Lock } from '../../src/formats/lock.js';
import { Counter, JOB } from '../e2e/counter.js';
import { Namespace } from '../e2e/namespace.js';
import { serve } from '../e2e/server-pods.js';
import { fixture } from '../support/cli.js';
import { condaMirror } from '../support/conda.js';
import { jobManifest, scriptSpec, udfProgram } from '../support/manifests.js';
import { wheelsFor } from '../support/packages.js';
import { scratch } from '../support/scratch.js';

const ORIGINS = 'http://origins:8000';
const IS_WARM = '"warm_workers" in open("/proc/self/cmdline").read()';

/** One server that is the conda mirror and the package index. */
async function serveOrigins(ns: Namespace, wheels: string, conda?: string) {
  const folder = scratch();
  if (conda) fs.cpSync(conda, folder, { recursive: true });
  for (const name of fs.readdirSync(wheels)) {
    const project = name.replace(/-\d.*/, '').replace(/[_.]/g, '-').toLowerCase();
    fs.cpSync(path.join(wheels, name), path.join(folder, 'simple', project, name));
  }
  await serve(ns, 'origins', 8000, folder, 'exec python3 -m http.server --directory=program 8000');
}

test('LightGBM trains and predicts in a warm worker of the default image', async () => {
  const ns = await Namespace.create();
  await serveOrigins(ns, await wheelsFor('3.11', ['lightgbm==4.6.0', 'numpy<2.3']));
  const body = `import lightgbm, numpy
xs = numpy.arange(200.0).reshape(-1, 1)
model = lightgbm.train({"objective": "binary", "verbose": -1, "num_threads": 2}, lightgbm.Dataset(xs, xs[:, 0] > 99), 20)
return [round(each) for each in model.predict([[10], [190]])], ${IS_WARM}`;
  const requirements = { packages: ['lightgbm'], indexUrl: `${ORIGINS}/simple` };
  await ns.apply(jobManifest('boosted', scriptSpec(udfProgram(body, { endless: true }), { python: { requirements } })));
  await ns.printed('boosted', '+I[([0, 1], True)]');
  await ns.ready('boosted');
});

const ENVIRONMENT = `
channels: [conda-forge]
dependencies:
  - python=3.12
  - pyproj
  - pip:
      - humanize
`;

/** The function puts what it has found of its environment before its version. */
const PROGRAM = fixture('jobs/counter.py').replace(
  'yield f"{number} {count} {version}"',
  `import humanize, pyproj

        east = humanize.intcomma(round(pyproj.Transformer.from_crs(4326, 3857).transform(0, 1)[0]))
        is_warm = ${IS_WARM}
        yield f"{number} {count} {sys.version_info[1]} {east} {is_warm} {version}"`,
);
const FOUND = '12 111,319 True';

test.each([
  ['the storage', 'restricted', /Installing \d+ conda packages[^]*of the packages come from the storage/],
  ['the cache', 'privileged', /^(?![^]*Installing \d+ conda)[^]*The packages come from the cache/],
])(
  'a conda job with Python 3.12 loses every pod while its channel is off, comes back from %s, and counts exactly',
  async (_, level, logged) => {
    // A restricted namespace may not mount the cluster's cache.
    const ns = await Namespace.create(undefined, level);
    await serveOrigins(
      ns,
      await wheelsFor('3.12', ['apache-flink==2.3.0', 'setuptools<82', 'humanize']),
      await condaMirror(),
    );
    const counter = await Counter.start(ns, {
      job: { script: 'app.py', preflight: true },
      python: {
        files: [{ name: 'app.py', inline: PROGRAM }],
        requirements: { file: { name: 'environment.yml', inline: ENVIRONMENT }, indexUrl: `${ORIGINS}/simple` },
      },
      env: [{ name: 'CONDA_CHANNEL_ALIAS', value: ORIGINS }],
      storage: { url: 'file:///state', checkpointInterval: '2s' },
      podTemplate: await ns.sharedVolume(),
    });
    await counter.commits(`${FOUND} first`);
    const { conda, runtime } = JSON.parse(await ns.lock(JOB)) as Lock;
    expect([runtime.pythonVersion, (await ns.status(JOB)).reliesOn]).toEqual([
      expect.stringMatching(/^3\.12\./),
      undefined,
    ]);
    expect(conda?.packages.find(({ name }) => name === 'proj')?.url).toMatch(`${ORIGINS}/conda-forge/`);

    await ns.kubectl('delete', 'pod,service', 'origins');
    const stalls = ns.recordStalls(JOB);
    await ns.kubectl('delete', 'pod', `--selector=pyflink.dev/job=${JOB}`);
    await counter.isBack(`${FOUND} first`);
    expect(await ns.logs(JOB, 'taskmanager')).toMatch(logged);

    await counter.change('second');
    await counter.verify();
    expect(stalls).toEqual([]);
  },
);
