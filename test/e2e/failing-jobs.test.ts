import { expect, test } from 'vitest';
import { OPERATOR_NAMESPACE } from '../cluster/cluster.js';
import { fileServerUrl, publish } from '../cluster/file-server.js';
import { clusterEnv, kubectl } from '../cluster/tools.js';
import { wheel, zipOf } from '../support/archives.js';
import { pyflinkctl } from '../support/cli.js';
import { jobManifest, scriptSpec, secret, udfProgram } from '../support/manifests.js';
import { Namespace } from './namespace.js';

test('a script that raises leaves its traceback in the status, after its pods are gone', async () => {
  const ns = await Namespace.create();
  const code =
    'import os\ndef connect():\n    raise ValueError("cannot log in with " + os.environ["LOGIN"])\nconnect()';
  const env = [{ name: 'LOGIN', valueFrom: { secretKeyRef: { name: 'db', key: 'login' } } }];
  await ns.apply(
    secret('db', { login: 'from-the-secret' }),
    jobManifest('raises', scriptSpec(code, { env, job: { podRetentionSeconds: 0 } })),
  );
  await ns.ended('raises');
  await expect.poll(() => ns.pods('raises'), { timeout: 300_000, interval: 1000 }).toEqual([]);
  const { phase, error } = await ns.status('raises');
  expect([phase, error?.reason]).toEqual(['Failed', 'ScriptFailed']);
  expect(error?.message).toBe('The program failed: ValueError: cannot log in with ****. Its traceback shows where.');
  expect(error?.traceback).toMatch(
    /^Traceback \(most recent call last\):\n {2}File "\/pyflink\/files\/main.py", line 4, in <module>\n[^]*line 3, in connect/,
  );
  const { stdout, all } = await pyflinkctl(['logs', 'raises', '--run=1', '-n', ns.name], { env: clusterEnv });
  expect(stdout, all).toMatch(/line 3, in connect[^]*^ValueError: cannot log in with \*{4}$/m);
  expect(await ns.kubectl('get', 'configmaps', '--output=json')).not.toContain('from-the-secret');
});

test('a job that runs out of memory names its pod and limit, and no planted credential shows anywhere', async () => {
  const ns = await Namespace.create();
  const withLogin = (url: string, place: string) => url.replace('//', `//user:planted-${place}@`);
  const secretRef = { name: 'login' };
  const [[name, content] = ['', '']] = Object.entries(await wheel('private', '1'));
  const wheelUrl = await publish(`planted/simple/private/${name}`, content);
  const index = `${fileServerUrl}/planted/simple`;
  const file = await publish('planted/a.txt', 'a');
  await publish('planted/g/a/1/a-1.jar', await zipOf({ a: '' }));
  const everywhere = {
    python: {
      files: [
        { url: `${withLogin(file, 'url')}?signature=planted-query` },
        { url: file, name: 'b', secretRef },
        { secret: { name: 'login' } },
      ],
      requirements: {
        packages: [`--extra-index-url ${withLogin(index, 'line')}`, `private @ ${withLogin(wheelUrl, 'direct')}`],
        indexUrl: withLogin(index, 'index'),
        extraIndexUrls: [withLogin(index, 'extra')],
        secretRef,
      },
    },
    jars: [{ maven: 'g:a:1', repository: withLogin(`${fileServerUrl}/planted`, 'maven') }],
    env: [
      { name: 'API_TOKEN', value: 'planted-env' },
      { name: 'PIP_EXTRA_INDEX_URL', value: withLogin(index, 'variable') },
    ],
    envFrom: [{ prefix: 'DB_', secretRef }],
    flinkConfiguration: { 's3.secret-key': 'planted-option' },
    taskManager: { resources: { limits: { memory: '1Gi' } } },
  };
  const { python } = everywhere;
  const closed = 'http://127.0.0.1:1/x';
  const jobs = {
    hungry: scriptSpec(udfProgram('return len([b"x" * 10**8 for _ in range(100)])'), everywhere),
    'no-package': scriptSpec('', {
      ...everywhere,
      python: {
        ...python,
        requirements: { ...python.requirements, packages: [`gone @ ${withLogin(closed, 'gone')}.whl`] },
      },
    }),
    'no-repository': scriptSpec('', {
      python: { files: [{ git: { url: withLogin(`${fileServerUrl}/gone.git`, 'git') } }] },
    }),
  };
  await ns.apply(
    secret('login', { username: 'user', password: 'planted-secret' }),
    ...Object.entries(jobs).map(([job, spec]) => jobManifest(job, spec)),
  );

  const { error } = await ns.ended('hungry');
  // Cgroup v1 kills the worker alone, and v2 its whole container.
  expect(['WorkerDied', 'OutOfMemory']).toContain(error?.reason);
  const [taskManager] = await ns.pods('hungry', 'taskmanager');
  expect(error?.message).toContain(taskManager?.metadata.name);
  expect(error?.message).toContain('limit of its pod is 1Gi, and Python counts towards it');

  const shown = [
    await kubectl(['logs', `--namespace=${OPERATOR_NAMESPACE}`, 'deployment/pyflink-operator']),
    await ns.kubectl('get', 'events', '--output=json'),
  ];
  for (const job of Object.keys(jobs)) {
    const status = await ns.status(job, (each) => {
      expect(each.error).toBeDefined();
    });
    const logs = await ns.logs(job, job === 'hungry' ? 'jobmanager,taskmanager' : 'prepare').catch(async () => {
      const [pod] = await ns.pods(job, 'prepare');
      return ns.kubectl('logs', pod?.metadata.name ?? '', '--container=fetch');
    });
    expect(logs).not.toBe('');
    shown.push(JSON.stringify(status), logs, await ns.lock(job));
  }
  expect(shown.join('\n').match(/.*planted-.*/g)).toBeNull();
});
