// What `submit` would send, worked out on this machine alone.
import path from 'node:path';
import type { ConfigMapContent } from '../../formats/revision.js';
import { isFolder } from '../../system/file-tree.js';
import { dropStateChange } from '../cluster/changes.js';
import type { ConnectionOptions } from '../cluster/connection.js';
import type { VariablesSecret } from '../flink-run/env-file.js';
import type { FlinkCommand } from '../flink-run/flags.js';
import { checked, givenJob, type DraftManifest, type JobOptions } from '../flink-run/job.js';
import { programFile } from '../flink-run/project.js';
import { jobNameOf } from '../flink-run/translate.js';
import type { Host } from '../host.js';
import { Parcels } from './parcels.js';
import { checkUploadLocation, type Upload } from './upload.js';

export interface PackOptions extends JobOptions, ConnectionOptions {
  storage?: string;
  upload?: string;
  uploadSecret?: string;
  dropState?: string[];
}

export interface Submission {
  draft: DraftManifest;
  named: boolean;
  /** Whether the user has chosen the job's storage, or has chosen none. */
  storageChosen: boolean;
  secret?: VariablesSecret;
  /** The ConfigMaps that hold the files of this machine. */
  packed: Map<string, ConfigMapContent>;
  /** The ConfigMaps in the manifest files. */
  given: Map<string, ConfigMapContent>;
  uploads: Upload[];
  /** The folder of this machine that the job's code comes from. */
  origin?: string;
}

/** The program's folder, or else that of the manifest, which then holds or names the code. */
function folderOfCode(command: FlinkCommand, { filename = [] }: PackOptions): string | undefined {
  const file = programFile(command, process.cwd()) ?? filename.find((each) => each !== '-');
  return file && (isFolder(file) ? file : path.dirname(file));
}

export async function pack(command: FlinkCommand, options: PackOptions, { terminal, env }: Host): Promise<Submission> {
  const { say } = terminal;
  if (options.upload) checkUploadLocation(options.upload);
  const parcels = new Parcels({ ...options, job: options.name ?? jobNameOf(command, process.cwd()).name, say, env });
  const job = await givenJob(command, options, { store: parcels, note: say, env });
  const { draft, named, manifests, secret } = job;
  if (manifests.secrets.size > 0)
    say(`Left out: the Secrets ${[...manifests.secrets.keys()].join(', ')}. Apply them with kubectl.`);
  const { storage } = options;
  const { spec } = draft;
  if (storage === 'none') {
    spec.storage = undefined;
    spec.job = { ...(spec.job as object), upgradeMode: 'stateless' };
  } else if (storage) {
    spec.storage = { ...(spec.storage as object | undefined), url: storage === 'default' ? undefined : storage };
  }
  spec.job = { ...(spec.job as object), ...dropStateChange(spec, options.dropState) };
  draft.metadata.namespace = options.namespace ?? draft.metadata.namespace;
  checked(draft);
  const storageChosen = !!(storage ?? draft.spec.storage ?? options.filename);
  const { configMaps: packed, uploads } = parcels;
  const origin = job.local.project ?? folderOfCode(command, options);
  return { draft, named, storageChosen, secret, packed, given: manifests.configMaps, uploads, origin };
}
