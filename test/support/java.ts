import path from 'node:path';
import { execa } from 'execa';
import { cachedFolder, keyOf } from './cache.js';
import { fixture, localFlinkHome } from './cli.js';
import { writeFiles } from './scratch.js';

/** Compiles a class of test/fixtures/java into a JAR of its own, under another name if one is given. */
export async function jarOf(original: string, name = original) {
  const source = fixture(`java/${original}.java`).replace(`class ${original}`, `class ${name}`);
  const folder = await cachedFolder(`jar-${name}-${keyOf(source)}`, async (cwd) => {
    writeFiles(cwd, { [`${name}.java`]: source });
    await execa({
      cwd,
    })`javac --release 11 -proc:none -cp ${path.join(await localFlinkHome(), 'lib/*')} -d classes ${name}.java`;
    await execa({ cwd })`jar --create --file ${name}.jar -C classes .`;
  });
  return `file://${folder}/${name}.jar`;
}
