// Installs a job's packages once, and links them into the environment of every later pod.
import fs from 'node:fs';
import path from 'node:path';
import type { LockedPackage } from '../../formats/lock.js';
import type { Context } from '../context.js';
import { isFile, linkInto, namesIn, readHead, walk } from '../../system/file-tree.js';
import type { Interpreter } from '../python/interpreters/interpreter.js';

export interface Install {
  prefix: string;
  base: Interpreter;
  packages: LockedPackage[];
}

export const pythonIdentity = ({ version, platform, packages, conda }: Interpreter): unknown[] => [
  version,
  platform,
  Object.entries(packages).sort(),
  ...(conda ? [conda.digest] : []),
];

export const imageName = ({ revision }: Context): string | undefined => revision.spec.image ?? revision.defaults.image;

export const packageIdentity = ({ name, version, sha256, url, buildOptions = [] }: LockedPackage): string[] => [
  name,
  version,
  sha256 ?? url,
  ...buildOptions,
];

/** A package from a folder has neither a hash nor a commit, and may differ each time. */
export const isFixed = ({ sha256, url }: LockedPackage): boolean => !!sha256 || /^\w+\+/.test(url);

/** The text of a script that names the environment at `from`, for the one at `to`. Absent for any other file. */
export function movedScript(file: string, from: string, to: string): string | undefined {
  const text = isFile(file) && readHead(file, 2).toString() === '#!' ? fs.readFileSync(file, 'utf8') : '';
  return text.includes(from) ? text.replaceAll(from, to) : undefined;
}

function moveScripts(prefix: string, from: string): void {
  for (const file of namesIn(path.join(prefix, 'bin')).map((name) => path.join(prefix, 'bin', name))) {
    const script = movedScript(file, from, prefix);
    if (!script) continue;
    fs.rmSync(file);
    fs.writeFileSync(file, script, { mode: 0o755 });
  }
}

/** `install` is told whether other pods will use its result. Returns the mark of the entry that is linked, if any. */
export async function installThroughCache(
  context: Context,
  { prefix, base, packages }: Install,
  install: (packages: LockedPackage[], shared: boolean) => Promise<void>,
): Promise<string | undefined> {
  const { cache, progress, isLocal } = context;
  const fixed = packages.filter(isFixed);
  const loose = packages.filter((each) => !isFixed(each));
  if (!cache || fixed.length === 0) {
    await install(packages, false);
    return undefined;
  }
  const identity = {
    packages: fixed.map(packageIdentity),
    python: pythonIdentity(base),
    // Installed scripts hold the prefix's path, and a package that is built from source links to the image's libraries.
    prefix: isLocal ? undefined : prefix,
    image: imageName(context),
  };
  const {
    path: cached,
    mark,
    details: builtAt,
  } = await cache.obtain(identity, async () => {
    await install(fixed, true);
    return { path: prefix, details: isLocal ? prefix : null };
  });
  // These are installed before any link is made, or pip would write them into the cache through the links.
  if (loose.length > 0) await install(loose, false);
  if (!mark) return undefined;
  const isLinked = await cache.tolerate(() => {
    linkInto(prefix, cached);
    if (builtAt) moveScripts(prefix, builtAt);
    return true;
  });
  if (isLinked) {
    progress('The packages come from the cache');
    return mark;
  }
  // pip would write into the cache through the links that were made before the failure.
  for (const { name, entry } of walk(prefix)) {
    const file = path.join(prefix, name);
    if (entry.isSymbolicLink() && fs.readlinkSync(file).startsWith(cached)) fs.unlinkSync(file);
  }
  await install(fixed, false);
  return undefined;
}
