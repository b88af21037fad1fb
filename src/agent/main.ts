// The agent's command line. It is private: the pod builders and `pyflinkctl run` are its only callers.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { failureOf } from '../api/status/failure.js';
import type { Role } from '../api/identity.js';
import { podKindOf } from '../api/pod-kinds.js';
import { CacheFolders, Inputs, POD_CACHE, POD_INPUTS, POD_WORKSPACE, Workspace } from '../formats/pod-layout.js';
import { keepingSchema } from '../formats/kept.js';
import { lockSchema, type Lock } from '../formats/lock.js';
import { Redactor } from '../messages/redact.js';
import { encodeFailure, encodeSuccess } from '../formats/report.js';
import { parseRevision } from '../formats/revision.js';
import { Cache } from '../dependencies/cache/store.js';
import type { Context } from '../dependencies/context.js';
import { keeperFor } from '../dependencies/kept/open.js';
import { readEarlierLock } from '../dependencies/python/pip/earlier-resolution.js';
import { platformNetwork } from '../dependencies/sources/platform-network.js';
import { fetchStep, installStep, prepareStep } from './steps.js';

const OPTIONS = {
  workspace: { type: 'string', default: POD_WORKSPACE },
  inputs: { type: 'string', default: POD_INPUTS },
  report: { type: 'string', default: '/dev/termination-log' },
  pip: { type: 'string' },
  project: { type: 'string' },
  role: { type: 'string' },
  job: { type: 'string' },
  keeping: { type: 'string' },
  hosts: { type: 'string' },
  cache: { type: 'string', default: POD_CACHE },
  'cache-bytes': { type: 'string' },
  'share-tool': { type: 'boolean' },
  'await-lock': { type: 'boolean' },
  local: { type: 'boolean' },
  quiet: { type: 'boolean' },
} as const;

type Options = ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>['values'];

const LOCK_POLL_MS = 25;

/** A job's first pods start while its revision is still being prepared, so their lock is mounted only later. */
async function awaitLock(file: string, progress: Context['progress']): Promise<Lock> {
  if (!fs.existsSync(file)) progress('Waiting for the revision to be prepared');
  while (!fs.existsSync(file)) await sleep(LOCK_POLL_MS);
  return lockSchema.parse(JSON.parse(fs.readFileSync(file, 'utf8')));
}

function contextFor(options: Options, tool: string): Context {
  const inputs = new Inputs(options.inputs);
  const revision = parseRevision(fs.readFileSync(inputs.revisionFile, 'utf8'));
  const scratch = fs.mkdtempSync(path.join(tmpdir(), 'pyflink-agent-'));
  // The download clients read the proxy settings from process.env, and not from the context.
  Object.assign(process.env, platformNetwork(revision.defaults, process.env, scratch));
  const redactor = new Redactor(revision.spec);
  redactor.learnNamed(process.env);
  redactor.learnUrls(JSON.stringify([process.env, revision.defaults]));
  const progress = (message: string): void => {
    console.error(redactor.text(message));
  };
  const warn = (message: string): void => {
    progress(`Warning: ${message}`);
  };
  const limitBytes = Number(options['cache-bytes']);
  const context: Context = {
    revision,
    comingLock: options['await-lock'] ? () => awaitLock(inputs.lockFile, progress) : undefined,
    earlierLock: readEarlierLock(inputs.earlierLockFile),
    jobId: options.job,
    allowedHosts: options.hosts?.toLowerCase().split(',').filter(Boolean),
    inputs,
    workspace: new Workspace(options.workspace),
    helpers: path.join(tool, 'python'),
    pip: options.pip ?? path.join(tool, 'pip'),
    scratch,
    cache: limitBytes ? new Cache({ folders: new CacheFolders(options.cache), limitBytes, warn }) : undefined,
    hasWorkers: !!options.role && podKindOf(revision.spec, options.role as Role).roles.includes('taskmanager'),
    localProject: options.project,
    isLocal: options.local,
    // pip's cache lets the install reuse the files that were downloaded to resolve the requirements.
    env: { PIP_CACHE_DIR: path.join(scratch, 'pip-cache'), ...process.env },
    redactor,
    progress,
    warn,
  };
  if (!options.keeping) return context;
  return { ...context, keeper: keeperFor(context, keepingSchema.parse(JSON.parse(options.keeping))) };
}

/** `tool` is the folder that the agent lies in. Returns the exit code. */
export async function runAgent(args: string[], tool: string): Promise<number> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  let context: Context | undefined;
  try {
    context = contextFor(values, tool);
    const [step] = positionals;
    if (step === 'fetch') await fetchStep(context, values['share-tool'] ? tool : undefined);
    else if (step === 'install') await installStep(context, values.role as Role, values.report);
    else {
      const line = await prepareStep(context);
      await new Promise((resolve) => process.stdout.write(line, resolve));
    }
    fs.writeFileSync(values.report, encodeSuccess(context.cache?.use));
    return 0;
  } catch (error) {
    const failure = (context?.redactor ?? new Redactor()).failure(failureOf(error));
    if (!values.quiet)
      console.error([failure.traceback, `${failure.reason}: ${failure.message}`].filter(Boolean).join('\n'));
    fs.writeFileSync(values.report, encodeFailure(failure));
    return 1;
  } finally {
    if (context) fs.rmSync(context.scratch, { recursive: true, force: true });
  }
}
