import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { specSchema } from '../../src/api/spec/spec.js';
import { convertTexts } from '../../src/cli/convert/convert.js';
import { manifestsIn } from '../../src/cli/manifests.js';
import { render } from '../../src/cli/render.js';
import { fixture } from '../support/cli.js';
import { converted, flinkDeployment as deployment, RENDER_OPTIONS } from '../support/convert.js';
import { yamlOf } from '../support/manifests.js';

const PYTHON_JOB = { args: ['-py', '/a.py'] };
const key = (name: string, job = 'a') => ({ configMap: { name: `${job}-files`, key: name } });

test('a session command in a script', async () => {
  const { metadata, spec, notes } = await converted(fixture('convert/session.txt'));
  expect([metadata?.name, spec]).toEqual([
    'sums',
    {
      job: { script: 'sums.py', args: ['--day', 'next monday'], parallelism: 2 },
      python: {
        files: [key('sums.py', 'sums'), key('util.py', 'sums')],
        requirements: { file: key('requirements.txt', 'sums') },
      },
      taskManager: { slots: 2 },
      flinkConfiguration: { 'pipeline.name': 'nightly sums' },
    },
  ]);
  expect(notes).toContain('--jobmanager flink.example.com:8081, -d');
  expect(notes).toContain(
    'kubectl create configmap sums-files --from-file=/home/etl/jobs/util.py --from-file=/home/etl/jobs/sums.py',
  );
});

test('a YARN command that has lost its backslashes', async () => {
  const { metadata, spec, notes } = await converted(fixture('convert/yarn.txt'));
  expect([metadata?.name, spec]).toEqual([
    'word-count',
    {
      job: { module: 'count', args: ['-p', 'twice'] },
      python: {
        files: [{ url: 'hdfs:///apps/code/' }],
        archives: [{ url: 'hdfs:///apps/venv.zip' }],
        executable: 'venv.zip/venv/bin/python3',
      },
      env: [{ name: 'HADOOP_USER_NAME', value: 'team' }],
      jobManager: { resources: { limits: { memory: '1Gi' } } },
      taskManager: { resources: { limits: { memory: '2Gi' } } },
    },
  ]);
  for (const words of ['yarn.application.queue', 'yarn-application', 'flink.hadoop.fs.defaultFS'])
    expect(notes).toContain(words);
});

test('a FlinkDeployment', async () => {
  const { spec, notes } = await converted(fixture('convert/deployment.yaml'));
  expect(spec).toEqual({
    job: { script: '/opt/flink/usrlib/main.py', args: ['moved'], parallelism: 1, upgradeMode: 'savepoint' },
    python: { clientExecutable: 'python3' },
    storage: { url: 'file:///state/checkpoints', savepointInterval: '6h' },
    flinkConfiguration: { 'execution.checkpointing.interval': '5s' },
    jobManager: { resources: { requests: { cpu: '0.1' }, limits: { memory: '1Gi' } } },
    taskManager: { slots: 2, resources: { requests: { cpu: '0.2' }, limits: { memory: '2Gi' } } },
    podTemplate: { spec: expect.objectContaining({ volumes: [expect.anything(), expect.anything()] }) as object },
  });
  for (const words of ['spec.flinkVersion', 'service account flink', 'job.restart.failed', 'file:///state/ha'])
    expect(notes).toContain(words);
});

describe('text as it is pasted', () => {
  test.each([
    '$ flink run -p 2 -py a.py x "y z"',
    '# flink run -p 2 -py a.py x "y z"',
    '(env) me@box:~/jobs$ bin/flink run -p2 --python=a.py x y\\ z',
    'PS C:\\jobs> flink.bat run -p 2 `\r\n -py a.py x "y z"',
    'flink run \\  \n  -p 2 \\ # two\n  # the program\n  -py a.py x "y z" # done',
    'flink run\n-p\n2\n-py a.py x "y z"\necho done',
    'flink run \\ -p 2 \\ -py a.py x "y z"',
    '```sh\nflink run –p 2 –py\u00a0a.py x “y z”\n```',
    'export P=2; FLAGS="-p $P"\ncd /jobs && nohup flink run $FLAGS -py ${SCRIPT:-a.py} x \'y z\' | tee log',
    'flink run -Dparallelism.default=9 -p 2 -py a.py -- -- x "y z"',
    'if true; then\n  N=2\n  flink run -p $N -py a.py x "y z"\n  echo done\nfi',
    'Don\'t wait:\n\n```sh\nflink run -p 2 -py a.py x "y z"\n```\n\n- It\'s done.\n  - Truly.',
    'OUT=$(flink run -p 2 -py a.py x "y z")',
    'F=/jobs/a.py\nflink run -p 2 -py "$(basename "$F")" x "y z" 2>&1 && echo done',
    'flink run -p 2 -py $(dirname /jobs/b)/`basename $DIR/a.txt .txt`.py x "y z"',
    'PS C:\\> flink run -p 2 -py C:\\jobs\\a.py x "y z"',
    Buffer.from('# Größe\nflink run -p 2 -py a.py x "y z" # schön', 'latin1'),
    Buffer.from('\ufeffflink run -D parallelism.default=2 -py a.py x "y z"\r\n', 'utf16le'),
  ])('%j', async (text) => {
    expect((await converted(text)).spec).toEqual({
      job: { script: 'a.py', args: ['x', 'y z'], parallelism: 2 },
      python: { files: [key('a.py')] },
    });
  });

  test.each([
    'docker compose exec jobmanager ./bin/flink run -py /jobs/a.py -pyfs lib',
    'docker exec -it <container> flink run -py /jobs/a.py -pyfs lib',
    'docker exec -w /jobs jm flink run -py a.py -pyfs ../opt/flink/lib',
    'docker exec -itw /jobs jm flink run -py a.py -pyfs $FLINK_HOME/lib',
    'cd /home/me\ndocker compose -f a.yaml exec -T --workdir=/ jm sh -c "cd jobs && flink run -py a.py -pyfs /opt/flink/lib"',
    'F=src/a.py; docker exec $(docker ps -qf "name=$(cat name)") flink run -py /jobs/$(basename $F) -pyfs lib',
    'kubectl exec -it flink-0 -- bash -c "flink run -py /jobs/a.py -pyfs $FLINK_HOME/lib"',
    'bin/standalone-job.sh start-foreground --job-classname org.apache.flink.client.python.PythonDriver -py /jobs/a.py -pyfs lib',
  ])('paths are those of the image in %j', async (text) => {
    const { spec, notes } = await converted(text);
    expect(spec).toEqual({ job: { script: '/jobs/a.py' }, python: { files: [{ url: 'file:///opt/flink/lib' }] } });
    expect(notes).toContain('Set spec.image');
  });

  test('paths start where the text has gone with cd', async () => {
    const { notes } = await converted('cd /srv\ncd jobs && flink run -py a.py');
    expect(notes).toContain('--from-file=/srv/jobs/a.py');
  });

  test("a container's working directory is named, and so is the guess at one", async () => {
    expect((await converted('docker exec -w /srv jm flink run -py a.py')).notes).toContain('The command ran in /srv');
    expect((await converted('docker exec jm flink run -py a.py')).notes).toContain('taken to start at /opt/flink');
  });

  test('the commands after the first are counted', async () => {
    const { notes } = await converted('flink run -py a.py\nflink run -py b.py\nflink run -py c.py');
    expect(notes).toContain('the Flink commands after the first (2 more)');
  });

  test('arguments keep their signs', async () => {
    const { spec } = await converted(`flink run -py a.py '' 'a; b' "a && b" '$x' a#b "a\\"b" -p 3`);
    expect(spec?.job).toEqual({ script: 'a.py', args: ['', 'a; b', 'a && b', '$x', 'a#b', 'a"b', '-p', '3'] });
  });
});

test.each<[string, object, string?]>([
  [
    '-m yarn-cluster -yjm 512 -ytm 4096m -ys 3 -yD a.b=c=d',
    {
      jobManager: { resources: { limits: { memory: '768Mi' } } },
      taskManager: { slots: 3, resources: { limits: { memory: '4Gi' } } },
      flinkConfiguration: { 'a.b': 'c=d' },
    },
    'raised from 512m',
  ],
  ['-s hdfs://nn:8020/sp -n', { job: { initialSavepointPath: 'hdfs://nn:8020/sp', allowNonRestoredState: true } }],
  ['-C file:///a.jar --classpath http://h/b.jar', { classpaths: ['file:///a.jar', 'http://h/b.jar'] }],
  [
    '--jarfile lib/flink-sql-connector-kafka-3.2.0-1.19.jar,s3://b/udf.jar',
    { jars: [{ maven: 'org.apache.flink:flink-sql-connector-kafka:3.2.0-1.19' }, { url: 's3://b/udf.jar' }] },
  ],
  ['-Dpipeline.jars=s3://b/a.jar;s3://b/b.jar', { jars: [{ url: 's3://b/a.jar' }, { url: 's3://b/b.jar' }] }],
  [
    '-pyarch data.zip#d,models',
    {
      python: {
        archives: [
          { ...key('data.zip'), target: 'd' },
          { configMap: { name: 'a-models' }, target: 'models' },
        ],
      },
    },
  ],
  [
    '-pyreq r.txt#/tmp/cache',
    { python: { requirements: { file: key('r.txt'), cacheDir: { configMap: { name: 'a-cache' } } } } },
  ],
  [
    '-pyfs s3://b/x.py -Dpython.files=s3://b/y.py',
    { python: { files: [key('a.py'), { url: 's3://b/x.py' }, { url: 's3://b/y.py' }] } },
  ],
  ['-pypath env.zip/site:/opt/lib', { env: [{ name: 'PYTHONPATH', value: 'env.zip/site:/opt/lib' }] }],
  [
    '-Dyarn.ship-files=hdfs://nn/ship -pyarch ship/env.zip',
    { python: { archives: [{ url: 'hdfs://nn/ship/env.zip' }] } },
  ],
  ['-yt hdfs://nn/conf.ini', { python: { files: [key('a.py'), { url: 'hdfs://nn/conf.ini' }] } }, 'was shipped'],
  [
    '-t kubernetes-application -Dkubernetes.container.image.ref=me/job:1 -Dkubernetes.taskmanager.cpu=2 -pyfs local:///code',
    {
      image: 'me/job:1',
      taskManager: { resources: { requests: { cpu: 2 } } },
      python: { files: [{ url: 'file:///code' }] },
    },
  ],
  ['-Dstate.savepoints.dir=s3://b/sp', { storage: { url: 's3://b/sp' } }],
  ['-Dstate.checkpoints.dir=/tmp/ck', {}, 'Left out: spec.storage.url: /tmp/ck is on no writable volume'],
  ['-pyexec /home/me/env/bin/python', {}, "the worker's interpreter /home/me/env/bin/python"],
  ['-pyfs oss://b/x.py', {}, 'oss://b/x.py, which cannot be fetched'],
  [
    '-pyarch gs://b/x.zip#x,abfss://c@a.dfs.core.windows.net/y.zip#y,hf://org/model-1.5@v2#z',
    {
      python: {
        archives: [
          { url: 'gs://b/x.zip', target: 'x' },
          { url: 'abfss://c@a.dfs.core.windows.net/y.zip', target: 'y' },
          { url: 'hf://org/model-1.5@v2/', target: 'z' },
        ],
      },
    },
  ],
  ['-p $N', {}, 'Left out: spec.job.parallelism'],
  [
    '-Dstate.savepoints.dir=s3://b -Dkubernetes.operator.savepoint.format.type=NATIVE',
    { storage: { savepointFormat: 'native' } },
  ],
  ['-Dkubernetes.operator.savepoint.format.type=NATIVE', {}, 'Left out: kubernetes.operator.savepoint.format.type'],
  ['$(cat flags)', {}, 'what these stand for: $(cat flags)'],
  ['$EXTRA', {}, 'what these stand for: $EXTRA'],
  ['-Dsecurity.ssl.rest.enabled=true', {}, 'Left out: security.ssl.rest.enabled'],
  ['-Drest.port=1 -Dkubernetes.jobmanager.replicas=2', {}, 'rest.port'],
])('the flags %s', async (flags, fields, words = '') => {
  const { spec, notes } = await converted(`flink run ${flags} -py a.py`);
  expect(spec).toMatchObject(fields);
  expect(notes).toContain(words);
});

test('a Java program, whose arguments follow its JAR', async () => {
  const { spec } = await converted('flink run -c com.example.Orders -pyfs s3://b/udf.py s3://b/job.jar -p 3');
  expect(spec).toMatchObject({
    job: { entryClass: 'com.example.Orders', args: ['-p', '3'] },
    jars: [{ url: 's3://b/job.jar' }],
  });
});

test('on EMR, jarURI is the script', async () => {
  const job = { jarURI: 's3://b/jobs/a.py', args: ['-py', '/opt/flink/usrlib/a.py'] };
  const { spec, notes } = await converted(deployment({ job, emrReleaseLabel: 'emr-7', taskManager: { replicas: 3 } }));
  expect(spec).toEqual({ job: { script: 'a.py', parallelism: 3 }, python: { files: [{ url: 's3://b/jobs/a.py' }] } });
  expect(notes).toContain('spec.emrReleaseLabel');
});

test("the operator's savepoint format is kept", async () => {
  const flinkConfiguration = {
    'state.checkpoints.dir': 's3://b',
    'kubernetes.operator.savepoint.format.type': 'NATIVE',
  };
  const { spec } = await converted(deployment({ job: PYTHON_JOB, flinkConfiguration }));
  expect(spec?.storage).toEqual({ url: 's3://b', savepointFormat: 'native' });
});

test.each([
  [{ requests: { memory: '8192m', cpu: '4' } }, { requests: { memory: '8Gi', cpu: 4 } }],
  [
    { requests: { memory: '3G', cpu: 0.5 }, limits: { memory: '4.5Gi', cpu: '1500m', 'nvidia.com/gpu': 1 } },
    { requests: { memory: '3Gi', cpu: '0.5' }, limits: { memory: '4608Mi', cpu: '1500m', 'nvidia.com/gpu': 1 } },
  ],
  [{}, { limits: { memory: '5Gi' } }],
])("the resources %j are read as Apache's operator reads them", async (resources, expected) => {
  const flinkConfiguration = { 'taskmanager.memory.process.size': '6g' };
  const taskManager = { resources, resource: { memory: '5g' } };
  const { spec } = await converted(deployment({ job: PYTHON_JOB, flinkConfiguration, taskManager }));
  expect(spec?.taskManager).toEqual({ resources: expected });
});

test.each([
  [{ enabled: true, 'metrics.window': '3m' }, { maxParallelism: 200 }, 'Left out: job.autoscaler.metrics.window (this'],
  [
    {
      enabled: true,
      'scaling.enabled': false,
      vertex: { 'min-parallelism': 2, 'max-parallelism': 12 },
      'target.utilization': 0.6,
      'scale-down.interval': '1 h',
    },
    { minParallelism: 2, maxParallelism: 12, targetUtilization: 0.6, scaleDownDelay: '60m', mode: 'advise' },
    '',
  ],
  [
    { enabled: true, 'utilization.target': 0.99 },
    { maxParallelism: 200 },
    'Left out: spec.autoscaler.targetUtilization',
  ],
  [{ 'vertex.max-parallelism': 12 }, undefined, 'the autoscaler is not enabled'],
])("the options %j of Apache's autoscaler are converted", async (options, autoscaler, words) => {
  const flinkConfiguration = { 'job.autoscaler': options, 'state.checkpoints.dir': 's3://state' };
  const { spec, notes } = await converted(deployment({ job: PYTHON_JOB, flinkConfiguration }));
  expect([spec?.autoscaler, spec?.flinkConfiguration, notes]).toEqual([
    autoscaler,
    undefined,
    expect.stringContaining(words),
  ]);
});

test("Apache's autoscaler is left out for a job without storage", async () => {
  const { spec, notes } = await converted(
    deployment({ job: PYTHON_JOB, flinkConfiguration: { 'job.autoscaler.enabled': true } }),
  );
  expect([spec, notes]).toEqual([
    { job: { script: '/a.py' } },
    expect.stringContaining('spec.autoscaler needs spec.storage'),
  ]);
});

describe('a pod template', () => {
  const withPod = (spec: object) => converted(deployment({ job: PYTHON_JOB, podTemplate: { spec } }));
  const chown = { name: 'own', image: 'busybox', command: ['sh', '-c', 'chown -R 9999 /data'] };

  test.each([
    [undefined, 'The init container own now runs as user 9999'],
    [{ runAsUser: 0 }, 'The init container own asks for root'],
  ])('with an init container that needs root (%j) gets it by following the note', async (securityContext, words) => {
    const { notes } = await withPod({ initContainers: [{ ...chown, securityContext }] });
    expect(notes).toContain(words);
    const remedy = parse(/securityContext: \{.*?\}/.exec(notes)?.[0] ?? '') as object;
    const followed = await withPod({ initContainers: [{ ...chown, ...remedy }] });
    expect(followed.notes).toBe('');
    const objects = render(manifestsIn([{ name: 'job', text: yamlOf(...followed.jobs) }]), RENDER_OPTIONS);
    expect(JSON.stringify(objects)).toContain('/data"],"securityContext":{"runAsUser":0,"runAsNonRoot":false}');
  });

  test('that downloads JARs into lib is told their place in spec.libs', async () => {
    const url = 'https://example.com/hadoop.jar';
    const { spec, notes } = await withPod({
      initContainers: [
        { name: 'get', args: [`wget -P /jars "${url}"`], volumeMounts: [{ name: 'jars', mountPath: '/jars' }] },
      ],
      containers: [
        { name: 'flink-main-container', volumeMounts: [{ name: 'jars', mountPath: '/opt/flink/lib/more' }] },
      ],
    });
    const remedy = parse(/libs: \[.*\]/.exec(notes)?.[0] ?? '') as object;
    expect(specSchema.parse({ ...spec, ...remedy }).libs).toEqual([{ url }]);
  });

  test('keeps ENABLE_BUILT_IN_PLUGINS', async () => {
    const containers = [{ name: 'flink-main-container', env: [{ name: 'ENABLE_BUILT_IN_PLUGINS', value: 'a.jar' }] }];
    expect(await withPod({ containers })).toMatchObject({ spec: { podTemplate: { spec: { containers } } }, notes: '' });
  });
});

describe('a session cluster', () => {
  const [cluster = '', ...sessionJobs] = fixture('convert/session-jobs.yaml').split('---\n');

  test.each([[[[cluster, ...sessionJobs].join('---\n')]], [[...sessionJobs, cluster]]])(
    'gives a job for each of its own (%#)',
    async (texts) => {
      const { jobs, notes } = await converted(...texts);
      const shared = {
        image: 'registry.example.com/shop/flink:2.3',
        taskManager: { slots: 2, resources: { requests: { memory: '8Gi', cpu: 4 } } },
      };
      expect(Object.fromEntries(jobs.map(({ metadata, spec }) => [metadata.name, spec]))).toEqual({
        orders: {
          ...shared,
          job: { script: '/jobs/orders.py', args: ['--city', 'São Paulo'], parallelism: 3 },
          flinkConfiguration: { 'pipeline.object-reuse': 'false' },
        },
        report: {
          ...shared,
          job: { sql: '/jobs/report.sql' },
          flinkConfiguration: { 'pipeline.object-reuse': 'true' },
        },
      });
      expect(notes).toContain('Left out: the FlinkSessionJob legacy.');
    },
  );

  test('is named when it is missing', async () => {
    expect((await converted(sessionJobs[0] ?? '')).notes).toContain('Its FlinkDeployment shared is not in the input');
  });

  test('gives its Java job too, once that has the class that the note asks for', async () => {
    const { spec } = await converted(cluster, (sessionJobs[2] ?? '').replace('args:', 'entryClass: a.Main, args:'));
    expect(spec?.job).toEqual({ entryClass: 'a.Main', args: ['10'] });
  });

  test('cannot give one --name to several jobs', async () => {
    const texts = [{ name: 'input', text: fixture('convert/session-jobs.yaml') }];
    await expect(convertTexts(texts, () => undefined, 'a')).rejects.toThrow('--name names one');
  });
});

test('a SQL runner on the command line becomes job.sql, and the note gives a valid source for its JAR', async () => {
  const { metadata, spec, notes } = await converted('flink run local:///runner.jar --file sql/report.sql');
  const files = [key('report.sql', 'report')];
  expect([metadata?.name, spec]).toEqual(['report', { job: { sql: 'report.sql' }, python: { files } }]);
  const jars = [parse(/add (\{.*\}) to spec.jars/.exec(notes)?.[1] ?? '') as object];
  expect(specSchema.parse({ ...spec, jars }).jars).toEqual([{ url: 'file:///runner.jar' }]);
});

test.each<[string | Buffer, string]>([
  ['ls -l', 'holds no FlinkDeployment, and no command'],
  ['kind: FlinkDeployment.', 'No document has kind: FlinkDeployment'],
  ['flink run -p 2', 'names no program'],
  ['flink run -pyff a -py a.py', 'Unknown flag -pyff. Did you mean -pyfs?'],
  ['flink run -py', '-py needs a value'],
  ['flink run -py /jobs/$(basename "$1")', 'does not say what $(basename "$1") stands for'],
  ['flink run -py $SCRIPT', 'does not say what $SCRIPT stands for'],
  ['`flink run `flink run`', 'holds no FlinkDeployment'],
  [Buffer.from('# ö\nflink run -py a.py "Filiale #2 München"', 'latin1'), 'input:2: this line is not UTF-8'],
  [
    'kind: FlinkDeployment\nspec:\n  restartNonce: {{ .Values.x }}',
    'input:3: this is a template. Give the rendered YAML',
  ],
  [deployment({ image: 'a:{{ .Values.tag }}', job: {} }), 'input:1: this is a template'],
  [`\`\`\`yaml\n${deployment({})}\`\`\``, 'input:1: this is a Markdown fence'],
  [deployment({ job: { jarURI: 'local:///a.jar', args: ['10'] } }), 'For a Java program, set spec.job.entryClass'],
  ['flink run a.py', 'Write: -py a.py'],
  ['flink run -py a.txt', 'spec.job.script: must be a .py file'],
  [deployment({ image: 'a' }), 'input:5: spec.job: is required'],
])('%j is refused', async (text, words) => {
  await expect(converted(text)).rejects.toThrow(words);
});
