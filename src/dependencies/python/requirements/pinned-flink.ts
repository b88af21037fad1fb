// Which Flink a project asks for, as far as its files tell without an interpreter.
import path from 'node:path';
import { z } from 'zod';
import { DEFAULT_FLINK, FLINK_VERSIONS, minorOf } from '../../../values/versions.js';
import { openCondaFile } from '../conda/conda-file.js';
import { condaWishOf } from '../conda/wish.js';
import { markerHolds, usualMarkers } from './markers.js';
import { allows } from '../projects/poetry-constraint.js';
import { lockOfPyproject, openProjectFile, type ProjectFile } from '../projects/project-file.js';
import { normalName, parseRequirement } from './requirement-line.js';
import { readRequirements } from './requirements-file.js';

const PYFLINK = 'apache-flink';
/** The Python version of the runtime image. */
const USUAL_PYTHON = '3.11';
const PATCHES = Array.from({ length: 10 }, (_, patch) => patch);

interface Wish {
  range: string;
  marker?: string;
}

const table = z.record(z.string(), z.unknown()).catch({});
const list = z.array(z.unknown()).catch([]);
const entry = z.object({
  version: z.string().catch('*'),
  marker: z.string().optional().catch(undefined),
  markers: z.string().optional().catch(undefined),
  'resolution-markers': z.array(z.string()).catch([]),
});

const inLines = (lines: unknown[]): Wish[] =>
  lines
    .flatMap((line) => (typeof line === 'string' ? parseRequirement(line) : []))
    .filter(({ name }) => name === PYFLINK);

function inEntries(entries: [name: unknown, details: unknown][]): Wish[] {
  return entries
    .filter(([name]) => typeof name === 'string' && normalName(name) === PYFLINK)
    .flatMap(([, details]) => [details].flat())
    .map((details) => entry.parse(typeof details === 'string' ? { version: details } : details))
    .map(({ version, marker, markers, 'resolution-markers': forks }) => ({
      range: version,
      marker: marker ?? markers ?? forks.join(' or '),
    }));
}

function inProject({ format, content }: ProjectFile): Wish[] {
  const at = (...keys: string[]): unknown => keys.reduce((value, key) => table.parse(value)[key], content);
  const entriesAt = (...keys: string[]): [string, unknown][] => Object.entries(table.parse(at(...keys)));
  if (format === 'Pipfile.lock') return inEntries([...entriesAt('default'), ...entriesAt('develop')]);
  if (format !== 'pyproject.toml')
    return inEntries(list.parse(at('package') ?? at('packages')).map((each) => [table.parse(each).name, each]));
  const main = [
    ...inLines(list.parse(at('project', 'dependencies'))),
    ...inEntries(entriesAt('tool', 'poetry', 'dependencies')),
  ];
  // A project that relies on the image's PyFlink often lists apache-flink only in a group or an extra.
  const others = [...entriesAt('dependency-groups'), ...entriesAt('project', 'optional-dependencies')];
  return main.length > 0 ? main : inLines(others.flatMap(([, lines]) => lines)).slice(0, 1);
}

function wishesIn(file: string): Wish[] {
  const ofConda = openCondaFile(file);
  if (ofConda) {
    const { pipLines = [], pipPins = [] } = condaWishOf({}, ofConda, path.dirname(file)) ?? {};
    return [...inLines(pipLines), ...inEntries(pipPins.map((pin) => [pin.name, pin]))];
  }
  const project = openProjectFile(file);
  if (project) return inProject((project.format === 'pyproject.toml' ? lockOfPyproject(file) : undefined) ?? project);
  const { packages, constraints } = readRequirements(file, [], { roots: [], env: process.env });
  return inLines([...packages, ...constraints]);
}

/**
 * The Flink for a requirements file, a lock or a pyproject.toml on this machine: the release that it pins, such as
 * 1.20.1, or the newest minor in its range, such as 1.20. Undefined if the default fits, or no supported Flink does.
 */
export function pinnedFlink(file: string): string | undefined {
  try {
    const ranges = wishesIn(path.resolve(file))
      .filter(({ marker }) => markerHolds(marker, usualMarkers(USUAL_PYTHON)))
      .map(({ range }) => range);
    const fitting = FLINK_VERSIONS.flatMap((minor) => PATCHES.map((patch) => `${minor}.${patch}`)).filter((release) =>
      ranges.every((range) => allows(range, release)),
    );
    const newest = fitting.at(-1);
    if (!newest || fitting.some((release) => minorOf(release) === DEFAULT_FLINK)) return undefined;
    return newest.endsWith(`.${PATCHES.length - 1}`) ? minorOf(newest) : newest;
  } catch {
    // A fault in the file is reported later, when its requirements are installed.
    return undefined;
  }
}
