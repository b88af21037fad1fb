import { expect, test } from 'vitest';
import { isPluginCurrent } from '../../scripts/java-plugin.js';
import { flatten } from '../../src/api/spec/settings.js';
import { specSchema } from '../../src/api/spec/spec.js';
import { taskPlugin } from '../../src/flink/launch/task-plugin.js';
import { parseRevision, revisionOf } from '../../src/formats/revision.js';
import { fixture } from '../support/cli.js';

const REPORTER = 'metrics.reporter.pyflink-pacing';
const SIZE = 'python.fn-execution.bundle.size';
const DEBLOAT = 'taskmanager.network.memory.buffer-debloat.enabled';
const stateful = { job: { module: 'shop' }, storage: { url: 'file:///state' } };

const inputs = { helpers: '/helpers', warmsBeam: false, recordsFolder: '', storeAddress: '', stalledTask: '' };
const FACTORY = `${REPORTER}.factory.class`;

const pacingOf = (spec: object, defaults = {}, warmsBeam = false) =>
  taskPlugin(flatten(revisionOf(specSchema.parse(spec), new Map(), defaults).spec.flinkConfiguration), {
    ...inputs,
    warmsBeam,
  });

test.each([
  [{}, '1800', 'true'],
  [{ [SIZE]: 5000 }, '0', 'true'],
  [{ [SIZE]: 5000, 'pyflink.pacing.bundles': true }, '5000', 'true'],
  [{ 'python.fn-execution.bundle.time': 100 }, '1000', 'true'],
  [{ 'pyflink.pacing.bundles': false }, '0', 'true'],
  [{ [DEBLOAT]: true }, '1800', 'false'],
  [{ [DEBLOAT]: false }, '1800', 'false'],
  [{ taskmanager: { memory: { 'segment-size': '8kb' } } }, '1800', 'false'],
  [{ 'pyflink.pacing.buffers': false }, '1800', 'false'],
])('with %j from the job or the platform, bundles are paced up to %s, and buffers: %s', (options, size, buffers) => {
  const expected = { [`${REPORTER}.bundle-size`]: size, [`${REPORTER}.buffers`]: buffers };
  expect(pacingOf({ ...stateful, flinkConfiguration: options }).options).toMatchObject(expected);
  expect(pacingOf(stateful, { flinkConfiguration: options }).options).toMatchObject(expected);
});

test('bundles grow past their size only where nobody has set one', () => {
  const quickSize = (flinkConfiguration: object) =>
    pacingOf({ ...stateful, flinkConfiguration }).options[`${REPORTER}.quick-bundle-size`];
  expect([{}, { [SIZE]: 5000, 'pyflink.pacing.bundles': true }].map(quickSize)).toEqual(['10000', '0']);
});

test('nothing is paced without storage, with both sizes given, or for a released revision', () => {
  expect(pacingOf({ job: stateful.job }).options[FACTORY]).toBeUndefined();
  expect(
    pacingOf({ ...stateful, flinkConfiguration: { [SIZE]: 10, [DEBLOAT]: true } }).options[FACTORY],
  ).toBeUndefined();
  const { spec } = parseRevision(fixture('stored/revision-1.json'));
  expect(taskPlugin(flatten(spec.flinkConfiguration), inputs).options[FACTORY]).toBeUndefined();
});

test('a list of reporters gains the plugin, and no list is made where there was none', () => {
  const listing = pacingOf({ ...stateful, flinkConfiguration: { 'metrics.reporters': 'jmx' } }, {}, true);
  expect(listing.options['metrics.reporters']).toMatch(/^jmx,pyflink-pacing,pyflink-warm-up,/);
  expect(pacingOf(stateful).options['metrics.reporters']).toBeUndefined();
});

test('the checked-in JAR was compiled from the sources beside it', () => {
  expect(isPluginCurrent()).toBe(true);
});
