// Names the cause of a failure from pip's output.
import { JobError } from '../../../api/status/failure.js';
import { pipFaultMarkSchema, pipFaultSchema, type PipFault } from '../../../formats/python/pip.js';
import { publicUrl } from '../../../messages/redact.js';
import { listed } from '../../../values/suggest.js';
import { namesIn } from '../../../system/file-tree.js';
import { lockMismatch, untrusted } from '../../sources/download.js';
import { lastLines, type ProcessResult } from '../../../system/subprocess.js';
import { markedValues } from '../helper.js';
import { gitFailure } from './git-failure.js';
import { isInRange } from '../requirements/markers.js';
import { invalid, normalName, parseRequirement } from '../requirements/requirement-line.js';

export interface PipSituation {
  cacheDir?: string;
  /** Such as "Python 3.11.2 on linux-x86_64". */
  platform: string;
  /** Whether pip was installing from a lock that was made earlier. */
  locked: boolean;
  /** The name of the project's own lock, if the requirements come from one. */
  projectLock?: string;
  /** The job's requirement lines, of which pip may have been given only some. */
  lines: string[];
  /** The variables that URLs use, and that have no value. */
  unset: string[];
}

const DOWNLOAD_FAULT =
  /HTTP error (\d+) while getting (\S+)|due to an OSError: (HTTPS?ConnectionPool.*)|(ReadTimeoutError.*)\s*$/;
const NOT_FOUND =
  /Could not find a version that satisfies the requirement (.+?)(?: \(from (?!versions)(.+?)\))? \(from versions: (.*)\)/;
const MALFORMED =
  /(?:ERROR|error): ((?:Invalid requirement|no such option|Hashes are required|In --require-hashes|Could not open|.* is not a valid|Directory .* is not installable|Can't verify hashes|Unnamed requirements|Constraints cannot|Invalid wheel filename).*(?:\n {4}\S+==.*)?)/;
const UNSUPPORTED =
  /ERROR: (\S+) is not a supported wheel on this platform|ERROR: Package '(.*)' requires a different Python: \S+ not in '(.*)'/;
const MISSING_FILE =
  /(?:OSError: \[Errno 2\] No such file or directory: '|Distribution not found at: file:\/\/)([^'\n]*)/;
const NETWORK_CAUSE =
  /too many \d+ error|timed out|Connection refused|Name or service not known|failure in name resolution|^\d{3}[^:]*/;
const NO_COMPILER =
  /(command|unable to execute) '[^']*(cc|\+\+|clang)'( failed)?: No such file|No such file or directory: '[^']*(cc|\+\+|cargo)'|Python\.h: No such file|Unknown compiler|find Rust compiler|Cargo, the Rust package manager, is not|No CMAKE_CX*_COMPILER|no acceptable C compiler/i;

const faultsIn = (output: string): PipFault[] => markedValues(output, pipFaultMarkSchema, pipFaultSchema);

/** Removes pip's references to the requirements files that we wrote, which the user has never seen. */
const tidy = (text: string): string =>
  text.replace(/(->| ?\(from )(-[rc] \S+ \(line \d+\)|line \d+ of \S+?(?=\)))\)?/g, '');

/** The package that pip was working on. Indented lines do not count: they come from installing build tools. */
function lastPackage(output: string): string {
  const line = [...output.matchAll(/^(?:Collecting|Processing) (.*)/gm)].at(-1)?.[1] ?? '';
  const named = /^([\w.-]+)(?:[[<>=!~@; ]|$)/.exec(line)?.[1] ?? /\(from ([\w.-]+) ?@/.exec(line)?.[1];
  if (named && named !== '.') return named;
  return (
    publicUrl(line.replace(/ \(from .*/, ''))
      .replace(/[@#].*/, '')
      .replace(/.*\//, '') || 'A package'
  );
}

/** The URLs that pip could not read, each with the reason in pip's words. */
function failedUrls(output: string): { url: string; reason: string }[] {
  const faults: { url: string; reason: string }[] = faultsIn(output).filter((each) => each.kind === 'index');
  const download = DOWNLOAD_FAULT.exec(output);
  if (download) {
    // The host is named, since a lock may point to a host that the job's author has never heard of.
    const host = /ConnectionPool\(host='([^']+)'/.exec(output)?.[1];
    const url = download[2] ?? (host ? `a package from ${host}` : 'a package');
    faults.push({ url, reason: download[1] ?? download[3] ?? download[4] ?? '' });
  }
  return faults;
}

/** The URLs for which a server asked pip to log in. */
export const askedForLogin = ({ output }: ProcessResult): string[] =>
  failedUrls(output).flatMap(({ url, reason }) => (reason.startsWith('401') ? url : []));

function indexFailure(output: string): JobError | undefined {
  const fault = failedUrls(output).find(({ reason }) => !reason.startsWith('404'));
  if (!fault) return undefined;
  const url = publicUrl(fault.url);
  const detail = fault.reason.replace(/\n.*/s, '');
  if (/^40[13]/.test(detail)) {
    const message = `The package index refused access to ${url} (HTTP ${detail.slice(0, 3)}). Give spec.python.requirements a secretRef with a valid username and password, or token.`;
    return new JobError('IndexAccessDenied', message, { transient: true });
  }
  if (detail.includes('CERTIFICATE_VERIFY_FAILED')) return untrusted(`for the package index at ${url}`);
  const cause = NETWORK_CAUSE.exec(detail)?.[0] ?? detail.slice(0, 200);
  const message = `The package index did not deliver ${url} (${cause}). Check that the job's pods can reach it, or use requirements.cacheDir.`;
  return new JobError('IndexUnreachable', message, { transient: true });
}

function notFound(
  [, requirement = '', parent, versions = '']: RegExpExecArray,
  { cacheDir, platform, locked, projectLock }: PipSituation,
  output: string,
): JobError {
  if (locked) return lockMismatch(`The locked package ${requirement} is no longer to be had`);
  const needer = output.includes('pip subprocess to install') ? `the build of ${lastPackage(output)}` : parent;
  const wanted = `${requirement}, which ${needer ? `${needer} needs` : `${projectLock ?? 'the job'} requires`},`;
  const name = normalName(/^[\w.-]*/.exec(requirement)?.[0] ?? '');
  const other = faultsIn(output)
    .filter((each) => each.kind === 'otherPython')
    .findLast((each) => each.name === name && isInRange(each.version, parseRequirement(requirement).range));
  if (other) {
    const message = `${wanted} does not fit ${platform}: version ${other.version} requires Python ${other.requiresPython}. Use a version that does, or ask for that Python in spec.python.version.`;
    return new JobError('PackageNotFound', message);
  }
  if (!cacheDir) {
    const offer = versions === 'none' ? 'no such package' : `only ${listed(versions.split(', ').reverse())}`;
    return new JobError(
      'PackageNotFound',
      `${wanted} was not found: for ${platform} the index has ${offer}. Correct the name or the version.`,
    );
  }
  const stem = (/^[a-z0-9]+/i.exec(requirement)?.[0] ?? '').toLowerCase();
  const related = (name: string): number => Number(name.toLowerCase().startsWith(stem));
  const files = namesIn(cacheDir).sort((a, b) => related(b) - related(a));
  return new JobError(
    'PackageNotFound',
    `${wanted} is not in requirements.cacheDir for ${platform}. The folder holds ${listed(files)}. Add it with pip download, for that Python and platform.`,
  );
}

/** pip's list of the requirements that contradict each other, with the package that asks for each. */
export function conflictIn(output: string): string | undefined {
  if (!output.includes('ResolutionImpossible')) return undefined;
  const lines = /The conflict is caused by:\n([^]*?)\n\n/.exec(output)?.[1] ?? lastLines(output, 3);
  const sides = lines.split('\n').map((line) => line.trim().replace('The user requested', 'the job requires'));
  return listed([...new Set(sides)], 6);
}

function buildFailure(output: string): JobError {
  const name =
    /Failed (?:building wheel for|to build(?! installable)) '?([\w.-]+)/.exec(output)?.[1] ?? lastPackage(output);
  const traceback = lastLines(tidy(output), 40);
  if (NO_COMPILER.test(output)) {
    const message = `${name} must be compiled, and the image has no compiler or no Python headers. Use a version that has a wheel, put a wheel in requirements.cacheDir, or use an image with a compiler.`;
    return new JobError('CompilerMissing', message, { traceback });
  }
  const ofBuild = /\[\d+ lines of output\]\n([^]*?)\n\s*\[end of output\]/.exec(output)?.[1];
  const named = /^\s*(\w*(?:Error|Exception): .*|ERROR: (?!Failed|Exception).*)$/m.exec(ofBuild ?? output)?.[1];
  const cause = (named ?? lastLines(ofBuild ?? output, 1)).trim().replace(/\.$/, '');
  return new JobError(
    'PackageBuildFailed',
    `${name} could not be built or installed: ${tidy(cause)}. Use another version, or a wheel of it.`,
    { traceback },
  );
}

/** A file that a line or a lock names, and that is not there. */
function missingFile(output: string, { locked, projectLock, lines }: PipSituation): JobError | undefined {
  const [, status = '', url] = /HTTP error (404|410) while getting (\S+)/.exec(output) ?? [];
  const [, file = ''] = MISSING_FILE.exec(output) ?? [];
  if (!url && !file) return undefined;
  // For a missing folder, pip does not name the package, so it is looked up among the lines.
  const { name = lastPackage(output) } =
    lines.map(parseRequirement).find(({ location }) => file && location?.endsWith(file)) ?? {};
  const cause = `${name} is to come from ${url ? `${publicUrl(url)}, which is not there (HTTP ${status})` : `${file}, which is not among the job's files`}`;
  if (locked) return lockMismatch(cause);
  if (url) return new JobError('PackageNotFound', `${cause}. ${projectLock ? 'Lock again.' : 'Correct the URL.'}`);
  const isConda = /\/work(\/|$)|conda|croot/.test(file) && !/\.(whl|gz|zip)$/.test(file);
  return invalid(
    isConda
      ? `${cause}. pip freeze writes such lines in a conda environment. Write the file with pip list --format=freeze.`
      : `${cause}. Put it in spec.python.project, and name it by a relative path.`,
  );
}

/** For a requirements file that is included by its URL. */
export const includeFailure = ({ output }: ProcessResult, url: string): JobError =>
  indexFailure(output) ?? invalid(`The requirements include ${url}, which is not there (HTTP 404). Correct that line.`);

export function pipFailure(outcome: ProcessResult, situation: PipSituation): JobError {
  const error = causeOf(outcome, situation);
  if (error.failure.reason !== 'IndexAccessDenied' || situation.unset.length === 0) return error;
  const cause = error.failure.message.replace(/ Give spec.*/, '');
  return new JobError(
    'IndexAccessDenied',
    `${cause} Set ${listed(situation.unset)}, which its URL uses, in spec.env.`,
    { transient: true },
  );
}

function changedPackage(output: string, { locked }: PipSituation): JobError | undefined {
  const name = /DO NOT MATCH THE HASHES.*\n\s*(\S+)/.exec(output)?.[1];
  if (!name) return undefined;
  if (locked) return lockMismatch(`The package ${name} has changed since this revision was locked`);
  const message = `The package ${name} does not have the hash that was declared for it. Correct the hash, or restore the file.`;
  return new JobError('ChecksumMismatch', message);
}

function unusableLine(output: string, { platform }: PipSituation): JobError | undefined {
  const malformed = MALFORMED.exec(output)?.[1];
  if (malformed)
    return invalid(`pip cannot use the requirements: ${tidy(malformed).replace(/\s+/g, ' ')}. Correct that line.`);
  const [, wheel, name = wheel, python] = UNSUPPORTED.exec(output) ?? [];
  if (name === undefined) return undefined;
  const message = `${name} does not fit ${platform}${python ? `: it requires Python ${python}` : ''}. Use a version that does.`;
  return new JobError('PackageNotFound', message);
}

function unresolved(output: string, situation: PipSituation): JobError | undefined {
  const missing = NOT_FOUND.exec(tidy(output));
  const conflict = conflictIn(output);
  // pip reports a package as missing or in conflict also when an index did not answer.
  const unreachable = (missing ?? conflict ?? DOWNLOAD_FAULT.exec(output)) && indexFailure(output);
  if (unreachable) return unreachable;
  if (missing) return notFound(missing, situation, output);
  if (!conflict) return undefined;
  return new JobError('PackageConflict', `The requirements contradict each other: ${conflict}. Loosen one of them.`);
}

function causeOf({ output, timedOut }: ProcessResult, situation: PipSituation): JobError {
  if (timedOut) {
    const message = 'pip did not finish in time. Pin the versions, so that it has fewer to try.';
    return new JobError('IndexUnreachable', message, { transient: true });
  }
  if (output.includes('No space left on device')) throw Object.assign(new Error(), { code: 'ENOSPC' });
  return (
    changedPackage(output, situation) ??
    gitFailure(output, lastPackage(output), situation.locked) ??
    missingFile(output, situation) ??
    unusableLine(output, situation) ??
    unresolved(output, situation) ??
    buildFailure(output)
  );
}
