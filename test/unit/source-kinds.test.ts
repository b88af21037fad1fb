// The compiler holds the operator to the table of source kinds. These tests hold the chart and the limit cases to it.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ORIGINS, REMOTE_SCHEMES, source as sourceSchema, type Source } from '../../src/api/spec/source.js';
import { specSchema } from '../../src/api/spec/spec.js';
import type { SourceRequest } from '../../src/dependencies/sources/download.js';
import { fetchSource } from '../../src/dependencies/sources/fetch-source.js';
import { factsOf } from '../../src/dependencies/sources/kinds.js';
import { sourcesOf } from '../../src/formats/revision.js';
import { LIMIT_CASES } from '../fixtures/limit-cases.js';
import { failure } from '../support/materialiser.js';
import { inProject } from '../support/paths.js';

/** The kinds that lie in the cluster, and so name no host. Every other kind must be held to `sourceHosts`. */
const HOSTLESS: Source[] = [{ inline: '' }, { configMap: { name: 'a' } }, { secret: { name: 'a' } }];
const WITH_HOSTS = ORIGINS.filter((origin) => !HOSTLESS.some((source) => origin in source));

const policy = readFileSync(inProject('charts/pyflink-operator/templates/admission-limits.yaml'), 'utf8');
const hostsExpression = /- name: sourceHosts\n(.*?)- name:/s.exec(policy)?.[1] ?? '';

/** Each source that a limit case refuses for its host, with the field that names that host. */
const refusals = LIMIT_CASES.flatMap(([, fields, words = '']) => {
  const host = /^the source host "(.+)"$/.exec(words)?.[1];
  if (!host) return [];
  return sourcesOf(specSchema.parse({ job: { script: 'a.py' }, ...fields })).flatMap(({ source }) =>
    Object.entries(source)
      .filter(([field, value]) => field !== 'extraFiles' && JSON.stringify(value).includes(host))
      .map(([field]) => ({ source, field })),
  );
});

test.each(HOSTLESS)('%j is not downloaded', (source) => {
  expect(factsOf(source)).toMatchObject({ addresses: [], isRemote: false });
});

test.each(WITH_HOSTS)('a limit case refuses the host of a %s source, and the admission policy reads it', (origin) => {
  const fields = refusals.filter(({ source }) => origin in source).map(({ field }) => field);
  expect(fields, `Add a case for ${origin} to limit-cases.ts`).not.toEqual([]);
  for (const field of fields) expect(hostsExpression).toMatch(new RegExp(`string\\(s\\.\\??${field}\\b`));
});

test('the schema takes a url with each listed scheme, and with no other', () => {
  const validations = sourceSchema.shape.url.unwrap().meta()?.['x-kubernetes-validations'] as { rule: string }[];
  const schemes = [...REMOTE_SCHEMES, 'file'];
  for (const scheme of schemes) expect(sourceSchema.safeParse({ url: `${scheme}://host/a` }).error).toBeUndefined();
  const pattern = /matches\(r'(.*)'\)/.exec(validations[0]?.rule ?? '')?.[1] ?? '';
  const taken = fc.sample(fc.stringMatching(new RegExp(pattern)), { numRuns: 2000, seed: 1 });
  expect(new Set(taken.map((url) => url.replace(/:.*/s, '')))).toEqual(new Set(schemes));
});

test.each([{ url: 'oss://bucket/a' }, {}])('%j is refused, and not tried over HTTP', async (source) => {
  expect(await failure(fetchSource({ source } as SourceRequest))).toMatch(/^InvalidSpec: .*cannot fetch such a source/);
});
