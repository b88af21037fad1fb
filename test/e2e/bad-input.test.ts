import { describe, expect, test } from 'vitest';
import { fileServerUrl } from '../cluster/file-server.js';
import { kubectl } from '../cluster/tools.js';
import { INVALID_SPECS, VALID_SPECS } from '../fixtures/schema-cases.js';
import { jobManifest, scriptSpec, yamlOf } from '../support/manifests.js';
import { inProject } from '../support/paths.js';
import { eventually } from '../support/wait.js';
import { Namespace } from './namespace.js';

describe('kubectl apply', () => {
  const dryRun = (...documents: object[]) =>
    kubectl(['apply', '--dry-run=server', '--filename=-'], yamlOf(...documents));

  test('takes what the schema takes', async () => {
    const answer = await dryRun(...VALID_SPECS.map((spec, index) => jobManifest(`valid-${index}`, spec)));
    expect(answer.split('\n')).toHaveLength(VALID_SPECS.length);
  });

  test.each(INVALID_SPECS)('refuses %j, naming %s', async (spec, field, words = '') => {
    const { stderr } = (await dryRun(jobManifest('invalid', spec)).catch((error: unknown) => error)) as {
      stderr: string;
    };
    expect(stderr).toContain(field);
    expect(stderr).toContain(words);
  });

  test('refuses a name that is too long', async () => {
    await expect(dryRun(jobManifest('a'.repeat(64), scriptSpec('')))).rejects.toThrow(
      'metadata.name must have at most 63',
    );
  });

  test('takes the CRD itself, which kubectl explain describes', async () => {
    expect(await kubectl(['apply', '--dry-run=server', '--filename', inProject('crds')])).toContain(
      'pyflinkjobs.pyflink.dev',
    );
    expect(await kubectl(['explain', 'pfj.spec.python.requirements.cacheDir'])).toContain('pip uses no index');
  });
});

const small = { resources: { requests: { cpu: '10m', memory: '768Mi' } } };
const main = (fields: object) => ({ spec: { containers: [{ name: 'flink-main-container', ...fields }] } });

const BROKEN: Record<string, [fields: object, reason: string, words: string]> = {
  'no-configmap': [
    { python: { files: [{ configMap: { name: 'absent' } }] } },
    'ConfigMapNotFound',
    'no ConfigMap "absent"',
  ],
  'no-secret': [{ python: { files: [{ secret: { name: 'absent' } }] } }, 'SecretNotFound', 'no Secret "absent"'],
  'no-secret-variable': [{ envFrom: [{ secretRef: { name: 'absent' } }] }, 'SecretNotFound', 'no Secret "absent"'],
  'no-volume': [
    {
      podTemplate: {
        spec: {
          ...main({ volumeMounts: [{ name: 'v', mountPath: '/v' }] }).spec,
          volumes: [{ name: 'v', configMap: { name: 'absent' } }],
        },
      },
    },
    'ConfigMapNotFound',
    'no ConfigMap "absent"',
  ],
  'missing-url': [
    { python: { files: [{ url: `${fileServerUrl}/absent.py` }] } },
    'SourceNotFound',
    'absent.py): the server answered HTTP 404',
  ],
  'dead-url': [{ python: { files: [{ url: 'http://127.0.0.1:1/a.py' }] } }, 'SourceUnreachable', 'ECONNREFUSED'],
  'unknown-package': [
    { python: { requirements: { packages: ['no-such-package'] } } },
    'PackageNotFound',
    'no-such-package',
  ],
  'no-image': [
    { image: 'pyflink.test/absent:1', imagePullPolicy: 'Never' },
    'ImagePullFailed',
    'pyflink.test/absent:1',
  ],
  'too-large': [{ jobManager: { resources: { requests: { cpu: 1000 } } } }, 'Unschedulable', 'Insufficient cpu'],
  'as-root': [
    { taskManager: { podTemplate: main({ securityContext: { runAsUser: 0 } }) } },
    'RefusedByCluster',
    'violates PodSecurity',
  ],
  'bad-template': [{ taskManager: { podTemplate: { spec: { nodeSelecter: {} } } } }, 'InvalidSpec', 'nodeSelecter'],
  'owned-key': [{ flinkConfiguration: { parallelism: { default: 2 } } }, 'InvalidSpec', 'use spec.job.parallelism'],
};

test("each broken job names its cause in its status and an event, and the README's job runs among them", async () => {
  const ns = await Namespace.create();
  await ns.apply(
    ...Object.entries(BROKEN).map(([name, [fields]]) =>
      jobManifest(name, scriptSpec('', { jobManager: small, ...fields })),
    ),
  );
  await ns.apply({ apiVersion: 'v1', kind: 'Service', metadata: { name: 'add-rest' }, spec: { ports: [{ port: 1 }] } });
  await ns.kubectl('apply', '--filename', inProject('examples/udf-requirements.yaml'));

  for (const [name, [, reason, words]] of Object.entries(BROKEN)) {
    const { error } = await ns.reaches(name, { error: { reason, message: expect.stringContaining(words) as string } });
    await eventually(async () => {
      expect(await ns.events(name)).toContain(`Warning ${reason}: ${error?.message ?? ''}`);
    });
  }
  // A passing fault is tried again, and a lasting one is not.
  await ns.status('dead-url', ({ preparation }) => {
    expect(preparation?.attempts).toBeGreaterThan(1);
  });
  await ns.kubectl('delete', 'pfj', 'dead-url', 'no-secret');
  expect(await ns.status('missing-url')).toMatchObject({ phase: 'Failed', preparation: { attempts: 1 } });

  // An object that is not the job's is neither taken over nor deleted.
  expect((await ns.ended('add')).phase).toBe('Finished');
  await ns.printed('add', '+I[3]');
  expect((await ns.events('add')).join('\n')).toContain('Warning NameTaken: The Service add-rest exists');
  await ns.kubectl('delete', 'pfj', '--all');
  expect(await ns.json('service', 'add-rest')).toMatchObject({ spec: { ports: [{ port: 1 }] } });
});
