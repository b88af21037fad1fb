// Projects on this machine, and what `submit` makes of them.
import { expect } from 'vitest';
import { fromBufferPromise } from 'yauzl';
import { pyflinkctl } from './cli.js';

type Source = Record<string, unknown> & { configMap?: { name: string; key?: string; continuedIn?: string[] } };

export interface Printed {
  kind: string;
  metadata: { name: string; namespace?: string };
  data?: Record<string, string>;
  binaryData?: Record<string, string>;
  spec: {
    job: Record<string, unknown>;
    python: {
      project?: Source & { extraFiles?: Source[] };
      files?: Source[];
      archives?: Source[];
      requirements?: object;
    };
    [field: string]: unknown;
  };
}

/** `words` are the arguments, with spaces between them. */
export async function dryRun(cwd: string, words: string, env?: Record<string, string>) {
  const { stdout, stderr, exitCode } = await pyflinkctl(['submit', '--dry-run', '-o', 'json', ...words.split(' ')], {
    cwd,
    env,
  });
  expect(exitCode, stderr).toBe(0);
  return submissionIn({ stdout, stderr });
}

/** Reads the output of `submit --dry-run -o json`. */
export function submissionIn({ stdout, stderr }: Record<'stdout' | 'stderr', string>) {
  const printed = JSON.parse(stdout) as Printed & { items?: Printed[] };
  const items = printed.items ?? [printed];
  const job = items.at(-1) ?? printed;

  /** The files that a source in ConfigMaps holds. */
  async function namesIn({ configMap }: Source = {}) {
    const { name = '', key, continuedIn = [] } = configMap ?? {};
    const pieces = [name, ...continuedIn].map((each) => items.find(({ metadata }) => metadata.name === each));
    if (!key) return Object.keys({ ...pieces[0]?.data, ...pieces[0]?.binaryData }).sort();
    const zip = await fromBufferPromise(
      Buffer.concat(pieces.map((piece) => Buffer.from(piece?.binaryData?.[key] ?? '', 'base64'))),
    );
    const names = [];
    for await (const { fileName } of zip.eachEntry()) names.push(fileName);
    return names;
  }
  return { items, job, stdout, stderr, namesIn, projectFiles: () => namesIn(job.spec.python.project) };
}

/** Runs what `submit` would send, far from the project, as its pods would. */
export async function runSubmitted(cwd: string, words: string, env?: Record<string, string>, ...flags: string[]) {
  const { stdout: input } = await dryRun(cwd, words, env);
  return pyflinkctl(['run', '-f', '-', ...flags], { input, env });
}
