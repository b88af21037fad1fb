// The manifests of docs/recipes.md, with only their hosts replaced. The tutorial's test has Kafka, and test:lakehouse Iceberg.
import { readFileSync } from 'node:fs';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { merge } from '../../src/resources/merge.js';
import { operatorImage } from '../cluster/images.js';
import { Namespace } from '../e2e/namespace.js';
import { publishedArtifact, serve } from '../e2e/server-pods.js';
import { s3Pod } from '../e2e/servers.js';
import { countsOf } from '../e2e/tenant.js';
import { wheel } from '../support/archives.js';
import { fixture } from '../support/cli.js';
import { asHub } from '../support/hub.js';
import { configMap, jobManifest, scriptSpec, udfProgram } from '../support/manifests.js';
import { inProject } from '../support/paths.js';
import { scratch } from '../support/scratch.js';
import { asIndex } from '../support/web-server.js';

const STS = 'sts.amazonaws.com';

interface Document {
  kind?: string;
  spec?: object;
}

const documentsIn = (text: string) => parseAllDocuments(text).map((each) => each.toJS() as Document);

function recipe(heading: string, replacements: Record<string, string> = {}) {
  let section = readFileSync(inProject('docs/recipes.md'), 'utf8').split(`\n## ${heading}\n`)[1] ?? '';
  for (const [old, replacement] of Object.entries(replacements)) section = section.replaceAll(old, replacement);
  return { section, documents: documentsIn(/```yaml\n([^]*?)```/.exec(section)?.[1] ?? '') };
}

/** Starts the index, the token service and a mirror of Hugging Face. Returns what EKS and the mirror add to a pod. */
async function cloud(ns: Namespace, role: string, model: string) {
  const cwd = scratch({
    'cloud.py': fixture('cloud.py'),
    // Pods cannot reach the real model, which test:clouds runs.
    ...asHub(model, { weights: 'seven' }),
    ...asIndex(await wheel('pricing', '1.0', { files: { 'pricing.py': 'CURRENCY = "euro"' } })),
  });
  const run = execa({ cwd });
  await run`openssl req -x509 -newkey rsa:2048 -noenc -keyout tls.key -out tls.crt -subj /CN=${STS} -addext subjectAltName=DNS:${STS}`;
  await run`keytool -importcert -noprompt -file tls.crt -keystore trusted -storetype JKS -storepass unused`;
  await serve(ns, 'cloud', 8080, cwd, 'exec python3 program/cloud.py');
  await ns.kubectl('expose', 'pod/cloud', '--name=sts', '--port=443', '--target-port=8443');
  await ns.apply(configMap('trusted', { trusted: readFileSync(`${cwd}/trusted`) }));

  const env = Object.entries({
    AWS_ROLE_ARN: role,
    AWS_WEB_IDENTITY_TOKEN_FILE: '/identity/token',
    AWS_REGION: 'us-east-1',
    AWS_ENDPOINT_URL_STS: 'http://cloud:8080',
    AWS_EC2_METADATA_DISABLED: 'true',
    HF_ENDPOINT: 'http://reader:change-me@cloud:8080',
    JAVA_TOOL_OPTIONS: '-Djavax.net.ssl.trustStore=/identity/trusted',
  }).map(([name, value]) => ({ name, value }));
  const sources = [{ serviceAccountToken: { audience: STS, path: 'token' } }, { configMap: { name: 'trusted' } }];
  const ip = await ns.kubectl('get', 'service/sts', '--output=jsonpath={.spec.clusterIP}');
  return {
    hostAliases: [{ ip, hostnames: [STS] }],
    containers: [{ name: 'flink-main-container', env, volumeMounts: [{ name: 'identity', mountPath: '/identity' }] }],
    volumes: [{ name: 'identity', projected: { sources } }],
  };
}

test('a job with a cloud identity, a private index and a model goes on when all but its bucket is lost', async () => {
  const ns = await Namespace.create();
  const identity = recipe('Keep state on S3 with a cloud identity');
  const role = /arn:\S+/.exec(identity.section)?.[0] ?? '';
  const largeModel = recipe('Load a large model');
  const model = /hf:\/\/([-.\w]+\/[-.\w]+)/.exec(largeModel.section)?.[1] ?? '';
  const documents = [
    identity,
    recipe('Install from a private index', { 'https://pypi.example.com': 'http://cloud:8080' }),
    largeModel,
    recipe('Recover after losing the cluster'),
  ].flatMap((each) => each.documents);
  const { endpoint } = (await s3Pod(ns)).s3;
  const program = readFileSync(inProject('charts/pyflink-job/files/main.py'), 'utf8').replace(
    'yield f"{label}',
    `yield f"{__import__('pricing').CURRENCY} {open('model/weights').read()}`,
  );
  const parts = documents.flatMap(({ kind, spec }) => (kind ? [] : [spec as Record<string, unknown>]));
  const spec = merge(scriptSpec(program), ...parts, {
    storage: { checkpointInterval: '3s' },
    flinkConfiguration: { s3: { endpoint, 'path.style.access': true } },
    podTemplate: { spec: await cloud(ns, role, model) },
  }) as { plugins: { maven: string }[] };
  const plugins = await Promise.all(spec.plugins.map(({ maven }) => publishedArtifact(maven)));
  const job = jobManifest('orders', { ...spec, plugins });
  const counts = () => countsOf(() => ns.logs('orders', 'taskmanager'), 'euro seven');

  await ns.apply(...documents.filter(({ kind }) => kind), job);
  await ns.ready('orders', { run: { stable: true } });
  expect((await counts())[0]).toBe(1);
  for (const sdk of ['aws-sdk-java', 'aws-sdk-js'])
    expect(await ns.kubectl('logs', 'cloud')).toContain(`system:serviceaccount:${ns.name}:orders ${role} ${sdk}`);

  await ns.kubectl('delete', 'pfj', 'orders');
  await ns.apply(job);
  expect((await ns.ready('orders')).job?.restoredFrom).toMatch(/^s3:.*\/checkpoints\//);
  expect((await counts())[0]).toBeGreaterThan(1);
});

test("a CronJob runs a batch job again for yesterday's date, and fails when the job does", async () => {
  const ns = await Namespace.create(undefined, 'baseline');
  const example = readFileSync(inProject('examples/schedule/cronjob.yaml'), 'utf8');
  const documents = documentsIn(example.replace('pyflink-operator:0.1.0', await operatorImage()));
  const before = 'import sys\narguments = " ".join(sys.argv[1:])';
  const nightly = (body: string) => jobManifest('nightly', scriptSpec(udfProgram(body, { before })));
  const night = async (name: string, condition: string) => {
    await ns.kubectl('create', 'job', name, '--from=cronjob/nightly');
    await ns.kubectl('wait', `job/${name}`, '--for=jsonpath={.status.conditions[0].type}', '--timeout=10m');
    const log = await ns.kubectl('logs', `job/${name}`);
    await expect.poll(() => ns.kubectl('get', `job/${name}`), { timeout: 60_000, message: log }).toContain(condition);
    return log;
  };
  await ns.apply(nightly('return arguments'), ...documents);
  await ns.reaches('nightly', { phase: 'Finished', run: { number: 1 } });
  const yesterday = () => new Date(Date.now() - 86_400_000).toISOString().slice(0, 10);
  const earliest = yesterday();
  await night('first', 'Complete');
  const { spec, status } = await ns.job('nightly');
  expect(status).toMatchObject({ phase: 'Finished', run: { number: 2 } });
  // Midnight may pass while the test runs.
  expect(spec).toMatchObject({ job: { args: ['--day', expect.toBeOneOf([earliest, yesterday()])] } });
  const asScheduler = `--as=system:serviceaccount:${ns.name}:nightly-scheduler`;
  for (const request of ['get secrets', 'get pfj other', 'delete pfj nightly --dry-run=server'])
    await expect(ns.kubectl(...request.split(' '), asScheduler)).rejects.toThrow('Forbidden');

  await ns.apply(nightly('raise ValueError(f"no data for {arguments}")'));
  expect(await night('second', 'Failed')).toMatch(/no data for --day \d{4}-\d\d-\d\d/);
});
