// A fresh venv that sees its interpreter's packages. Its files are written here, as an image may lack `venv`.
import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { runToEnd } from '../../../system/subprocess.js';
import { minorOf } from '../../../values/versions.js';
import type { Context } from '../../context.js';
import type { Interpreter } from './interpreter.js';

const SITE_HOOK = 'pyflink_operator_site';
const MOST_COMPILERS = 4;

/** Makes the venv at `prefix` run this interpreter, in place of any that it ran before. */
export function pointVenvAt(prefix: string, { binary, version }: Interpreter): void {
  const links = ['python', 'python3', `python${minorOf(version)}`].map((name) => path.join(prefix, 'bin', name));
  const settings = path.join(prefix, 'pyvenv.cfg');
  for (const file of [...links, settings]) fs.rmSync(file, { force: true });
  for (const link of links) fs.symlinkSync(binary, link);
  const home = path.dirname(binary);
  fs.writeFileSync(settings, `home = ${home}\ninclude-system-site-packages = false\nversion = ${version}\n`);
}

/** Returns the venv's site-packages folder. `fallbackRoots` come after every package on the import path. */
export function createVenv(context: Context, prefix: string, base: Interpreter, fallbackRoots: string[]): string {
  const site = path.join(prefix, 'lib', `python${minorOf(base.version)}`, 'site-packages');
  for (const folder of [site, path.join(prefix, 'bin')]) fs.mkdirSync(folder, { recursive: true });
  pointVenvAt(prefix, base);
  fs.symlinkSync('lib', path.join(prefix, 'lib64'));
  fs.copyFileSync(path.join(context.helpers, `shared/${SITE_HOOK}.py`), path.join(site, `${SITE_HOOK}.py`));
  // The base's folders are listed, since --system-site-packages would skip a base that is itself a venv.
  // Where the base has no pip, ours is added, because PyFlink's set_python_requirements runs pip.
  const chain = [
    ...base.siteFolders.map((folder) => `import site; site.addsitedir(${JSON.stringify(folder)})`),
    ...fallbackRoots,
    ...(base.packages.pip ? [] : [path.join(context.pip, 'lib')]),
    `import ${SITE_HOOK}; ${SITE_HOOK}.install()`,
  ];
  fs.writeFileSync(path.join(site, 'zz-interpreter.pth'), `${chain.join('\n')}\n`);
  return site;
}

/** Skips packages' tests, which are half of their code. Errors are ignored: such a file fails if it is imported. */
export async function compile({ env }: Context, python: string, folder: string, more: string[] = []): Promise<void> {
  const jobs = String(Math.min(availableParallelism(), MOST_COMPILERS));
  // The bytecode is never checked against its source, which does not change, but gets new times when it is copied.
  const flags = ['-qq', '-j', jobs, '-x', '/(tests|python3[.0-9]+/test)/', '--invalidation-mode=unchecked-hash'];
  await runToEnd([python, '-m', 'compileall', ...flags, ...more, folder], { env, timeoutSeconds: 600 });
}

/**
 * Links the native libraries of thread mode's pemja into the venv. Older pemja releases keep them at the top of
 * site-packages, and look only in the venv's own. Newer releases keep them inside the package, and need no link.
 */
export function linkOldPemja(site: string, base: Pick<Interpreter, 'siteFolders'>): void {
  for (const folder of base.siteFolders.filter((each) => fs.existsSync(each))) {
    const libraries = fs.readdirSync(folder).filter((name) => /^pemja_.*\.so$/.test(name));
    for (const name of libraries.filter((each) => !fs.existsSync(path.join(site, each))))
      fs.symlinkSync(path.join(folder, name), path.join(site, name));
  }
}
