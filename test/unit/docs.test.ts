// The manual and the examples, held to the code.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { REASONS } from '../../src/api/status/failure.js';
import { resourceSchema } from '../../src/api/resource.js';
import { validate } from '../../src/api/schema/validate.js';
import { Metrics } from '../../src/controller/metrics/metrics.js';
import { INVALID_SPECS, VALID_SPECS } from '../fixtures/schema-cases.js';
import { jobManifest } from '../support/manifests.js';
import { inProject } from '../support/paths.js';

const read = (file: string) => readFileSync(inProject(file), 'utf8');
const filesIn = (folder: string, suffix: string) =>
  readdirSync(inProject(folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith(suffix))
    .map((name) => path.join(folder, name));

const PAGES = ['README.md', 'CONTRIBUTING.md', ...filesIn('docs', '.md')];

const ajv = new Ajv({ strict: false });
const schemaErrors = (file: string, value: unknown) => {
  const check = ajv.getSchema(file) ?? ajv.addSchema(JSON.parse(read(file)) as object, file).getSchema(file);
  return check?.(value) ? undefined : check?.errors;
};

const texts = [
  ...PAGES.flatMap((page) =>
    [...read(page).matchAll(/```yaml\n([^]*?)```/g)].map(([, text = ''], index) => [
      `${page}, block ${index + 1}`,
      text,
    ]),
  ),
  ...filesIn('examples', '.yaml').map((file) => [file, read(file)]),
];

/** Each is a whole object, a part of a job from `spec` down, or values that name their chart in a first comment. */
test.each(texts)('%s is valid', (name, text) => {
  const chart = /^# Values of ([\w-]+)/.exec(text)?.[1];
  for (const document of parseAllDocuments(text, { version: '1.1' })) {
    expect(document.errors).toEqual([]);
    const value = document.toJS() as { kind?: string; spec?: { job?: object } };
    if (chart) expect(schemaErrors(`charts/${chart}/values.schema.json`, value)).toBeUndefined();
    else if (value.kind === 'PyFlinkJob' || (!value.kind && value.spec)) {
      const job = value.kind ? value : jobManifest('a', { ...value.spec, job: { script: 'a.py', ...value.spec?.job } });
      expect([validate(resourceSchema, job).problems, schemaErrors('schemas/pyflinkjob.json', job)]).toEqual([
        undefined,
        undefined,
      ]);
    } else expect(value.kind ?? /^examples\/(gitops|kustomize|orders\/config)/.exec(name)).toBeTruthy();
  }
});

test("the editors' schema takes what the operator takes, and refuses a wrong field", () => {
  const errors = (spec: object) => schemaErrors('schemas/pyflinkjob.json', jobManifest('a', spec));
  expect(VALID_SPECS.filter((spec) => !JSON.stringify(spec).includes('null') && errors(spec))).toEqual([]);
  expect(INVALID_SPECS.filter(([spec]) => errors(spec)).length).toBeGreaterThan(INVALID_SPECS.length / 2);
  expect(errors({ job: { scrpt: 'a.py' } })).toMatchObject([{ params: { additionalProperty: 'scrpt' } }]);
});

test.each(['pyflink-operator', 'pyflink-job'])('values.yaml of %s shows every value of its schema', (chart) => {
  interface Schema {
    properties?: Record<string, Schema>;
  }
  const missing = ({ properties = {} }: Schema, values: Record<string, object | undefined>): string[] =>
    Object.entries(properties).flatMap(([key, schema]) => {
      const value = values[key];
      if (value === undefined) return [key];
      return Object.keys(value).length > 0 ? missing(schema, value as typeof values) : [];
    });
  const values = parseAllDocuments(read(`charts/${chart}/values.yaml`))[0]?.toJS() as Record<string, object>;
  expect(missing(JSON.parse(read(`charts/${chart}/values.schema.json`)) as Schema, values)).toEqual([
    'global',
    'enabled',
  ]);
});

const CODE_BLOCKS = /^ *```[^]*?^ *```$/gm;
const proseOf = (page: string) => read(page).replace(CODE_BLOCKS, '');
/** Code counts too. The bars and rules of tables, and other signs that stand alone, do not. */
const wordsIn = (text: string) => text.split(/\s+/).filter((word) => /\w/.test(word)).length;

const anchorsOf = (page: string) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title = '']) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

const linksIn = (page: string, text = proseOf(page)) =>
  [...text.matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].map(([link, target, anchor]) => ({
    link,
    file: target ? path.join(path.dirname(page), target) : page,
    anchor,
  }));

/** The pages in the tables under one heading of a page. */
function listedIn(page: string, heading: string) {
  const [section = ''] = read(page).split(`\n## ${heading}\n`)[1]?.split('\n## ') ?? [];
  return linksIn(page, section.match(/^\|.*/gm)?.join('\n') ?? '').map(({ file }) => file);
}

const INDEX = 'docs/README.md';
const GUIDES = listedIn(INDEX, 'Guides');
const REFERENCE = listedIn(INDEX, 'Reference');

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const broken = linksIn(page).filter(
    ({ file, anchor }) => !existsSync(inProject(file)) || (!!anchor && !anchorsOf(file).includes(anchor)),
  );
  expect(broken.map(({ link }) => link)).toEqual([]);
});

test('every picture is on some page', () => {
  const shown = PAGES.flatMap((page) => linksIn(page)).map(({ file }) => file);
  expect(filesIn('docs', '.svg').filter((file) => !shown.includes(file))).toEqual([]);
});

test('the index lists each page once, and the README lists the same guides', () => {
  const listed = ['README.md', INDEX, ...GUIDES, ...REFERENCE, ...listedIn(INDEX, 'For contributors')];
  expect(listed.sort()).toEqual([...PAGES].sort());
  expect(listedIn('README.md', 'Manual')).toEqual(GUIDES);
});

test.each(GUIDES)('%s opens with a manifest or a command', (page) => {
  const [, opening = '', language] = /^# .*\n([^]*?)^```(\w*)/m.exec(read(page)) ?? [];
  expect(['yaml', 'sh', 'console']).toContain(language);
  expect(opening).not.toMatch(/^#/m);
  expect(wordsIn(opening)).toBeLessThanOrEqual(50);
});

test('the guides can be read in half an hour', () => {
  expect(wordsIn(GUIDES.map(read).join('\n'))).toBeLessThanOrEqual(6500);
});

test.each(GUIDES)('%s has no long sentence', (page) => {
  const sentences = proseOf(page)
    .replace(/`[^`]*`/g, 'code')
    .split(/[.:?]\**\s|\||\n\n/);
  expect(sentences.filter((sentence) => wordsIn(sentence) > 30)).toEqual([]);
});

test("the README's first screen has one picture, one manifest and the two commands", () => {
  const [screen = ''] = read('README.md').split('\n## ');
  expect(screen.match(/!\[|```\w+|^pyflinkctl \w+/gm)).toEqual([
    '![',
    '```yaml',
    '```sh',
    'pyflinkctl run',
    'pyflinkctl submit',
  ]);
  expect(screen.split('\n').length).toBeLessThanOrEqual(35);
});

// The field reference is left out, since it is generated from the schema's descriptions.
test.each(['README.md', ...GUIDES, ...REFERENCE.filter((page) => page !== 'docs/reference.md')])(
  '%s has none of the words that only the source code uses',
  (page) => {
    const prose = proseOf(page).replace(/`[^`]*`/g, '');
    expect(prose.match(/\b(materialiser|launch\s+plan|launcher|agent|chore|setback|staged)s?\b/gi)).toBeNull();
  },
);

test('the troubleshooting page lists every reason, and no other', () => {
  expect([...read('docs/troubleshooting.md').matchAll(/^\| `(\w+)`/gm)].map(([, reason]) => reason)).toEqual(REASONS);
});

test("the monitoring page lists every metric but Node's own", () => {
  const names = new Metrics().registry.getMetricsAsArray().map(({ name }) => name);
  const listed = [...read('docs/monitoring.md').matchAll(/^\| `([a-z_]+)`/gm)].map(([, name]) => name);
  expect(listed.sort()).toEqual(names.filter((name) => !/^(process|nodejs)_/.test(name)).sort());
});
