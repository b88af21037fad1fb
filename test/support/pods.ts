// Both halves of the materialiser in this process, as a job's prepare pod and its later pods run them.
import fs from 'node:fs';
import path from 'node:path';
import { execa } from 'execa';
import type { Defaults } from '../../src/api/platform.js';
import { specSchema } from '../../src/api/spec/spec.js';
import { cacheFolder } from '../../src/cli/local/runtime.js';
import type { Context } from '../../src/dependencies/context.js';
import { fetchSources } from '../../src/dependencies/files/fetch.js';
import { hashFile } from '../../src/system/file-tree.js';
import { materialise } from '../../src/dependencies/materialise.js';
import { keeperFor } from '../../src/dependencies/kept/open.js';
import type { Keeping } from '../../src/formats/kept.js';
import { formatLock, lockSchema, type Lock } from '../../src/formats/lock.js';
import { Inputs, Workspace } from '../../src/formats/pod-layout.js';
import { revisionOf } from '../../src/formats/revision.js';
import { Redactor } from '../../src/messages/redact.js';
import { localVenv } from './cli.js';
import { inProject } from './paths.js';
import { scratch, writeFiles } from './scratch.js';

/** The folder in which pyflinkctl keeps pip, uv and the build tools. */
export const localPip = () =>
  path.join(cacheFolder(process.env), `pip-${hashFile(inProject('src/python/pip/install_pip.py')).slice(0, 10)}`);

/** The fields of a spec whose storage is a new folder, and what a prepare pod is told to keep its dependencies there. */
export function onVolume() {
  const root = scratch();
  const containers = [{ name: 'flink-main-container', volumeMounts: [{ name: 'state', mountPath: root }] }];
  const podTemplate = { spec: { containers, volumes: [{ name: 'state', nfs: {} }] } };
  const keeping = { namespace: 'team', job: 'one', revisions: [], asOf: Date.now() };
  return { root, fields: { storage: { url: `file://${root}` }, podTemplate }, keeping };
}

interface PodOptions {
  /** The content of the Secret that the requirements name. */
  secret?: Record<string, string | Uint8Array>;
  env?: Record<string, string>;
  cache?: Context['cache'];
  /** Has the prepare pod keep the dependencies in the spec's storage. */
  keeping?: Keeping;
  earlierLock?: Lock;
  secrets?: Record<string, Record<string, string>>;
  /** The platform's. */
  defaults?: Defaults;
  allowedHosts?: string[];
}

/** Returns a function that starts a pod: the prepare pod, or a later one when given the lock. All have the same paths. */
export function podsOf(
  given: object,
  { secret = {}, secrets = {}, env, cache, keeping, earlierLock, defaults = {}, allowedHosts }: PodOptions = {},
) {
  const spec = specSchema.parse(given);
  const [inputs, workspace] = [new Inputs(scratch()), new Workspace(path.join(scratch(), 'job'))];
  writeFiles(inputs.secret(spec.python.requirements?.secretRef?.name ?? 'none'), secret);
  for (const [name, files] of Object.entries(secrets)) writeFiles(inputs.secret(name), files);
  return async (lock?: Lock) => {
    fs.rmSync(workspace.root, { recursive: true, force: true });
    const [warnings, own]: [string[], string] = [[], scratch()];
    const context: Context = {
      revision: revisionOf(spec, new Map(), defaults),
      allowedHosts,
      lock: lock && lockSchema.parse(JSON.parse(formatLock(lock))),
      earlierLock: earlierLock && lockSchema.parse(JSON.parse(formatLock(earlierLock))),
      inputs,
      workspace,
      helpers: inProject('dist/python'),
      pip: localPip(),
      scratch: own,
      cache,
      env: { PATH: `${localVenv()}/bin:${process.env.PATH ?? ''}`, HOME: own, PIP_RETRIES: '0', ...env },
      redactor: new Redactor(spec),
      progress: () => undefined,
      warn: (message) => warnings.push(message),
    };
    const keeper = keeping && !lock ? (context.keeper = keeperFor(context, keeping)) : undefined;
    const { installation, lock: made } = await materialise(context, await fetchSources(context, 'operator'));
    return {
      lock: { ...made, ...keeper?.locked },
      inputs,
      packages: made.worker.packages.map(({ name, version }) => `${name}==${version}`),
      calls: installation.calls,
      conda: installation.conda,
      warnings,
      workspace,
      python: async (code: string) =>
        (await execa(installation.worker.executable, ['-I', '-B', '-c', code], { env: installation.conda?.variables }))
          .stdout,
    };
  };
}
