// Reads Poetry's lock, in its formats 1.1 to 2.1.
import path from 'node:path';
import { z } from 'zod';
import { markerHolds } from '../requirements/markers.js';
import { invalid, normalName } from '../requirements/requirement-line.js';
import { declaredIn, fromPoetry, groupsOf, type Dependency } from './declared.js';
import { allows } from './poetry-constraint.js';
import { contentOf, type ProjectFile } from './project-file.js';
import { byName, isPackage, poetryDependencies, type Pyproject } from './pyproject-schema.js';
import { checkChosen, repositoryAt, routeTo, withSubdirectory } from './project-requirements.js';
import type { Choice, Pin, ProjectRequirements } from './project-requirements.js';
import type { Routes } from '../../../formats/python/pip.js';

const text = z.string().optional();
const files = z.array(z.object({ hash: z.string() }));
const entry = z.object({
  name: z.string().transform(normalName),
  version: z.string(),
  'python-versions': z.string().default('*'),
  groups: z.array(z.string().transform(normalName)).optional(),
  markers: z.union([z.string(), byName(z.string())]),
  files: files.optional(),
  dependencies: poetryDependencies,
  extras: byName(z.array(z.string())),
  source: z
    .object({ type: text, url: z.string(), reference: text, resolved_reference: text, subdirectory: text })
    .optional(),
});
const schema = z.object({
  package: z.array(entry).default([]),
  extras: byName(z.unknown()),
  metadata: z.object({ files: byName(files) }),
});

type Entry = z.output<typeof entry>;

/** In a lock of Poetry 2, each package lists the groups and the markers under which it is needed. */
function byMarkers(entries: Entry[], { extras, groups, markers }: Choice): Entry[] {
  const isNeeded = ({ markers: own }: Entry, group: string): boolean =>
    ['main', ...groups].includes(group) &&
    markerHolds(typeof own === 'string' ? own : own.get(group), { ...markers, extra: extras });
  return entries.filter((each) => each.groups?.some((group) => isNeeded(each, group)));
}

/** A lock of Poetry 1 lists no groups, so its packages are found by following the project's dependencies. */
function byDependencies(entries: Entry[], pyproject: Pyproject, choice: Choice): Entry[] {
  const { root, markers } = choice;
  const python = String(markers.python_full_version);
  const needed = new Map<string, Entry>();
  const seen = new Set<string>();
  const follow = ({ name, range, extras: given, marker }: Dependency, extra: string[]): void => {
    if (!markerHolds(marker, { ...markers, extra })) return;
    const all = entries.filter((each) => each.name === name).reverse();
    const inRange = all.filter(({ version }) => allows(range, version));
    const found =
      needed.get(name) ?? inRange.find((each) => allows(each['python-versions'], python)) ?? inRange[0] ?? all[0];
    const extras = given.map(normalName);
    if (!found || seen.size === seen.add([name, ...extras].join()).size) return;
    needed.set(name, found);
    const optional = extras
      .flatMap((each) => found.extras.get(each) ?? [])
      .map((line) => normalName(/^[\w.-]*/.exec(line)?.[0] ?? ''));
    for (const [child, variants] of found.dependencies) {
      for (const each of variants)
        if (!each.optional || optional.includes(child)) follow(fromPoetry(child, each, root), extras);
    }
  };
  for (const dependency of declaredIn(pyproject, choice)) follow(dependency, choice.extras);
  return [...needed.values()];
}

function locationOf({ source }: Entry, root: string): string | undefined {
  if (source?.type === 'git')
    return repositoryAt(source.url, source.resolved_reference ?? source.reference, source.subdirectory);
  if (source?.type === 'url') return withSubdirectory(source.url, source.subdirectory);
  return source?.type === 'file' || source?.type === 'directory' ? path.resolve(root, source.url) : undefined;
}

export function readPoetryLock(project: ProjectFile, choice: Choice, pyproject?: Pyproject): ProjectRequirements {
  const { package: entries, extras, metadata } = contentOf(project, schema);
  let needed: Entry[];
  if (entries.every(({ groups }) => groups)) {
    checkChosen('extras', choice.extras, [...extras.keys()]);
    const knownGroups = [...entries.flatMap(({ groups = [] }) => groups), ...(pyproject ? groupsOf(pyproject) : [])];
    checkChosen('groups', choice.groups, knownGroups);
    needed = byMarkers(entries, choice);
  } else if (pyproject) needed = byDependencies(entries, pyproject, choice);
  else {
    throw invalid(
      'A poetry.lock from before Poetry 2 does not say which packages are for development, and its pyproject.toml is not beside it. ' +
        'Put both files in spec.python.project, or lock again with Poetry 2.',
    );
  }
  const pins = needed.map((each): Pin => {
    const hashes = (each.files ?? metadata.files.get(each.name) ?? []).map(({ hash }) => hash);
    return { name: each.name, version: each.version, hashes, location: locationOf(each, choice.root) };
  });
  const routes: Routes['packages'] = {};
  for (const { name, source } of needed) if (source?.type === 'legacy') routes[name] = [routeTo(source.url)];
  return {
    pins,
    routes: { packages: routes },
    own: pyproject && isPackage(pyproject) ? choice.root : undefined,
  };
}
