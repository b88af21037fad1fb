// Finds on this machine the program that a manifest names, when none of the manifest's sources can hold it.
import fs from 'node:fs';
import path from 'node:path';
import type { Source } from '../../api/spec/source.js';
import type { Spec } from '../../api/spec/spec.js';
import { moduleFiles, projectRoots } from '../../formats/pod-layout.js';
import { isFile } from '../../system/file-tree.js';
import type { Manifests } from '../manifests.js';
import { localPath } from './project.js';

export interface ManifestProgram {
  /** The folder that the program's path starts at, which becomes the job's project. */
  root: string;
  file: string;
  /** The manifests' own files. They may hold Secrets, and are no part of the job's code. */
  manifestFiles: string[];
}

/** A file with any other name may be an archive of code. */
const PLAIN_FILE = /\.(py|sql|txt|csv|json|ya?ml|toml|ini|cfg|conf|properties)$/;

/** Whether a source of python.files may bring a file of this name. Only a source that shows its files cannot. */
function mayHold(name: string, source: Source, { configMaps }: Manifests): boolean {
  if (source.path !== undefined) return false;
  const { configMap, secret, url } = source;
  const single = source.name ?? (configMap ?? secret)?.key ?? url?.split('/').at(-1);
  const given = configMap && configMaps.get(configMap.name);
  const names = single === undefined ? given && Object.keys({ ...given.data, ...given.binaryData }) : [single];
  return names?.some((each) => !PLAIN_FILE.test(each) || path.basename(each) === name) ?? true;
}

/** Where the program would lie under `root`. A module may also come from the job's own image, or from a package. */
function placesOf({ job: { script, sql, module }, image, python }: Spec, root: string): string[] {
  if (module)
    return (image ?? python.requirements) ? [] : projectRoots(root).flatMap((each) => moduleFiles(each, module));
  const name = script ?? sql;
  return name && !/^(\/|\.\.\/)/.test(name) ? [path.join(root, name)] : [];
}

/** Looks beside the manifest, and then in the current folder. */
export function programOfManifest(manifests: Manifests): ManifestProgram | undefined {
  const { jobs, jobFiles, files } = manifests;
  const [{ spec } = {}] = jobs;
  const [jobFile] = jobFiles;
  if (!spec || !jobFile || spec.python.project || spec.python.archives?.length) return undefined;
  for (const root of [fs.realpathSync(path.dirname(jobFile)), process.cwd()]) {
    const file = placesOf(spec, root).find(isFile);
    if (!file) continue;
    if (spec.python.files?.some((source) => mayHold(path.basename(file), source, manifests))) return undefined;
    return { root, file, manifestFiles: files.map(localPath) };
  }
  return undefined;
}
