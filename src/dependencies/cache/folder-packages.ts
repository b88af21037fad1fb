// For `pyflinkctl run`: builds a package from a folder once, and installs it as links to that folder's files. An edit then
// needs no new build, and a traceback leads to the author's own file.
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { hashFile, isEnvironment, isFile, namesIn, walk } from '../../system/file-tree.js';
import type { Context } from '../context.js';
import type { Interpreter } from '../python/interpreters/interpreter.js';
import type { Resolver } from '../python/pip/pip.js';
import { resolveOwn, type Resolution } from '../python/pip/resolve.js';
import { movedScript, pythonIdentity } from './packages.js';
import { lockedPackagesSchema } from './resolutions.js';

const BUILD_FILES = ['pyproject.toml', 'setup.py', 'setup.cfg', 'MANIFEST.in', '.gitignore'];
const NO_SOURCE = /^\.|^(__pycache__|node_modules)$|\.egg-info$/;
/** What a build makes that follows from its build files, and from no source. */
const MADE_BY_BUILD = /^[^/]+\.dist-info\/|^bin\/|(^|\/)_?version\.py$/;

const buildSchema = z.object({
  packages: lockedPackagesSchema,
  warnings: z.array(z.string()).optional(),
  /** For each installed file that is a copy, the folder's own file. */
  links: z.record(z.string(), z.string()),
  /** Whether it has files that were made from the sources, such as a compiled extension. */
  isDerived: z.boolean(),
  /** The environment that its scripts name. */
  prefix: z.string(),
});

export type FolderBuild = z.output<typeof buildSchema> & { rest: string };

/** The files that a build may take: Python's, and whatever lies beside or below them, except at the top. */
function sourcesIn(root: string, folder = '', isInPackage = false): string[] {
  const entries = fs.readdirSync(path.join(root, folder), { withFileTypes: true });
  const takesAll = isInPackage || (folder !== '' && entries.some(({ name }) => name.endsWith('.py')));
  return entries.flatMap((entry) => {
    const name = path.join(folder, entry.name);
    if (NO_SOURCE.test(entry.name) || ['build', 'dist'].includes(name)) return [];
    if (entry.isDirectory()) return isEnvironment(path.join(root, name)) ? [] : sourcesIn(root, name, takesAll);
    return takesAll || name.endsWith('.py') ? [name] : [];
  });
}

/** Removes from `built` the files that are copies of sources, and returns where each of them came from. */
function takeCopies(built: string, folder: string, sources: string[]): Record<string, string> {
  const links: Record<string, string> = {};
  for (const { name } of [...walk(built)]) {
    const file = path.join(built, name);
    const origin = sources
      .filter((source) => `/${source}`.endsWith(`/${name}`))
      .sort((a, b) => a.length - b.length)
      .map((source) => path.join(folder, source))
      .find((source) => hashFile(source) === hashFile(file));
    if (origin) links[name] = origin;
    if (origin ?? name.endsWith('.pyc')) fs.rmSync(file);
  }
  return links;
}

export class FolderPackages {
  private readonly builds = new Map<string, Promise<FolderBuild>>();

  constructor(
    private readonly context: Context,
    private readonly environment: { base: Interpreter; prefix: string; site: string },
  ) {}

  /** A package that does not build has a warning in place of `packages`. */
  build(pip: Resolver, given: string): Promise<FolderBuild> {
    const folder = fs.realpathSync(given);
    const build = this.builds.get(folder) ?? this.buildThroughCache(pip, folder);
    this.builds.set(folder, build);
    return build;
  }

  install({ rest, links, prefix: builtFor }: FolderBuild): void {
    const { prefix, site } = this.environment;
    const placed = (name: string): string => {
      const file = path.join(name.startsWith('bin/') ? prefix : site, name);
      fs.mkdirSync(path.dirname(file), { recursive: true });
      return file;
    };
    for (const [name, source] of Object.entries(links)) fs.symlinkSync(source, placed(name));
    for (const { name } of walk(rest)) {
      const from = path.join(rest, name);
      const to = placed(name);
      const script = name.startsWith('bin/') ? movedScript(from, builtFor, prefix) : undefined;
      if (script) fs.writeFileSync(to, script, { mode: 0o755 });
      else fs.copyFileSync(from, to);
    }
  }

  private async buildThroughCache(pip: Resolver, folder: string): Promise<FolderBuild> {
    const { cache, scratch, progress } = this.context;
    const { base, prefix } = this.environment;
    const sources = sourcesIn(folder).sort();
    const buildFiles = namesIn(folder).filter((name) => BUILD_FILES.includes(name) && isFile(path.join(folder, name)));
    const make = async (): Promise<{ path: string; details: z.output<typeof buildSchema>; passing: boolean }> => {
      progress(`Building ${path.basename(folder)}`);
      const built = fs.mkdtempSync(path.join(scratch, 'built-'));
      const { packages, warnings }: Resolution = await resolveOwn(pip, folder, built);
      const links = takeCopies(built, folder, sources);
      const isDerived = [...walk(built)].some(({ name }) => !MADE_BY_BUILD.test(name));
      const details = { packages, warnings, links, isDerived, prefix };
      return { path: built, details, passing: isDerived || packages.length === 0 };
    };
    const identity = {
      builds: [pathToFileURL(folder).href, sources, buildFiles.map((name) => hashFile(path.join(folder, name)))],
      python: pythonIdentity(base),
    };
    const entry = await (cache ? cache.obtain(identity, make) : make());
    return { ...buildSchema.parse(entry.details), rest: entry.path };
  }
}
