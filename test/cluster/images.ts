// Every image of the test cluster. None is pulled, and each is tagged with a key of its inputs.
import { existsSync } from 'node:fs';
import { cp, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { execa } from 'execa';
import { keyOf } from '../support/cache.js';
import { micromamba } from '../support/micromamba.js';
import { projectRoot } from '../support/paths.js';
import type { Binaries } from './binaries.js';
import { installCommand, needRoot, step } from './host.js';

const NODE_PACKAGE = `node-linux-${process.arch}@24`;
const CA_BUNDLE = '/etc/ssl/certs/ca-certificates.crt';
const LOCAL_CAS = '/usr/local/share/ca-certificates';

const here = (...parts: string[]) => path.join(import.meta.dirname, ...parts);

async function image(name: string, key: string, build: (tag: string, scratch: string) => Promise<unknown>) {
  const tag = `pyflink.test/${name}:${key}`;
  const existing = await execa`docker images --format ${'{{.Repository}}:{{.Tag}}'} pyflink.test/${name}`;
  const tags = existing.stdout.split('\n').filter(Boolean);
  if (tags.includes(tag)) return tag;
  const scratch = await mkdtemp(path.join(tmpdir(), 'pyflink-image-'));
  try {
    await step(`Building the ${name} image`, () => build(tag, scratch));
  } finally {
    await rm(scratch, { recursive: true });
  }
  // An outdated image that a container still uses stays until the next build.
  if (tags.length > 0) await execa({ reject: false })`docker rmi --no-prune ${tags}`;
  return tag;
}

function dockerBuild(tag: string, dockerfile: string, context: string, args: Record<string, string>) {
  const flags = Object.entries(args).map(([name, value]) => `--build-arg=${name}=${value}`);
  return execa`docker build --network=host --force-rm --tag ${tag} --file ${dockerfile} ${flags} ${context}`;
}

/** A minimal Debian that trusts what this machine trusts, so that builds in it reach the same registries. */
async function debianImage() {
  const named = process.env.PYFLINK_TEST_BASE_IMAGE;
  if (named) return named;
  const localCas = existsSync(LOCAL_CAS) ? [LOCAL_CAS] : [];
  return image('debian', keyOf('bookworm', localCas), async (tag, scratch) => {
    needRoot('Bootstrapping a Debian image', 'set PYFLINK_TEST_BASE_IMAGE=debian:bookworm-slim');
    await installCommand('mmdebstrap', 'mmdebstrap');
    const tarball = path.join(scratch, 'debian.tar');
    const options = [
      '--variant=apt',
      '--include=ca-certificates',
      '--dpkgopt=path-exclude=/usr/share/doc/*',
      '--dpkgopt=path-exclude=/usr/share/locale/*',
      ...localCas.map((folder) => `--customize-hook=sync-in ${folder} ${folder}`),
      '--customize-hook=chroot "$1" update-ca-certificates',
    ];
    await execa`mmdebstrap ${options} bookworm ${tarball}`;
    const variables = [
      'PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin',
      `NODE_EXTRA_CA_CERTS=${CA_BUNDLE}`,
      `PIP_CERT=${CA_BUNDLE}`,
    ];
    await execa`docker import ${variables.map((variable) => `--change=ENV ${variable}`)} ${tarball} ${tag}`;
  });
}

function derivedImage(name: string, base: string, inputs: string[] = [], fill?: (context: string) => Promise<void>) {
  const dockerfile = here('images', `${name}.Dockerfile`);
  return image(name, keyOf(base, [dockerfile, ...inputs]), async (tag, context) => {
    for (const input of inputs) await cp(input, path.join(context, path.basename(input)), { recursive: true });
    await fill?.(context);
    await dockerBuild(tag, dockerfile, context, { BASE_IMAGE: base });
  });
}

async function addNodeAndNpm(context: string) {
  await execa({ cwd: context })`npm install --prefix . --ignore-scripts --no-bin-links ${NODE_PACKAGE} npm@11`;
  const modules = path.join(context, 'node_modules');
  await cp(path.join(modules, `node-linux-${process.arch}/bin/node`), path.join(context, 'node'));
  await cp(path.join(modules, 'npm'), path.join(context, 'npm'), { recursive: true });
}

export async function machineImages({ kubernetes, older }: Binaries) {
  const usual = await derivedImage('machine', await debianImage(), [kubernetes, here('machine')]);
  const machine = older ? await derivedImage('older-machine', usual, [older]) : usual;
  return { machine, pause: await derivedImage('pause', usual) };
}

function projectImage(
  name: string,
  dockerfile: string,
  inputs: string[],
  args: Record<string, string>,
  root = projectRoot,
) {
  const files = [dockerfile, ...inputs].map((file) => path.join(root, file));
  return image(name, keyOf(args, files), (tag) => dockerBuild(tag, path.join(root, dockerfile), root, args));
}

/** What stands in for the public images that the project's Dockerfiles start from. */
export async function baseImages() {
  const debian = await debianImage();
  return {
    BASE_IMAGE: debian,
    PYTHON_IMAGE: await derivedImage('python', debian),
    NODE_IMAGE: await derivedImage('nodejs', debian, [], addNodeAndNpm),
    MICROMAMBA_IMAGE: await derivedImage('micromamba', debian, [micromamba()]),
  };
}

/** The public python image has these headers too. */
export const pythonWithHeaders = async () => derivedImage('python-dev', (await baseImages()).PYTHON_IMAGE);

export async function runtimeImage(flinkVersion?: string) {
  return projectImage(
    flinkVersion ? `runtime-${flinkVersion}` : 'runtime',
    'Dockerfile.runtime',
    ['scripts/class_data', ...['jvm', 'task_manager'].map((name) => `src/python/driver/operator_driver/${name}.py`)],
    {
      ...(flinkVersion && { FLINK_VERSION: flinkVersion }),
      PYTHON_IMAGE: await derivedImage('python', await debianImage()),
    },
  );
}

/** By default of this checkout, and else of another one, under its own name. */
export async function operatorImage(name = 'operator', root = projectRoot) {
  const inputs = ['package.json', 'package-lock.json', 'scripts/build.js', 'src'];
  return projectImage(name, 'Dockerfile', inputs, await baseImages(), root);
}

export async function officialLikeImage() {
  const args = { BASE_IMAGE: await debianImage(), RUNTIME_IMAGE: await runtimeImage() };
  const dockerfile = here('images/official.Dockerfile');
  return image('official', keyOf(args, [dockerfile]), (tag, context) => dockerBuild(tag, dockerfile, context, args));
}
