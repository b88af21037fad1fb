// A Python from conda, with the job's conda packages. It is solved once, and every pod installs what was locked.
import path from 'node:path';
import type { CondaEnvironment } from '../../../formats/installation.js';
import type { LockedConda } from '../../../formats/lock.js';
import { digestOf } from '../../../values/digest.js';
import { freshness } from '../../cache/answers.js';
import { imageName } from '../../cache/packages.js';
import type { Context } from '../../context.js';
import { withImagePackages } from '../interpreters/archived-environment.js';
import { probe, type Interpreter } from '../interpreters/interpreter.js';
import { invalid, normalName } from '../requirements/requirement-line.js';
import { Channels } from './channels.js';
import type { CondaWish } from './conda-file.js';
import { SUBDIR } from './conda-locks.js';
import { PackageFiles } from './package-files.js';
import { activation, installPrefix } from './prefix.js';
import { solve } from './solve.js';
import { partsOfSpec } from './wish.js';

export interface FromConda {
  interpreter: Interpreter;
  environment: CondaEnvironment;
  locked: LockedConda;
}

/** A revision that asks what the revision before asked gets that one's packages, and asks no channel. */
async function lockPackages(
  context: Context,
  { wish, channels, files }: { wish: CondaWish; channels: Channels; files: PackageFiles },
  pythons: string[],
): Promise<LockedConda> {
  if (wish.listed) return { packages: await files.lock(wish.listed) };
  if (wish.channels.includes('defaults'))
    context.warn(
      "conda-forge stands in for the channel defaults. To use Anaconda's own channels, list them by their URLs.",
    );
  const asked = [channels.specs, channels.forSolver, pythons, SUBDIR, imageName(context), freshness(context)];
  const question = digestOf(context.redactor.text(JSON.stringify(asked)));
  const earlier = context.earlierLock?.conda;
  if (earlier?.question === question) return earlier;
  return { question, packages: await files.lock(await solve(context, channels, pythons)) };
}

/** The Python packages whose versions the job has chosen. pip may replace the others, to suit PyFlink. */
function heldPackages({ listed, specs }: CondaWish, { packages }: Interpreter): string[] {
  const pinned = specs.map(partsOfSpec).flatMap(({ name, range }) => (range ? normalName(name) : []));
  return Object.keys(packages).filter((name) => listed ?? pinned.includes(name));
}

/** `pythons` are the minor versions that the job can have, the preferred one first. */
export async function condaEnvironment(context: Context, wish: CondaWish, pythons: string[]): Promise<FromConda> {
  const { workspace, env, lock } = context;
  const channels = new Channels(context, wish);
  const files = new PackageFiles(context, channels);
  try {
    const locked = lock?.conda ?? (await lockPackages(context, { wish, channels, files }, pythons));
    if (!locked.packages.some(({ name }) => name === 'python'))
      throw invalid('The conda lock has no Python. Add python to it, and lock again.');
    await files.keep(locked.packages);
    const cacheMark = await installPrefix(context, locked.packages, files);
    const declared = Object.entries(wish.variables).filter(([name]) => !(name in env));
    const variables = { ...(await activation(context)), ...Object.fromEntries(declared) };
    // Unlike a venv's Python, conda's would see the packages in the user's home.
    const own = await probe(
      { ...context, env: { ...env, PYTHONNOUSERSITE: '1' } },
      path.join(workspace.conda, 'bin/python'),
    );
    const conda = { digest: digestOf(locked.packages.map(({ sha256 }) => sha256)), held: heldPackages(wish, own) };
    return {
      interpreter: { ...(await withImagePackages(context, own)), conda },
      environment: { variables, cacheMark },
      locked,
    };
  } finally {
    files.remove();
  }
}
