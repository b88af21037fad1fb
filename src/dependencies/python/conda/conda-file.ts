// Tells conda's files from other requirements files, and reads an environment.yml.
import path from 'node:path';
import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import { messageOf } from '../../../api/status/failure.js';
import type { Pin } from '../projects/project-requirements.js';
import { invalid } from '../requirements/requirement-line.js';
import { readText } from '../requirements/requirements-file.js';

export type CondaFormat = 'environment.yml' | 'conda-lock.yml' | 'pixi.lock' | 'explicit list';

export interface CondaFile {
  format: CondaFormat;
  path: string;
  text: string;
}

/** A package's file as a lock names it. Some locks have only its MD5, or no hash at all. */
export interface ListedPackage {
  url: string;
  sha256?: string;
  md5?: string;
}

/** What a job asks of conda, and what its conda file asks of pip. */
export interface CondaWish {
  /** Such as numpy>=2, for the solver. */
  specs: string[];
  channels: string[];
  variables: Record<string, string>;
  /** From a lock: every package that is needed, so that nothing is left to solve. */
  listed?: ListedPackage[];
  pipLines: string[];
  pipPins?: Pin[];
}

export const NO_WISH: CondaWish = { specs: [], channels: [], variables: {}, pipLines: [] };

/** A ConfigMap's key or a URL may give a file any name, so each format is recognised by a typical line first. */
const SIGNS: [CondaFormat, line: RegExp, name?: RegExp][] = [
  ['explicit list', /^@EXPLICIT\s*$/m],
  ['pixi.lock', /^environments:/m, /^pixi\.lock$/],
  ['conda-lock.yml', /^package:/m, /-lock\.ya?ml$/],
  ['environment.yml', /^(dependencies|channels)\s*:/m, /^environment\.ya?ml$/],
];

/** Returns undefined for a file of pip or of another tool. */
export function asCondaFile(file: string, text: string): CondaFile | undefined {
  const name = path.basename(file);
  // A text in a TOML file may have any line.
  if (name.endsWith('.toml')) return undefined;
  const [format] = SIGNS.find(([, line]) => line.test(text)) ?? SIGNS.find(([, , sign]) => sign?.test(name)) ?? [];
  return format && { format, path: file, text };
}

export function openCondaFile(file: string): CondaFile | undefined {
  if (path.basename(file) === 'pixi.toml')
    throw invalid('A pixi.toml is installed from its lock. Run pixi lock, and name pixi.lock.');
  return file.endsWith('.toml') ? undefined : asCondaFile(file, readText(file));
}

/** The file's YAML, which must have the shape of its format. Every value is read as text, so that 3.10 stays 3.10. */
export function yamlIn<T>({ path: file, format, text }: CondaFile, schema: z.ZodType<T>): T {
  const remedy = format === 'environment.yml' ? 'Correct it.' : 'Make it again with the tool that wrote it.';
  let content: unknown;
  try {
    content = parseYaml(text, { schema: 'failsafe', logLevel: 'error', uniqueKeys: false });
  } catch (error) {
    // The rest of the message quotes the file, which may hold a password.
    throw invalid(`${path.basename(file)} cannot be read: ${messageOf(error).replace(/:?\n.*/s, '')}. ${remedy}`);
  }
  const { success, data, error } = schema.safeParse(content);
  if (success) return data;
  const [{ path: where, message } = { path: [], message: '' }] = error.issues;
  throw invalid(
    `${path.basename(file)} is no valid ${format} (${[where.join('.') || [], message].flat().join(': ')}). ${remedy}`,
  );
}

/** A key with nothing after it is an empty list. */
const listOf = <T>(item: z.ZodType<T>): z.ZodType<T[]> =>
  z.preprocess((given) => (given === '' || given === undefined ? [] : given), z.array(item));

const SELECTORS: Partial<Record<string, string[]>> = { linux: ['linux', 'unix'], darwin: ['osx', 'unix'] };
const selected = z.record(z.string().regex(/^sel\(\w+\)$/), z.string());
const environmentSchema = z.object({
  channels: listOf(z.string()),
  dependencies: z.array(
    z.union(
      [z.string(), z.object({ pip: listOf(z.string()) }).strict(), selected],
      'expected a package, or pip: with a list',
    ),
  ),
  variables: z.record(z.string().regex(/^[A-Za-z_]\w*$/), z.string()).default({}),
});

export function readEnvironmentFile(file: CondaFile): CondaWish {
  const { channels, dependencies, variables } = yamlIn(file, environmentSchema);
  const isChosen = (key: string): boolean => !!SELECTORS[process.platform]?.some((each) => key === `sel(${each})`);
  const specs = dependencies.flatMap((each) =>
    typeof each === 'string'
      ? each
      : Object.entries<string | string[]>(each).flatMap(([key, spec]) => (isChosen(key) ? spec : [])),
  );
  const pipLines = dependencies.flatMap((each) => (typeof each === 'object' && 'pip' in each ? each.pip : []));
  return { specs: specs.filter(Boolean), channels, variables, pipLines };
}
