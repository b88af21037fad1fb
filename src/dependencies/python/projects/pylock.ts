// Reads a pylock.toml, the standard lock.
import path from 'node:path';
import { z } from 'zod';
import { markerHolds } from '../requirements/markers.js';
import { invalid, normalName } from '../requirements/requirement-line.js';
import { contentOf, type ProjectFile } from './project-file.js';
import { checkChosen, isPyPi, locationUrl, repositoryAt, withSubdirectory } from './project-requirements.js';
import type { Choice, Pin, ProjectRequirements } from './project-requirements.js';

const text = z.string().optional();
const names = z.array(z.string().transform(normalName)).default([]);
const place = z.object({ url: text, path: text, subdirectory: text });
const file = place.extend({ hashes: z.record(z.string(), z.string()).default({}) });
const entry = z.object({
  name: z.string().transform(normalName),
  version: text,
  marker: text,
  vcs: place.extend({ type: z.string(), 'commit-id': z.string() }).optional(),
  directory: place.extend({ path: z.string() }).optional(),
  archive: file.optional(),
  sdist: file.optional(),
  wheels: z.array(file).default([]),
});
const schema = z.object({
  'lock-version': z.string().regex(/^1\./, 'only version 1 is known'),
  environments: z.array(z.string()).optional(),
  extras: names,
  'dependency-groups': names,
  'default-groups': names,
  packages: z.array(entry).default([]),
});

/** Stands for a missing hash in what uv exports. */
export const NO_HASH = `sha256:${'0'.repeat(64)}`;

/** Groups that a tool may install by default on a laptop, and that no job needs. */
const FOR_DEVELOPMENT = /^(dev|develop|development|tests?|testing|lint|docs?|typing)$/;

function pinOf({ name, version, vcs, directory, archive, sdist, wheels }: z.output<typeof entry>, root: string): Pin {
  const urlOf = ({ url, path: local }: z.output<typeof place>): string => locationUrl(local ?? url ?? '', root);
  const files = [archive ?? [], sdist ?? [], wheels].flat();
  const hashesOf = (each: z.output<typeof file>): string[] =>
    Object.entries(each.hashes)
      .map((pair) => pair.join(':'))
      .filter((hash) => hash !== NO_HASH);
  const pin = { name, version, hashes: files.flatMap(hashesOf) };
  if (vcs) return { ...pin, location: repositoryAt(urlOf(vcs), vcs['commit-id'], vcs.subdirectory, vcs.type) };
  if (directory) return { ...pin, location: path.resolve(root, directory.path, directory.subdirectory ?? '') };
  if (archive) return { ...pin, location: withSubdirectory(urlOf(archive), archive.subdirectory) };
  if (pin.hashes.length > 0 && files.some((each) => hashesOf(each).length === 0)) {
    // pip would hold a file without a hash to the others' hashes, so each hash goes on its own file's link.
    const link = (each: z.output<typeof file>): string =>
      [urlOf(each), ...hashesOf(each).slice(0, 1)].join('#').replace(/(?<=#\w+):/, '=');
    return { name, version, hashes: [], files: files.map(link) };
  }
  const urls = files.map(urlOf);
  return urls.every(isPyPi) ? pin : { ...pin, files: urls };
}

export function readPylock(project: ProjectFile, { root, extras, groups, markers }: Choice): ProjectRequirements {
  const lock = contentOf(project, schema);
  checkChosen('extras', extras, lock.extras);
  checkChosen('groups', groups, [...lock['dependency-groups'], ...lock['default-groups']]);
  const main = lock['default-groups'].filter((name) => !FOR_DEVELOPMENT.test(name));
  const values = { ...markers, extras, dependency_groups: [...main, ...groups] };
  if (lock.environments?.length && !lock.environments.some((marker) => markerHolds(marker, values))) {
    throw invalid(
      `The lock is only for ${lock.environments.join(' or ')}. Make it again for the Python and the platform of the job's image.`,
    );
  }
  const pins = lock.packages.filter(({ marker }) => markerHolds(marker, values)).map((each) => pinOf(each, root));
  return { pins };
}
