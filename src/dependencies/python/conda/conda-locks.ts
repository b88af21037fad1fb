// Reads the locks of conda-lock and pixi, and conda's explicit lists.
import path from 'node:path';
import { z } from 'zod';
import { listed } from '../../../values/suggest.js';
import { checkChosen, isPyPi, isUrl, type Pin } from '../projects/project-requirements.js';
import { invalid, normalName } from '../requirements/requirement-line.js';
import { NO_WISH, yamlIn, type CondaFile, type CondaWish } from './conda-file.js';

export interface LockChoice {
  /** Where the lock's relative paths start. */
  root: string;
  extras: string[];
  groups: string[];
}

const SUBDIRS: Partial<Record<string, string>> = {
  'linux x64': 'linux-64',
  'linux arm64': 'linux-aarch64',
  'darwin x64': 'osx-64',
  'darwin arm64': 'osx-arm64',
};

/** This machine's platform, as conda names it. */
export const SUBDIR = SUBDIRS[`${process.platform} ${process.arch}`] ?? `${process.platform}-${process.arch}`;

function checkPlatform({ path: file }: CondaFile, platforms: string[]): void {
  if (platforms.includes(SUBDIR)) return;
  throw invalid(
    `${path.basename(file)} is locked for ${listed([...new Set(platforms)])}, and the job runs on ${SUBDIR}. Add that platform, and lock again.`,
  );
}

const text = z.string().optional();

function pinOf(
  name: string,
  place: string,
  { version, sha256 }: { version?: string; sha256?: string },
  root: string,
): Pin {
  const pin = { name: normalName(name), version, hashes: sha256 ? [`sha256:${sha256}`] : [] };
  const address = place.replace(/^direct\+/, '');
  if (!isUrl(address)) return { ...pin, hashes: [], location: path.resolve(root, address) };
  // pixi writes a repository as URL?rev=REF#COMMIT, and pip takes it as URL@COMMIT.
  if (address.startsWith('git+')) {
    const subdirectory = /[?&](subdirectory=[^&#]+)/.exec(address)?.[1];
    const location = address.replace(/(\?[^#]*)?#([0-9a-f]{40})$/, `@$2${subdirectory ? `#${subdirectory}` : ''}`);
    return { ...pin, hashes: [], location };
  }
  return isPyPi(address) ? pin : { ...pin, location: address.replace(/#.*/, '') };
}

const condaLockSchema = z.object({
  version: z.literal('1').optional(),
  package: z.array(
    z.object({
      name: z.string(),
      version: z.string(),
      manager: z.enum(['conda', 'pip']),
      platform: z.string(),
      url: z.string(),
      hash: z.object({ md5: text, sha256: text }).catch({}),
      category: z.string().default('main'),
    }),
  ),
});

export function readCondaLock(file: CondaFile, { root, extras, groups }: LockChoice): CondaWish {
  const all = yamlIn(file, condaLockSchema).package;
  checkPlatform(
    file,
    all.map(({ platform }) => platform),
  );
  const categories = all.map(({ category }) => normalName(category));
  checkChosen('extras', extras, categories);
  checkChosen('groups', groups, categories);
  const chosen = all.filter(
    ({ platform, category }) => platform === SUBDIR && ['main', ...extras, ...groups].includes(normalName(category)),
  );
  // A package that several categories need is listed once for each.
  const entries = [...new Map(chosen.map((each) => [each.url, each])).values()];
  return {
    ...NO_WISH,
    listed: entries.flatMap(({ manager, url, hash }) => (manager === 'conda' ? { url, ...hash } : [])),
    pipPins: entries.flatMap(({ manager, name, version, url, hash }) =>
      manager === 'pip' ? pinOf(name, url, { version, ...hash }, root) : [],
    ),
  };
}

const place = z.object({ conda: text, pypi: text });
const pixiSchema = z.object({
  version: z.enum(['4', '5', '6', '7'], 'only versions 4 to 7 are known'),
  platforms: z.array(z.object({ name: z.string(), subdir: text })).default([]),
  environments: z.record(z.string(), z.object({ packages: z.record(z.string(), z.array(place.loose())) })),
  // Before version 6, a package's place is under `url` or `path`.
  packages: z.array(place.extend({ url: text, path: text, name: text, version: text, sha256: text, md5: text })),
});

/** The one group that a job may choose names an environment of the lock. */
export function readPixiLock(file: CondaFile, { root, extras, groups }: LockChoice): CondaWish {
  const { platforms, environments, packages } = yamlIn(file, pixiSchema);
  const byName = new Map(Object.entries(environments).map(([name, each]) => [normalName(name), each.packages]));
  const [name = 'default', ...others] = groups;
  checkChosen('extras', extras, []);
  checkChosen('groups', [name], [...byName.keys()]);
  if (others.length > 0) throw invalid("spec.python.requirements.groups: name only one of pixi's environments.");
  const subdirOf = (platform: string): string => platforms.find((each) => each.name === platform)?.subdir ?? platform;
  const lists = Object.entries(byName.get(name) ?? {}).map(([platform, list]) => [subdirOf(platform), list] as const);
  checkPlatform(
    file,
    lists.map(([subdir]) => subdir),
  );
  const details = new Map(packages.map((each) => [each.conda ?? each.pypi ?? each.url ?? each.path, each]));
  const list = lists.find(([subdir]) => subdir === SUBDIR)?.[1] ?? [];
  const unbuilt = list.find(({ conda, pypi }) => pypi === undefined && !/^https?:/.test(conda ?? ''));
  if (unbuilt) {
    throw invalid(
      `${path.basename(file.path)} has a package that pixi builds from source (${Object.values(unbuilt).join()}). List it under pypi-dependencies, or publish it in a channel.`,
    );
  }
  return {
    ...NO_WISH,
    listed: list.flatMap(({ conda: url }) => {
      const { sha256, md5 } = details.get(url) ?? {};
      return url ? { url, sha256, md5 } : [];
    }),
    pipPins: list.flatMap(({ pypi }) => {
      const entry = details.get(pypi);
      return pypi && entry ? pinOf(entry.name ?? '', pypi, entry, root) : [];
    }),
  };
}

/** As `conda list --explicit` and `conda-lock --kind explicit` write it. The second has pip's packages in comments. */
export function readExplicitList(file: CondaFile, { root, extras, groups }: LockChoice): CondaWish {
  checkChosen('extras', extras, []);
  checkChosen('groups', groups, []);
  const packages = [...file.text.matchAll(/^(\w+:\/\/[^\s#]+)(?:#(?:sha256:)?(\w+))?/gm)];
  const platforms = packages.map(([, url = '']) => url.split('/').at(-2) ?? '').filter((each) => each !== 'noarch');
  checkPlatform(file, platforms);
  return {
    ...NO_WISH,
    listed: packages.map(([, url = '', hash]) => ({ url, [hash?.length === 32 ? 'md5' : 'sha256']: hash })),
    pipPins: [...file.text.matchAll(/^# pip (\S+) @ (\S+?)(?:#sha256=(\w+))?\s*$/gm)].map(
      ([, name = '', url = '', sha256]) => {
        const version = /-(\d[^-/]*?)(-[^/]*\.whl|\.tar\.gz|\.zip)$/.exec(url)?.[1];
        return pinOf(name, url, { version, sha256 }, root);
      },
    ),
  };
}
