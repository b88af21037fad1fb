// What a project's file asks for, whichever tool wrote it.
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Routes } from '../../../formats/python/pip.js';
import { listed } from '../../../values/suggest.js';
import type { MarkerValues } from '../requirements/markers.js';
import { invalid } from '../requirements/requirement-line.js';

/** One package of a lock. */
export interface Pin {
  name: string;
  version?: string;
  /** Hashes such as sha256:…, of which the downloaded file must match one. */
  hashes: string[];
  /** The path or URL of a folder, a repository or a file, as pip takes it. */
  location?: string;
  /** The URLs to choose from, in place of an index. */
  files?: string[];
}

export interface ProjectRequirements {
  /** From a lock: every package that is needed, so that nothing is left to resolve. */
  pins?: Pin[];
  /** From a lock: the workspace's members that are no packages, of which only the dependencies are installed. */
  unpackaged?: string[];
  /** From a pyproject.toml: lines of a requirements file. */
  packages?: string[];
  constraints?: string[];
  options?: string[];
  routes?: Partial<Routes>;
  /** The folder of the project's own package. */
  own?: string;
}

export interface Choice {
  /** Where the file's relative paths start. */
  root: string;
  extras: string[];
  groups: string[];
  markers: MarkerValues;
  env: NodeJS.ProcessEnv;
}

export const isPyPi = (url: string): boolean =>
  ['pypi.org', 'pypi.python.org', 'files.pythonhosted.org'].includes(URL.parse(url)?.hostname ?? '');

/** PyPI becomes null, the job's usual indexes, since a cluster may have a mirror in PyPI's place. */
export const routeTo = (index: string): string | null => (isPyPi(index) ? null : index);

export const isUrl = (location: string): boolean => /^[\w+]{2,}:/.test(location);

export const locationUrl = (location: string, root: string): string =>
  isUrl(location) ? location : pathToFileURL(path.resolve(root, location)).href;

export const withSubdirectory = (url: string, subdirectory?: string): string =>
  subdirectory ? `${url}#subdirectory=${subdirectory}` : url;

/** A repository's URL as pip takes it. git's short form for ssh, user@host:path, is rewritten, as pip refuses it. */
export function repositoryAt(address: string, ref?: string, subdirectory?: string, vcs = 'git'): string {
  const url = address.replace(`${vcs}+`, '').replace(/^([^/:]+):(?!\/\/)\/?/, 'ssh://$1/');
  return withSubdirectory(`${vcs}+${url}${ref ? `@${ref}` : ''}`, subdirectory);
}

export function checkChosen(field: 'extras' | 'groups', chosen: string[], known: string[]): void {
  const unknown = chosen.filter((name) => !known.includes(name));
  if (unknown.length === 0) return;
  const remedy =
    known.length > 0 ? `Choose among ${listed([...new Set(known)])}.` : 'It has none, so remove the field.';
  throw invalid(`spec.python.requirements.${field}: the project has no ${listed(unknown)}. ${remedy}`);
}
