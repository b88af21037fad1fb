// A project goes from its folder to the cluster, for a user who holds only the role `edit`.
import { randomBytes } from 'node:crypto';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { fileServerUrl, onFileServer } from '../cluster/file-server.js';
import { pyflinkctl } from '../support/cli.js';
import { library, libraryRepository, runTool } from '../support/projects.js';
import { writeFiles } from '../support/scratch.js';
import { SHOP_FLAGS, shopProject } from '../support/shop-project.js';
import { eventually } from '../support/wait.js';
import { Namespace } from '../e2e/namespace.js';
import { tenantOf } from '../e2e/tenant.js';

test('a project of nearly 10 MiB is the working directory in its pods, with its lock and its variables', async () => {
  const ns = await Namespace.create();
  const env = await tenantOf(ns);
  const [repository, served] = [await libraryRepository('fromgit'), `${ns.name}/lib.git`];
  const { stdout: tar } = await execa({ encoding: 'buffer' })`tar --create --directory=${repository.folder}/.git .`;
  await onFileServer(`mkdir -p ${served}; tar --extract --directory=${served}`, tar);
  const pyproject = `
[project]
name = "shop"
version = "1"
requires-python = ">=3.9"
dependencies = ["mpmath==1.1.0", "member", "fromgit @ git+${fileServerUrl}/${served}@v1"]
[dependency-groups]
dev = ["six"]
[tool.uv]
workspace = { members = ["member"] }
sources = { member = { workspace = true } }`;
  const { cwd, lines } = await shopProject(
    {
      'pyproject.toml': pyproject,
      ...library('member', 'member'),
      'lib/helper.py': 'import fromgit, member, mpmath\nA = "helper"',
    },
    randomBytes(10_000_000),
  );
  // Only pods reach the file server.
  await runTool('uv', 'lock', cwd, {
    GIT_CONFIG_COUNT: '1',
    GIT_CONFIG_KEY_0: `url.file://${repository.folder}.insteadOf`,
    GIT_CONFIG_VALUE_0: `${fileServerUrl}/${served}`,
  });
  const ctl = async (words: string) => {
    const { exitCode, stdout, all } = await pyflinkctl(words.split(' '), { cwd, env });
    expect(exitCode, all).toBe(0);
    return stdout;
  };
  // The job's prints show that it works, so the test does not wait for it to be stable.
  const submit = 'submit --storage none --no-wait';
  const secrets = async () => (await ns.kubectl('get', 'secrets', '--output=name')).split('\n').filter(Boolean);
  const prints = (expected: string[]) =>
    eventually(async () => {
      const logs = await ctl('logs code-job');
      for (const line of expected) expect(logs).toContain(line);
    }, 900);

  await ctl(`${submit} ${SHOP_FLAGS}`);
  await prints(lines);
  expect(await ctl('status code-job')).toMatch(/Packages: +fromgit 1, member 1, mpmath 1.1.0\n/);
  expect(await ns.kubectl('get', 'pfj,configmaps', '--output=json').then((text) => text.includes('hello world'))).toBe(
    false,
  );

  writeFiles(cwd, { '.env': 'GREETING=goodbye' });
  await ctl(`${submit} -pyfs code/weights.bin ${SHOP_FLAGS}`);
  await prints(lines.map((line) => line.replace('hello world', 'goodbye').replace('HELLO WORLD', 'GOODBYE')));
  expect(await secrets()).toHaveLength(2);
  await ns.kubectl('delete', 'pfj', 'code-job');
  await expect.poll(secrets, { timeout: 120_000 }).toEqual([]);
});
