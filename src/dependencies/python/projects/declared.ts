// The dependencies that a pyproject.toml declares, in the standard tables or in Poetry's.
import { markerHolds } from '../requirements/markers.js';
import { normalName, parseRequirement, type Requirement } from '../requirements/requirement-line.js';
import { alternativesOf } from './poetry-constraint.js';
import type { PackageSource, PoetryDependency, Pyproject } from './pyproject-schema.js';
import { locationUrl, checkChosen, repositoryAt, withSubdirectory, type Choice } from './project-requirements.js';

/** A requirement of a project. Its range may be in Poetry's notation. */
export interface Dependency extends Requirement {
  name: string;
  /** The name of the index that the package comes from. */
  source?: string;
}

export function locationOf(source: PackageSource, root: string): string | undefined {
  const { git, rev, tag, branch, subdirectory, path, url } = source;
  if (git) return repositoryAt(git, rev ?? tag ?? branch, subdirectory);
  const place = path ?? url;
  return place === undefined ? undefined : withSubdirectory(locationUrl(place, root), subdirectory);
}

export const allOf = (...markers: (string | undefined)[]): string | undefined =>
  markers.flatMap((marker) => (marker ? `(${marker})` : [])).join(' and ') || undefined;

function pythonMarker(constraint: string): string | undefined {
  const clause = (text: string): string =>
    text.replace(/^([<>=!~]+)(.*)/, (_, operator: string, version: string) =>
      /^\d+\.\d+\.\d/.test(version)
        ? `python_full_version ${operator} "${version}"`
        : `python_version ${operator} "${version}"`,
    );
  const alternatives = alternativesOf(constraint).map((clauses) => clauses.map(clause).join(' and '));
  return alternatives.includes('') ? undefined : alternatives.join(' or ');
}

export function fromPoetry(name: string, dependency: PoetryDependency, root: string): Dependency {
  const { version, extras, markers, python, platform, source, file } = dependency;
  const marker = allOf(markers, python && pythonMarker(python), platform && `sys_platform == "${platform}"`);
  const location = locationOf({ path: file, ...dependency }, root);
  return { name, extras, range: version, location, marker, source, options: '' };
}

/** Parses a requirement, and fills in the placeholders that Hatch and PDM have for the project's folder. */
function fromLine(line: string, root: string): Dependency {
  const requirement = parseRequirement(
    line.replace(/\{root:uri\}|file:\/\/\/\$\{PROJECT_ROOT\}/, () => locationUrl('.', root)),
  );
  return { ...requirement, name: requirement.name ?? '' };
}

export const groupsOf = ({ 'dependency-groups': groups, tool: { poetry, uv } }: Pyproject): string[] => [
  ...groups.keys(),
  ...(poetry?.group.keys() ?? []),
  ...(uv['dev-dependencies'].length > 0 || poetry?.['dev-dependencies'].size ? ['dev'] : []),
];

/** The main dependencies, with those of the chosen extras and groups. */
export function declaredIn(pyproject: Pyproject, { root, extras, groups, markers }: Choice): Dependency[] {
  const { project, 'dependency-groups': standardGroups, tool } = pyproject;
  const { poetry, uv } = tool;
  const knownExtras = [...(project?.['optional-dependencies'].keys() ?? []), ...(poetry?.extras.keys() ?? [])];
  checkChosen('extras', extras, knownExtras);
  checkChosen('groups', groups, groupsOf(pyproject));
  const ownName = normalName(project?.name ?? poetry?.name ?? '');
  const seen = new Set<string>();
  const once = (key: string, read: () => Dependency[]): Dependency[] => (seen.size < seen.add(key).size ? read() : []);

  const inTable = (
    table?: Map<string, PoetryDependency[]>,
    fits = (_: string, each: PoetryDependency): boolean => !each.optional,
  ): Dependency[] =>
    [...(table ?? [])].flatMap(([name, all]) =>
      all.filter((each) => name !== 'python' && fits(name, each)).map((each) => fromPoetry(name, each, root)),
    );
  const inLine = (line: string): Dependency[] => {
    const dependency = fromLine(line, root);
    if (!ownName || dependency.name !== ownName) {
      // When [project] lists a package, Poetry's table only adds where that package comes from.
      const more = inTable(poetry?.dependencies, (name) => name === dependency.name).find(({ marker }) =>
        markerHolds(marker, { ...markers, extra: extras }),
      );
      return [{ ...dependency, location: dependency.location ?? more?.location, source: more?.source }];
    }
    return dependency.extras
      .flatMap((extra) => inExtra(normalName(extra), dependency.marker))
      .map((each) => ({ ...each, marker: allOf(each.marker, dependency.marker) }));
  };
  const inExtra = (extra: string, marker = ''): Dependency[] =>
    once(`extra ${extra} ${marker}`, () => [
      ...(project?.['optional-dependencies'].get(extra) ?? []).flatMap(inLine),
      ...inTable(poetry?.dependencies, (name) => poetry?.extras.get(extra)?.map(normalName).includes(name) ?? false),
    ]);
  const inGroup = (group: string): Dependency[] =>
    once(`group ${group}`, () => [
      ...(standardGroups.get(group) ?? []).flatMap((each) =>
        typeof each === 'string' ? inLine(each) : inGroup(normalName(each['include-group'])),
      ),
      ...inTable(poetry?.group.get(group)?.dependencies),
      ...(poetry?.group.get(group)?.['include-groups'] ?? []).map(normalName).flatMap(inGroup),
      ...(group === 'dev' ? [...uv['dev-dependencies'].flatMap(inLine), ...inTable(poetry?.['dev-dependencies'])] : []),
    ]);
  const main = project?.dependencies?.flatMap(inLine) ?? inTable(poetry?.dependencies);
  return [...main, ...extras.flatMap((extra) => inExtra(extra)), ...groups.flatMap(inGroup)];
}
