// Decides which packages a job gets on top of those that its interpreter has.
import { valid, validRange } from '@renovatebot/pep440';
import { failureOf, JobError } from '../../../api/status/failure.js';
import type { LockedPackage } from '../../../formats/lock.js';
import { isBefore } from '../../../values/versions.js';
import type { Interpreter } from '../interpreters/interpreter.js';
import { markerHolds, markersOf } from '../requirements/markers.js';
import { givingWay, isPyFlink, type Asked, type PyFlink } from '../requirements/own-pyflink.js';
import { conflictIn } from './pip-failure.js';
import { compareByName } from './pip-report.js';
import type { Request, Resolver } from './pip.js';
import { locationUrl, type Pin } from '../projects/project-requirements.js';
import { formatRequirement, parseRequirement } from '../requirements/requirement-line.js';

export interface Resolution {
  packages: LockedPackage[];
  /** Set when the job's packages won over PyFlink's own requirements. It lists the requirements in conflict. */
  conflict?: string;
  warnings?: string[];
}

/** Beam needs pkg_resources, which this version of setuptools removed. */
const NEW_SETUPTOOLS = '82';

const ownLines = ({ version, installed }: PyFlink): string[] => [
  `apache-flink==${version}`,
  ...(installed ? [] : [`setuptools<${NEW_SETUPTOOLS}`]),
];

/** Of two packages with the same name, the earlier is kept. */
function merged(...lists: LockedPackage[][]): LockedPackage[] {
  const all = lists.flat();
  return all.filter((each) => all.find(({ name }) => name === each.name) === each).sort(compareByName);
}

async function solve(pip: Resolver, request: Request): Promise<LockedPackage[]> {
  const result = await pip.resolve(request);
  if (!Array.isArray(result)) throw pip.failure(result);
  return result;
}

/** Resolves the job's lines together with PyFlink's own requirements, or apart from them if the two conflict. */
async function resolveLines(
  pip: Resolver,
  lines: string[],
  constraints: string[],
  pyflink: PyFlink,
): Promise<Resolution> {
  const requireHashes = pip.requirements.options.includes('--require-hashes');
  // If any line has a hash, pip wants one for everything. PyFlink's requirements have none, so they are resolved apart.
  let conflict: string | undefined;
  if (!requireHashes && ![...lines, ...constraints].some((line) => line.includes('--hash'))) {
    const joint = await pip.resolve({ lines: [...lines, ...ownLines(pyflink)], constraints });
    if (Array.isArray(joint)) return { packages: joint };
    const failure = pip.failure(joint);
    const unmet = /requirement (\S+) \(from (apache-(?:beam|flink))\)/.exec(joint.output);
    conflict = conflictIn(joint.output) ?? (unmet ? `${unmet[2] ?? ''} depends on ${unmet[1] ?? ''}` : undefined);
    if (!conflict || (failure instanceof JobError && failure.failure.transient)) throw failure;
  }
  const ofJob = await solve(pip, { lines, constraints, requireHashes });
  const { names, warnings } = givingWay(ofJob, pyflink);
  const kept = ofJob.filter(({ name }) => !names.includes(name));
  const ofPyFlink = pyflink.installed ? [] : await solve(pip, { lines: ownLines(pyflink) });
  return { packages: merged(kept, ofPyFlink), conflict, warnings };
}

const exactly = ({ name, version }: Pin): string => (version ? `${name}==${version}` : name);

/** Finds each package's file for this platform, and checks its hash. Nothing is added, since a lock is complete. */
async function resolvePins(pip: Resolver, pins: Pin[]): Promise<LockedPackage[]> {
  const { places } = pip;
  const lines = pins.map((pin) => {
    const hashes = pin.hashes.filter((hash) => /^sha(256|384|512):\w+$/.test(hash)).map((hash) => `--hash=${hash}`);
    const location = pin.location && places.asWritten(locationUrl(pin.location, '/'));
    return [location ? formatRequirement({ name: pin.name, location }) : exactly(pin), ...hashes].join(' ');
  });
  // pip wants a hash for every line or for none.
  const batch = (hashed: boolean): Request => ({
    lines: lines.filter((line) => line.includes(' --hash=') === hashed),
    alone: true,
  });
  return [...(await solve(pip, batch(true))), ...(await solve(pip, batch(false)))];
}

/** A project that does not build only gets a warning: many are never packaged, and their code is importable anyway. */
export async function resolveOwn(pip: Resolver, folder: string, builtInto: string): Promise<Resolution> {
  const result = await pip.resolve({ lines: [locationUrl(folder, '/')], alone: true, builtInto });
  if (Array.isArray(result)) return { packages: result };
  const cause = failureOf(pip.failure(result)).message.replace(/\. [A-Z][^.]*\.$/, '.');
  return {
    packages: [],
    warnings: [`The project is not installed as a package, so its code is imported from where it lies. ${cause}`],
  };
}

/** Adds the project's own package, if it has one, to those that it depends on. */
export function withOwnPackage<T extends Resolution>(dependencies: T, own?: Resolution): T {
  if (!own) return dependencies;
  const { packages, warnings = [] } = own;
  return {
    ...dependencies,
    packages: merged(dependencies.packages, packages),
    warnings: [...(dependencies.warnings ?? []), ...warnings],
  };
}

export async function resolveDependencies(pip: Resolver, base: Interpreter, pyflink: PyFlink): Promise<Resolution> {
  const { requirements, project: { pins = [] } = {} } = pip;
  const pinnedIn = (line: string): Asked[] => {
    const { name, range, marker } = parseRequirement(line);
    return isPyFlink(name) && markerHolds(marker, markersOf(base)) && validRange(range)
      ? [{ name, version: range }]
      : [];
  };
  const asked = [...pins, ...[...requirements.packages, ...requirements.constraints].flatMap(pinnedIn)];
  const { names, warnings } = givingWay(asked, pyflink);
  const stays = (line: string): boolean => !names.includes(parseRequirement(line).name ?? '');
  // An image that has PyFlink has its own pkg_resources too, which stays importable under a newer setuptools.
  const starvesBeam = ({ name, version = '0' }: Pin): boolean =>
    !pyflink.installed && name === 'setuptools' && !isBefore(version, NEW_SETUPTOOLS);
  if (pins.some(starvesBeam))
    warnings.push(`The job gets a setuptools before ${NEW_SETUPTOOLS}, since PyFlink needs pkg_resources.`);
  const ofConda = (base.conda?.held ?? []).flatMap((name): Pin[] => {
    const version = valid(base.packages[name] ?? '');
    return version && !pins.some((pin) => pin.name === name) ? [{ name, version, hashes: [] }] : [];
  });
  const kept = [...pins, ...ofConda].filter((pin) => !names.includes(pin.name) && !starvesBeam(pin));

  const locked = await resolvePins(
    pip,
    kept.filter((pin) => pins.includes(pin)),
  );
  const constraints = [
    ...requirements.constraints.filter(stays),
    ...kept.filter(({ location }) => !location).map(exactly),
  ];
  const lines = requirements.packages.filter(stays);
  // conda knows nothing of PyFlink's requirements, so pip checks them even if the job has no line for it.
  const isComplete = lines.length === 0 && pyflink.installed && !base.conda;
  const rest: Resolution = isComplete ? { packages: [] } : await resolveLines(pip, lines, constraints, pyflink);
  const unpinned = rest.packages.filter(({ name }) => !kept.some((pin) => pin.name === name));
  return {
    packages: merged(locked, unpinned),
    conflict: rest.conflict,
    warnings: [...warnings, ...(rest.warnings ?? [])],
  };
}
