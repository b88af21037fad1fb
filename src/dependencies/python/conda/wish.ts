// What a job asks of conda, in its conda file and in its spec together.
import path from 'node:path';
import { JobError } from '../../../api/status/failure.js';
import type { Spec } from '../../../api/spec/spec.js';
import { isPyFlink } from '../requirements/own-pyflink.js';
import { normalName } from '../requirements/requirement-line.js';
import { NO_WISH, readEnvironmentFile, type CondaFile, type CondaWish } from './conda-file.js';
import { readCondaLock, readExplicitList, readPixiLock } from './conda-locks.js';

const READERS = {
  'environment.yml': readEnvironmentFile,
  'conda-lock.yml': readCondaLock,
  'pixi.lock': readPixiLock,
  'explicit list': readExplicitList,
};

/** The name in a spec such as conda-forge::numpy>=2, and the rest after the name. */
export function partsOfSpec(spec: string): { name: string; range: string } {
  const [, name = '', range = ''] = /^([\w.-]*)(.*)/s.exec(spec.replace(/^.*::/, '').trim()) ?? [];
  return { name: name.toLowerCase(), range: range.trim() };
}

/** A package's file is called NAME-VERSION-BUILD.conda, or .tar.bz2. */
export function partsOfFile(url: string): { name: string; version: string } {
  const [, name = '', version = ''] = /([^/]+)-([^-/]+)-[^-/]+$/.exec(url) ?? [];
  return { name, version: version.replace(/%21/, '!').replace(/%2B/gi, '+') };
}

/** Flink and Java are the image's, whatever the job's environment lists for a laptop. */
export const isOfImage = (name: string): boolean => isPyFlink(name) || name === 'openjdk';

/** A pinned PyFlink becomes a line for pip, where it is held against the image's Flink. */
function withoutImageParts({ specs, listed, pipLines, ...rest }: CondaWish): CondaWish {
  const versions = [
    ...specs.map(partsOfSpec).map(({ name, range }) => ({ name, version: /^=*\s*(\d+(\.\d+)+)/.exec(range)?.[1] })),
    ...(listed ?? []).map(({ url }) => partsOfFile(url)),
  ];
  const { version } = versions.find(({ name }) => name === 'apache-flink') ?? {};
  const line = version && `apache-flink==${version}${version.split('.').length < 3 ? '.*' : ''}`;
  return {
    ...rest,
    specs: specs.filter((spec) => !isOfImage(partsOfSpec(spec).name)),
    listed: listed?.filter(({ url }) => !isOfImage(partsOfFile(url).name)),
    pipLines: [...pipLines, ...(line ? [line] : [])],
  };
}

/** Undefined for a job that asks nothing of conda. `root` is where the file's relative paths start. */
export function condaWishOf(
  requirements: Spec['python']['requirements'],
  file: CondaFile | undefined,
  root: string,
): CondaWish | undefined {
  const { conda = [], extras = [], groups = [] } = requirements ?? {};
  if (!file && conda.length === 0) return undefined;
  const choice = { root, extras: extras.map(normalName), groups: groups.map(normalName) };
  const wish = file ? READERS[file.format](file, choice) : NO_WISH;
  if (file && wish.listed && conda.length > 0) {
    throw new JobError(
      'InvalidSpec',
      `spec.python.requirements.conda: ${path.basename(file.path)} is a lock, and is installed as it is. Add the packages to the lock instead.`,
    );
  }
  // The spec's packages come from conda-forge, whatever channels the file names.
  const channels = conda.length > 0 ? [...wish.channels, 'conda-forge'] : wish.channels;
  return withoutImageParts({ ...wish, specs: [...wish.specs, ...conda], channels });
}
