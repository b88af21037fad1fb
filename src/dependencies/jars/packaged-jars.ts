// The JARs that Python packages put into pyflink/lib, as Flink ML does. Under plain Python, that is Flink's own lib.
import path from 'node:path';
import type { Installation } from '../../formats/installation.js';
import type { Lock } from '../../formats/lock.js';
import { isFolder, namesIn } from '../../system/file-tree.js';
import { isStockJar } from './flink-distribution.js';
import { jarsIn } from './jar-content.js';

const LIB = 'pyflink/lib';

export const isPackaged = (jar: string): boolean => jar.includes(`/${LIB}/`);

/** Those that Flink's class path lacks. With a lock, only those that it names, so that a revision never changes. */
function packagedJars({ flink, libs, importRoots, driver, worker }: Installation, lock?: Lock): string[] {
  const taken = new Set([...namesIn(path.join(flink.home, 'lib')), ...libs.map((jar) => path.basename(jar))]);
  return [...importRoots, ...driver.siteFolders, ...worker.siteFolders]
    .map((folder) => path.join(folder, LIB))
    .filter(isFolder)
    .flatMap(jarsIn)
    .filter((jar) => {
      const name = path.basename(jar);
      const isWanted = lock ? lock.jarsInLibs?.includes(name) : !isStockJar(name);
      return isWanted && !taken.has(name) && taken.add(name);
    });
}

type Names = Pick<Lock, 'jarsInLibs'>;

/** Puts them on Flink's class path, and adds their names to those that are `chosen` for the lock already. */
export function withPackagedJars(
  given: Installation,
  chosen: Names,
  lock?: Lock,
): { installation: Installation; jarsInLibs: Names } {
  const jars = packagedJars(given, lock);
  const names = new Set([...(chosen.jarsInLibs ?? []), ...jars.map((jar) => path.basename(jar))]);
  return {
    installation: { ...given, libs: [...given.libs, ...jars] },
    jarsInLibs: names.size > 0 ? { jarsInLibs: [...names] } : {},
  };
}
