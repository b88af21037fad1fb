import { expect, test } from 'vitest';
import { customResourceDefinition, openApiSchema, type OpenApiSchema } from '../../src/api/schema/crd.js';
import { parseQuantity } from '../../src/values/quantity.js';
import { resourceSchema } from '../../src/api/resource.js';
import { specSchema } from '../../src/api/spec/spec.js';
import { describeProblem, validate } from '../../src/api/schema/validate.js';
import { INVALID_SPECS, VALID_SPECS } from '../fixtures/schema-cases.js';
import { jobManifest } from '../support/manifests.js';

const complaints = (spec: object, name = 'job') =>
  validate(resourceSchema, jobManifest(name, spec)).problems?.map(describeProblem) ?? [];

test.each(VALID_SPECS)('accepts %j', (spec) => {
  expect(complaints(spec)).toEqual([]);
});

test.each(INVALID_SPECS)('refuses %j, naming %s', (spec, field, words = '') => {
  expect(complaints(spec).find((each) => each.startsWith(`${field}: `))).toContain(words);
});

test('refuses a name that cannot be a label value', () => {
  expect(complaints({ job: { script: 'a.py' } }, 'a'.repeat(64))).toEqual([
    'metadata.name must have at most 63 characters',
  ]);
});

test('refuses an owned key in its nested spelling, and a key that is set twice', () => {
  const flinkConfiguration = { python: { files: 'a' }, 'a.b': 1, a: { b: 2 } };
  expect(complaints({ job: { script: 'a.py' }, flinkConfiguration })).toEqual([
    'spec.flinkConfiguration.python.files: use spec.python.files',
    'spec.flinkConfiguration.a.b: is set twice, flat and nested; keep one',
  ]);
});

test('kubectl explain has a description for every field of ours', () => {
  const undescribed = ({ properties = {}, items }: OpenApiSchema, path: string): string[] =>
    Object.entries(items?.properties ?? properties)
      .filter(([name]) => !['valueFrom', 'envFrom', 'podTemplate'].includes(name))
      .flatMap(([name, field]) => [
        ...(field.description ? [] : [`${path}.${name}`]),
        ...undescribed(field, `${path}.${name}`),
      ]);
  expect(undescribed(openApiSchema(specSchema), 'spec')).toEqual([]);
});

test("the CRD fits in the annotation of kubectl's client-side apply, twice over", () => {
  expect(JSON.stringify(customResourceDefinition()).length).toBeLessThan((256 * 1024) / 2);
});

test.each([
  ['1.5Gi', 1.5 * 2 ** 30],
  ['2G', 2e9],
  ['1k', 1000],
  ['500m', 0.5],
  ['1e3', 1000],
  [7, 7],
  ['2GB', NaN],
])('the quantity %s is %d', (quantity, value) => {
  expect(parseQuantity(quantity)).toBe(value);
});

test.each(['70%', 70, '0.7'])('a targetUtilization of %j is shown a number that fits', (targetUtilization) => {
  expect(
    complaints({ job: { script: 'a.py' }, storage: {}, autoscaler: { maxParallelism: 2, targetUtilization } }),
  ).toEqual(['spec.autoscaler.targetUtilization: must be a number from 0.1 to 0.85, such as 0.7']);
});
