import { chmodSync, cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { execa } from 'execa';
import { afterAll } from 'vitest';
import { debianFiles, librariesIn } from '../../support/debian-libraries.js';
import { freePort } from '../../support/scratch.js';
import { eventually } from '../../support/wait.js';
import { serve } from './process.js';

/** PostgreSQL refuses to run as root, and no other user may enter the tests' own folders. */
const root = mkdtempSync(path.join(tmpdir(), 'pyflink-postgres-'));
const AS_NOBODY = process.getuid?.() === 0 ? ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups'] : [];

afterAll(() => {
  rmSync(root, { recursive: true, force: true, maxRetries: 5 });
});

async function dependenciesOf(name: string, wanted: RegExp) {
  const { stdout } = await execa({ env: { LC_ALL: 'C' } })`apt-cache depends ${name}`;
  return (stdout.match(/(?<=Depends: )\S+/g) ?? []).filter((each) => wanted.test(each));
}

/** Debian's server, with the user `team`, who needs no password. Returns its JDBC URL, and psql. */
export async function startPostgres(...moreSettings: string[]) {
  const [server = ''] = await dependenciesOf('postgresql', /^postgresql-\d+$/);
  const others = await dependenciesOf(server, /^(postgresql-client-\d|lib(pq|icu|xml2|ldap|uring|numa))/);
  chmodSync(root, 0o755);
  const folder = mkdtempSync(path.join(root, 'server-'));
  cpSync(await debianFiles(server, ...others), folder, { recursive: true, verbatimSymlinks: true });
  mkdirSync(path.join(folder, 'var'), { recursive: true });
  for (const each of ['.', 'var']) chmodSync(path.join(folder, each), 0o777);
  const program = (name: string) => [
    ...[...AS_NOBODY, 'env', `--chdir=${folder}`, `LD_LIBRARY_PATH=${librariesIn(folder)}`],
    path.join(folder, 'usr/lib', server.replace('-', '/'), 'bin', name),
  ];
  const port = await freePort();
  await execa`${program('initdb')} --pgdata=var/data --username=team --auth=trust --no-locale --encoding=UTF8 --no-sync`;
  const settings = [
    `port=${port}`,
    'listen_addresses=127.0.0.1',
    'unix_socket_directories=',
    'jit=off',
    ...moreSettings,
  ];
  await serve([...program('postgres'), '-D', 'var/data', ...settings.map((each) => `--${each}`)], port);
  const address = `127.0.0.1:${port}/postgres`;
  const psql = async (sql: string) =>
    (await execa({ lines: true })`${program('psql')} --no-psqlrc -At -c ${sql} postgresql://team@${address}`).stdout;
  await eventually(() => psql('SELECT 1'));
  return { url: `jdbc:postgresql://${address}`, psql };
}
