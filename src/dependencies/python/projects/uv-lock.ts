// Reads a uv.lock, by having uv export it as a pylock.toml.
import fs from 'node:fs';
import path from 'node:path';
import { stringify } from 'smol-toml';
import { z } from 'zod';
import type { Context } from '../../context.js';
import { lastLines } from '../../../system/subprocess.js';
import { invalid } from '../requirements/requirement-line.js';
import { runUv } from '../pip/uv.js';
import { contentOf, memberAt, readProjectFile, type ProjectFile } from './project-file.js';
import { NO_HASH, readPylock } from './pylock.js';
import { checkChosen, isUrl, type Choice, type ProjectRequirements } from './project-requirements.js';

const names = z.record(z.string(), z.unknown()).default({}).transform(Object.keys);
const schema = z.object({
  manifest: z.object({ members: z.array(z.string()).default([]), 'dependency-groups': names }).prefault({}),
  package: z
    .array(
      z.object({
        name: z.string(),
        source: z.object({ virtual: z.string().optional() }).prefault({}),
        dependencies: z.array(z.unknown()).default([]),
        'optional-dependencies': names,
        'dev-dependencies': names,
        metadata: z.object({ 'provides-extras': z.array(z.string()).default([]), 'requires-dev': names }).prefault({}),
      }),
    )
    .default([]),
});

/** Below this revision, uv exports a lock only with its pyproject.toml. An older lock is also valid as this one. */
const LEAST_REVISION = 5;

/** Rewrites a lock so that uv can export it offline from any folder. uv would download any file that has no hash. */
function portable({ content }: ProjectFile, root: string): string {
  const hashed = (file: unknown): unknown => (typeof file === 'object' ? { hash: NO_HASH, ...file } : file);
  const { revision, ...rest } = z.looseObject({ revision: z.number().catch(0) }).parse(content);
  return stringify(
    JSON.parse(JSON.stringify({ ...rest, revision: Math.max(revision, LEAST_REVISION) }), (key, value: unknown) => {
      if (key === 'registry' && typeof value === 'string' && !isUrl(value)) return path.resolve(root, value);
      if (key === 'wheels' && Array.isArray(value)) return value.map(hashed);
      return key === 'sdist' && !Array.isArray(value) ? hashed(value) : value;
    }),
  );
}

/** `folder` is the folder of the workspace member whose packages are wanted. */
export async function readUvLock(
  context: Context,
  python: string,
  project: ProjectFile,
  { folder, ...choice }: Choice & { folder: string },
): Promise<ProjectRequirements> {
  const { manifest, package: packages } = contentOf(project, schema);
  const name = memberAt(project, path.resolve(path.dirname(project.path), path.relative(choice.root, folder)));
  const member = packages.find((each) => each.name === name);
  // A root project without dependencies only holds the workspace together, so all its members are installed.
  const isWhole = !member || (folder === choice.root && member.dependencies.length === 0);
  const members = packages.filter((each) => each === member || (isWhole && manifest.members.includes(each.name)));
  const extras = members.flatMap((each) => [...each['optional-dependencies'], ...each.metadata['provides-extras']]);
  const groups = members.flatMap((each) => [...each['dev-dependencies'], ...each.metadata['requires-dev']]);
  checkChosen('extras', choice.extras, extras);
  checkChosen('groups', choice.groups, [...groups, ...manifest['dependency-groups']]);

  // The lock is exported from a folder of its own, so that the pyproject.toml's settings for uv have no effect.
  const alone = fs.mkdtempSync(path.join(context.scratch, 'uv-'));
  fs.writeFileSync(path.join(alone, 'uv.lock'), portable(project, choice.root));
  const exported = path.join(alone, 'pylock.toml');
  const { ok, output } = await runUv(context, [
    ...['export', '--quiet', '--frozen', '--offline', '--no-cache', '--no-default-groups', `--python=${python}`],
    ...['--preview-features=frozen-lockfile', `--directory=${alone}`, `--output-file=${exported}`],
    isWhole ? '--all-packages' : `--package=${member.name}`,
    ...choice.extras.map((extra) => `--extra=${extra}`),
    ...choice.groups.map((group) => `--group=${group}`),
  ]);
  if (!ok) {
    const cause = (/^error: (.*)/ms.exec(output)?.[1] ?? lastLines(output, 3)).replaceAll(`${alone}/`, '');
    throw invalid(
      `uv cannot install from ${path.basename(project.path)}: ${cause.replace(/\s+/g, ' ').trim().slice(0, 500)}. Run uv lock again, or choose other extras and groups.`,
    );
  }
  const pylock = readProjectFile(exported, 'pylock.toml');
  const unpackaged = packages.filter((each) => each !== member && each.source.virtual).map((each) => each.name);
  return { ...readPylock(pylock, { ...choice, extras: [], groups: [] }), ...(unpackaged.length > 0 && { unpackaged }) };
}
