import { readdirSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { tarOf, tgzOf, wheel, zipOf } from '../support/archives.js';
import { fixture, localVenv, output, run } from '../support/cli.js';
import { jarOf } from '../support/java.js';
import { configMap, scriptSpec, udfProgram } from '../support/manifests.js';
import { nativeWheel } from '../support/packages.js';
import { fileSource, folderSource, scratch } from '../support/scratch.js';
import { webServer } from '../support/web-server.js';

const named = (name: string) => `NAME = "${name}"\n`;
const python = () => path.join(localVenv(), 'bin/python');
const jars = () => Promise.all([jarOf('Shout'), jarOf('Shout', 'SecondJar'), jarOf('Shout', 'OnClasspath')]);

test('every kind of file, archive, JAR and UDF works in the driver and in the workers', async () => {
  const args = ['-p', '3', '--de', 'a b', '', '--', '-Dx=y', `it's "quoted"`, 'a;b', '$HOME', '$(X)', '-py', 'é\n☃'];
  const native = await nativeWheel(python());
  const [first, second, onClasspath] = await jars();
  const wheeled = await wheel('wheeled', '1', {
    files: { 'wheeled.py': named('wheel'), 'wheeled-1.data/purelib/spread.py': named('purelib') },
  });
  const { url } = await webServer({ ...wheeled, 'code.ZIP': await zipOf({ 'zipped/__init__.py': named('zip') }) });
  const spec = scriptSpec(fixture('jobs/declared.py'), {
    job: { args },
    python: {
      files: [
        { name: 'beside.py', inline: named('beside') },
        { name: 'pkg/util.py', configMap: { name: 'code', key: 'mapped.py' } },
        { configMap: { name: 'code' } },
        { url: `${url}/code.ZIP` },
        { url: `${url}/wheeled-1-py3-none-any.whl` },
        { url: `file://${native}/${readdirSync(native).join()}` },
        fileSource(
          'finder.zip',
          await zipOf({ 'Übung 1\\wrapped.py': named('wrapped'), '__MACOSX/._wrapped.py': 'x', '.DS_Store': 'x' }),
        ),
        fileSource('old.egg', await zipOf({ 'egged.py': named('egg'), 'EGG-INFO/PKG-INFO': '' })),
        fileSource('code.tar', tarOf({ 'tarred.py': named('tar') })),
        folderSource({ 'foldered.py': named('folder') }),
      ],
      archives: [
        { ...fileSource('data.zip', await zipOf({ 'a.txt': 'A' })), target: 'first' },
        fileSource('Second.TAR.GZ', tgzOf({ 'b.txt': 'B' })),
        { ...folderSource({ 'c.txt': 'C' }), target: 'deep/er' },
      ],
      requirements: { packages: ['packaged'], cacheDir: folderSource(await wheel('packaged', '1.5')) },
    },
    jars: [{ url: first }, { url: second }],
    classpaths: [onClasspath],
  });
  const { exitCode, stdout, stderr, all } = await run(spec, {
    documents: [configMap('code', { 'mapped.py': named('configmap') })],
  });
  expect(exitCode, all).toBe(0);

  const lines = stdout.split('\n');
  const inventory = 'beside configmap zip wrapped wheel purelib egg folder configmap tar A B C 1.5 [1]';
  expect(lines).toContain(`driver ${inventory}`);
  expect(lines).toContain(`worker 11 12 13 14 15 16 A! A! A! ${inventory}`);
  expect(lines).toEqual(expect.arrayContaining(['second job 1.5', 'the script has ended', 'printed by a UDF']));
  expect(stderr).toContain('to stderr');
  expect(stderr).toContain('logged by a UDF');
  const identity = JSON.parse(lines[0]?.replace('identity ', '') ?? '') as { file: string };
  expect(identity).toEqual({
    name: '__main__',
    file: identity.file,
    argv: [identity.file, ...args],
    path: path.dirname(identity.file),
  });
  expect(identity.file).toMatch(/^\/.*\/main\.py$/);
});

test('a module makes every in-code dependency call, and keeps what is declared', async () => {
  const cache = Object.entries(await wheel('added_package', '4')).map(
    ([name, content]) => [`cache/${name}`, content] as const,
  );
  const folder = scratch({
    'added.py': 'VERSION = "3"',
    'added.zip': await zipOf({ 'b.txt': 'B' }),
    'requirements.txt': 'added_package',
    ...Object.fromEntries(cache),
  });
  const [declared, jar, classpath] = await jars();
  const lines = await output({
    job: { module: 'app.main', args: [folder, python(), jar, classpath] },
    python: {
      files: [
        fileSource(
          'app.zip',
          await zipOf({
            'app/__init__.py': '',
            'app/main.py': fixture('jobs/in_code.py'),
            'declared.py': 'VERSION = "1"',
          }),
        ),
      ],
      archives: [{ ...fileSource('data.zip', await zipOf({ 'a.txt': 'A' })), target: 'ours' }],
      requirements: { packages: ['declared_package'], cacheDir: folderSource(await wheel('declared_package', '2')) },
    },
    jars: [{ url: declared }],
  });
  expect(lines).toEqual(['driver __main__ app main.py True A', `worker 1 2 3 4 A B ${python()} A! A! A!`]);
});

test('thread mode finds packages and archives, across a failover too', async () => {
  const body = `
import os, packaged
marker = os.environ["MARKER"]
seen = packaged.VERSION + open("data/a.txt").read()
if not os.path.exists(marker):
    open(marker, "w").close()
    raise ValueError("once, with " + seen)
return seen + " in " + os.path.basename(os.readlink("/proc/self/exe"))`;
  const { exitCode, stdout, all } = await run(
    scriptSpec(udfProgram(body), {
      env: [{ name: 'MARKER', value: path.join(scratch(), 'failed') }],
      flinkConfiguration: { 'restart-strategy': { type: 'fixed-delay', 'fixed-delay': { attempts: 1, delay: '3s' } } },
      python: {
        executionMode: 'thread',
        archives: [{ ...fileSource('data.zip', await zipOf({ 'a.txt': 'A' })), target: 'data' }],
        requirements: { packages: ['packaged'], cacheDir: folderSource(await wheel('packaged', '1')) },
      },
    }),
  );
  expect(exitCode, all).toBe(0);
  expect(stdout).toBe('+I[1A in java]');
  expect(all).toContain('Restarting: A Python function raised ValueError: once, with 1A');
});
