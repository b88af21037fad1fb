// Has micromamba choose a conda environment's packages, and names the cause when it cannot.
import fs from 'node:fs';
import path from 'node:path';
import { JobError } from '../../../api/status/failure.js';
import { listed } from '../../../values/suggest.js';
import type { Context } from '../../context.js';
import { readCredentials } from '../../sources/credentials.js';
import { untrusted } from '../../sources/download.js';
import { trustedAuthorities } from '../../sources/network.js';
import { netrcOf } from '../pip/index-access.js';
import { invalid } from '../requirements/requirement-line.js';
import { withoutLogin, type Channels } from './channels.js';
import type { ListedPackage } from './conda-file.js';
import { SUBDIR } from './conda-locks.js';
import { createEnvironment, type Outcome } from './micromamba.js';
import { isOfImage, partsOfFile } from './wish.js';

const UNSOLVABLE = 'Could not solve for environment specs';
const FAILED_TRANSFER = /(?:status: (\d+)|Download error \(\d+\) (.*?)) \[(http\S+?)\/[^/\s]+\/[^/\s]+\]/g;

function channelFailure(error: string): JobError | undefined {
  const [, status = '', detail = `HTTP ${status}`, url] = [...error.matchAll(FAILED_TRANSFER)][0] ?? [];
  if (!url) return undefined;
  const channel = `The conda channel ${withoutLogin(url)}`;
  if (status === '404')
    return new JobError('PackageNotFound', `${channel} is not there (HTTP 404). Correct its name or its URL.`);
  if (/^40[13]$/.test(status)) {
    const message = `${channel} refused access (${detail}). Give spec.python.requirements a secretRef with a valid username and password, or token.`;
    return new JobError('IndexAccessDenied', message, { transient: true });
  }
  if (/SSL.*certificate/.test(detail)) return untrusted(`for the conda channel ${withoutLogin(url)}`);
  const message = `${channel} did not answer (${detail}). Check that the job's pods can reach it, or have the platform's team set defaults.condaMirror.`;
  return new JobError('IndexUnreachable', message, { transient: true });
}

function failureOf(error: string, pythons: string[]): JobError {
  if (error.includes('Error parsing'))
    return invalid(`conda cannot read a package: ${error.replace(/[."]+$/, '')}. Correct it.`);
  if (!error.includes(UNSOLVABLE)) {
    const message = `micromamba could not solve the conda environment (${error.trim().split('\n').findLast(Boolean) ?? 'it was killed'}). If it lacked memory, raise the JobManager's, or use a lock.`;
    return channelFailure(error) ?? new JobError('IndexUnreachable', message, { transient: true, traceback: error });
  }
  // Each branch at the top of the solver's tree is about one package that was asked for.
  const branches = [...error.matchAll(/^ {4}[├└]─ (.+?) (is|does not|requires|would|cannot)\b/gm)];
  const spelt = ([, spec = '']: RegExpExecArray): string =>
    spec.replace(/( =\*)?( \*)?$/, '').replace(/ (?=[=<>!])/, '');
  const missing = branches.filter(([, , verb]) => verb === 'does not').map(spelt);
  if (missing.length > 0) {
    const message = `The conda channels have no ${listed(missing, 5)} for ${SUBDIR}. Correct the name or the version. A file from another platform is exported with conda env export --from-history.`;
    return new JobError('PackageNotFound', message, { traceback: error });
  }
  const sides = branches.map(spelt).filter((spec) => !/^python[=<>]/.test(spec));
  const message = `The conda packages cannot be installed with Python ${pythons.join(' or ')}${sides.length > 0 ? `: ${listed(sides, 6)}` : ''}. Loosen one of them.`;
  return new JobError('PackageConflict', message, { traceback: error });
}

/** Like pip's indexes, a channel gets the Secret's login only once it has asked for one. */
async function askSolver(context: Context, channels: Channels, pythons: string[]): Promise<Outcome> {
  const { env, scratch, revision } = context;
  const secret = readCredentials(context, revision.spec.python.requirements?.secretRef);
  const keep = (name: string, content: string): string => {
    fs.writeFileSync(path.join(scratch, name), content, { mode: 0o600 });
    return path.join(scratch, name);
  };
  const dependencies = [...channels.specs, `python ${pythons.map((each) => `${each}.*`).join('|')}`];
  const args = ['--dry-run', `--file=${keep('specs.yaml', JSON.stringify({ dependencies }))}`];
  const settings = { channels: channels.forSolver, ssl_verify: keep('ca.crt', trustedAuthorities(env, secret)) };
  const outcome = await createEnvironment(context, args, { settings });
  const asking = [...(outcome.error ?? '').matchAll(FAILED_TRANSFER)].filter(([, status]) => status === '401');
  const { username = '__token__', token, password = token } = secret;
  if (!password || asking.length === 0) return outcome;
  const logins = new Map(asking.map(([, , , url = '']) => [new URL(url).hostname, { username, password }]));
  return createEnvironment(context, args, { settings, variables: { NETRC: keep('netrc', netrcOf(logins, env)) } });
}

/** `pythons` are the minor versions that the job can have. It gets the first, if its packages allow that. */
export async function solve(context: Context, channels: Channels, pythons: string[]): Promise<ListedPackage[]> {
  context.progress('Solving the conda environment');
  let outcome = await askSolver(context, channels, pythons.slice(0, 1));
  if (outcome.error?.includes(UNSOLVABLE) && pythons.length > 1) outcome = await askSolver(context, channels, pythons);
  if (outcome.error !== undefined) throw failureOf(outcome.error, pythons);
  return outcome.packages
    .filter(({ url }) => !isOfImage(partsOfFile(url).name))
    .map(({ url, sha256, md5 }) => ({ url: withoutLogin(url), sha256: sha256 ?? undefined, md5: md5 ?? undefined }));
}
