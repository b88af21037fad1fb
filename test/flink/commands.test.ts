// pyflinkctl's offline commands, usage errors and exit codes.
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { pyflinkctl } from '../support/cli.js';
import { jobManifest, scriptSpec, yamlOf } from '../support/manifests.js';

const input = yamlOf(jobManifest('a', scriptSpec('', { job: { parallelism: 5 }, taskManager: { slots: 2 } })));

test('validate takes folders and files', async () => {
  const { exitCode, stdout, stderr } = await pyflinkctl([
    'validate',
    '-f',
    'examples',
    '-f',
    'examples/offline-cache/job.yaml',
  ]);
  expect([exitCode, stdout]).toEqual([0, expect.stringMatching(/^stateful is valid[^]*^add-offline is valid$/m)]);
  expect(stderr).toContain('the ConfigMap "add-offline" is not among these files');
});

test('validate gives the line, the field and the nearest name of each mistake', async () => {
  const mistaken =
    'apiVersion: pyflink.dev/v1beta1\nkind: PyFlinkJob\nmetadata: {name: a}\nspec:\n  job:\n    script: a.py\n    args:\n      - 3\n  pyton: {}\n';
  const { exitCode, stderr } = await pyflinkctl(['validate', '-f', '-'], { input: mistaken });
  expect([exitCode, stderr.split('\n')]).toEqual([
    2,
    [
      'stdin:8: spec.job.args[0]: must be text; put it in quotes',
      'stdin:9: spec.pyton: unknown field; did you mean python?',
    ],
  ]);
});

test('render prints the objects, with TaskManagers for the parallelism', async () => {
  const { stdout } = await pyflinkctl(['render', '-f', '-', '-n', 'team'], { input });
  const objects = parseAllDocuments(stdout).map(
    (each) => each.toJS() as { kind: string; metadata: { namespace: string }; spec?: { replicas?: number } },
  );
  expect(objects.map(({ kind, spec }) => kind + String(spec?.replicas ?? ''))).toEqual([
    'ConfigMap',
    'Pod',
    'NetworkPolicy',
    'ConfigMap',
    'Service',
    'Deployment1',
    'Deployment3',
    'Service',
  ]);
  expect(new Set(objects.map(({ metadata }) => metadata.namespace))).toEqual(new Set(['team']));
});

test.each([
  [['run'], '', 'Name the program with -py'],
  [['run', '-py', 'examples/kustomize/mian.py'], '', 'Did you mean main.py?'],
  [['run', '-p', 'two', '-py', 'examples/kustomize/main.py'], '', 'spec.job.parallelism: must be a whole number'],
  [['submit', '--dryrun', '-py', 'a.py'], '', 'Did you mean --dry-run?'],
  [['logs', 'a', '--since', 'soon'], '', 'Use a duration'],
  [['convert', '-f', '-'], 'hello', 'holds no FlinkDeployment'],
  [['rnu'], '', 'Did you mean run?'],
  [['run', '-f', 'absent.yaml'], '', 'absent.yaml: there is no such file'],
  [['run', '-f', '-'], 'a: [', 'stdin:1: this is not valid YAML'],
  [['run', '-f', '-'], '', 'no document with kind: PyFlinkJob'],
  [['run', '-f', '-'], `${input}---\n${input}`, 'Run one at a time'],
  [['run', '-f', '-', '--flink-version', '1.16'], input, 'Use one of 1.17'],
])('%j is bad usage (%#)', async (args, stdin, words) => {
  const { exitCode, stderr } = await pyflinkctl(args, { input: stdin });
  expect(exitCode).toBe(2);
  expect(stderr).toContain(words);
  expect(stderr).not.toMatch(/^\s+at /m);
});
