// The packages that a job asks for, by name. Only its prepare pod can tell what they resolve to.
import { parse as parseToml } from 'smol-toml';
import { z } from 'zod';
import type { Spec } from '../../api/spec/spec.js';
import { asCondaFile, readEnvironmentFile, type CondaFile } from '../../dependencies/python/conda/conda-file.js';
import { partsOfSpec } from '../../dependencies/python/conda/wish.js';
import {
  formatRequirement,
  normalName,
  parseRequirement,
} from '../../dependencies/python/requirements/requirement-line.js';
import { attempt } from '../../values/attempt.js';
import { parseJson } from '../../values/json.js';
import { textOf } from './code.js';
import type { JobFiles } from './files.js';
import { valueChanges, type Values } from './values.js';

type Package = [name: string, version: string];

const ANY_VERSION = 'any version';

const locked = z.array(z.object({ name: z.string(), version: z.string().default(ANY_VERSION) })).default([]);
/** uv.lock and poetry.lock have `package`, pylock.toml has `packages`, and pyproject.toml has `project`. */
const tomlFile = z.object({
  package: locked,
  packages: locked,
  project: z.object({ dependencies: z.array(z.string()).default([]) }).optional(),
});
const pipfileLock = z.object({ default: z.record(z.string(), z.object({ version: z.string().default(ANY_VERSION) })) });

function packagesInLines(lines: string[]): Package[] {
  return lines.flatMap((line): Package[] => {
    const { name, ...requirement } = parseRequirement(line.replace(/(^|\s)#.*/, '').trim());
    const wanted = formatRequirement({ ...requirement, name: 'x', options: '' }).slice(1);
    return name ? [[name, wanted.trim().replace(/^==/, '') || ANY_VERSION]] : [];
  });
}

function condaPackage(spec: string): Package {
  const { name, range } = partsOfSpec(spec);
  return [name || spec, range.replace(/^==?/, '') || ANY_VERSION];
}

/** The name and the version in the URL of a conda package for Linux, or of a wheel. */
const LOCKED_FILES = [
  /\/(?:linux-\w+|noarch)\/([^/\s]+)-([^-/\s]+)-[^-/\s]+\.(?:conda|tar\.bz2)/g,
  /\/([^-/\s]+)-([^-/\s]+)-[^/\s]+\.whl/g,
];

function packagesForConda(file: CondaFile): Package[] {
  if (file.format === 'environment.yml') {
    const { specs = [], pipLines = [] } = attempt(() => readEnvironmentFile(file)) ?? {};
    return [...specs.map(condaPackage), ...packagesInLines(pipLines)];
  }
  // A lock names a package once for each platform and environment.
  const found = LOCKED_FILES.flatMap((pattern) => [...file.text.matchAll(pattern)]);
  const packages = found.map(([, name = '', version = '']): Package => [name, version]);
  return [...new Map(packages.map((each) => [each.join(), each])).values()];
}

function packagesInFile(name: string, text: string): Package[] {
  const ofConda = asCondaFile(name, text);
  if (ofConda) return packagesForConda(ofConda);
  if (name.endsWith('Pipfile.lock'))
    return Object.entries(parseJson(pipfileLock, text)?.default ?? {}).map(([each, { version }]) => [
      each,
      version.replace(/^==/, ''),
    ]);
  if (!/\.(toml|lock)$/.test(name)) return packagesInLines(text.replace(/\\\r?\n/g, ' ').split(/\r?\n/));
  const file = attempt(() => tomlFile.parse(parseToml(text)));
  if (!file) return [];
  const pinned = [...file.package, ...file.packages].map(({ name: each, version }): Package => [each, version]);
  return [...pinned, ...packagesInLines(file.project?.dependencies ?? [])];
}

/** The name of the requirements file among the job's files. */
function requirementsName({ python: { requirements } }: Spec): string | undefined {
  const { path, name, configMap } = requirements?.file ?? {};
  return path ?? name ?? configMap?.key;
}

export async function packagesOf(spec: Spec, files: JobFiles): Promise<Values> {
  const name = requirementsName(spec);
  const inFile = name ? packagesInFile(name, (await textOf(files.get(name))) ?? '') : [];
  const packages: Values = new Map();
  const { packages: lines = [], conda = [] } = spec.python.requirements ?? {};
  // A lock can have several versions of a package, each for other Pythons.
  for (const [each, version] of [...inFile, ...packagesInLines(lines), ...conda.map(condaPackage)]) {
    const earlier = packages.get(normalName(each));
    packages.set(normalName(each), earlier ? `${earlier}, ${version}` : version);
  }
  return packages;
}

/** If either requirements file cannot be read, both are left out, or all packages of the other would seem to differ. */
export async function packageChanges(
  before: Spec | undefined,
  oldFiles: JobFiles,
  after: Spec,
  newFiles: JobFiles,
): Promise<string[]> {
  const isRead = (spec: Spec | undefined, files: JobFiles): boolean =>
    !spec?.python.requirements?.file || files.has(requirementsName(spec) ?? '');
  const none: JobFiles = new Map();
  const readable = isRead(before, oldFiles) && isRead(after, newFiles);
  const old = before ? await packagesOf(before, readable ? oldFiles : none) : new Map<string, string>();
  return valueChanges(old, await packagesOf(after, readable ? newFiles : none));
}
