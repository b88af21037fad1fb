// Local and HTTP sources, against servers on loopback.
import { createHash } from 'node:crypto';
import { symlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { zipOf } from '../support/archives.js';
import { failure, fetchAll, filesOf, treeOf } from '../support/materialiser.js';
import { freePort, scratch } from '../support/scratch.js';
import { basic, listen, selfSigned, status, webServer, type Handler } from '../support/web-server.js';

const hash = (algorithm: string, content: string | Uint8Array) => createHash(algorithm).update(content).digest('hex');
const secretRef = { name: 'login' };

afterEach(() => vi.unstubAllEnvs());

describe('local sources', () => {
  test('loose files share one root, a named folder is a package in it, and an unnamed one is a root', async () => {
    const files = [
      { name: 'a.py', inline: 'A' },
      { configMap: { name: 'code', key: 'b.py' } },
      { name: 'pkg', configMap: { name: 'code' } },
      { secret: { name: 'keys' } },
    ];
    const { placed } = await fetchAll(
      { files },
      { configMaps: { code: { 'b.py': 'B', '..data/b.py': 'B' } }, secrets: { keys: { key: 'K' } } },
    );
    const roots = [...new Set(placed.map(({ path }) => path))];
    expect(roots.map(treeOf)).toEqual([{ 'a.py': 'A', 'b.py': 'B', 'pkg/b.py': 'B' }, { key: 'K' }]);
  });

  test('a folder keeps its own links, copies what others lead to, and drops bytecode', async () => {
    const folder = scratch({ 'a b.py': 'A', '__pycache__/a.pyc': '' });
    symlinkSync('a b.py', `${folder}/inner`);
    symlinkSync(`${scratch({ far: 'F' })}/far`, `${folder}/outer`);
    expect(await filesOf({ url: `file://${folder}` })).toEqual({ 'a b.py': 'A', inner: '-> a b.py', outer: 'F' });
    expect(await filesOf({ url: `file://${folder}/a%20b.py` })).toEqual({ 'a b.py': 'A' });
  });

  test('what is missing or clashes is named, with what is there', async () => {
    const configMaps = { code: { 'main.py': '' } };
    expect(await failure(filesOf({ configMap: { name: 'code', key: 'mian.py' } }, { configMaps }))).toBe(
      'SourceNotFound: spec.python.files[0] (ConfigMap code/mian.py): there is no such key. Add it, or use one of: main.py.',
    );
    expect(await failure(filesOf({ secret: { name: 'keys' } }))).toMatch(/^SecretNotFound: .*no Secret "keys"/);
    expect(await failure(filesOf({ url: `file://${scratch({ here: '' })}/a/b.py` }))).toMatch(
      /^SourceNotFound: .* holds here\./,
    );
    const twins = [
      { name: 'a.py', inline: '1' },
      { name: 'a.py', inline: '2' },
    ];
    expect(await failure(fetchAll({ files: twins }))).toMatch(
      /^SourceConflict: spec.python.files\[1\].* already supplies a.py/,
    );
  });
});

describe('HTTP', () => {
  test('a URL that ends in / is the folder that its index page lists', async () => {
    const { url } = await webServer({
      'code/a b.py': 'A',
      'code/pkg/b.py': 'B',
      'other.py': '',
      'blank/': '<html></html>',
    });
    expect(await filesOf({ url: `${url}/code/` })).toEqual({ 'a b.py': 'A', 'pkg/b.py': 'B' });
    expect(await failure(filesOf({ url: `${url}/blank/` }))).toMatch(/^SourceNotFound: .*lists no files/);
  });

  test('downloads run side by side', async () => {
    const waiting: (() => void)[] = [];
    const together: Handler = (_, response) => {
      if (waiting.push(() => response.end('x')) === 3) for (const answer of waiting) answer();
    };
    const { url } = await listen(together);
    const { placed } = await fetchAll({ files: ['a', 'b', 'c'].map((name) => ({ url: `${url}/${name}` })) });
    expect(treeOf(placed[0]?.path ?? '')).toEqual({ a: 'x', b: 'x', c: 'x' });
  });

  test('a passing fault is retried, a download that is cut short too', async () => {
    const cut: Handler = (_, response) =>
      response.writeHead(200, { 'content-length': 99 }).write('par', () => response.destroy());
    const answers = [status(429), cut];
    const { url } = await listen((request, response) =>
      (answers.shift() ?? (() => response.end('whole')))(request, response),
    );
    expect(await filesOf({ url: `${url}/a` })).toEqual({ a: 'whole' });
  });

  test.concurrent.each([
    [
      status(404),
      /^SourceNotFound: spec.python.files\[0\] \(http:\/\/127.0.0.1:\d+\/a.py\): the server answered HTTP 404/,
      1,
    ],
    [status(403), /^SourceAccessDenied: .*HTTP 403.*secretRef/, 1],
    [status(503), /^SourceUnreachable: .*HTTP 503/, 4],
    [status(302, { location: '/a.py' }), /^SourceNotFound: .*redirects more than 10 times/, 11],
    [status(302, { location: 'file:///etc/passwd' }), /^SourceNotFound: .*redirects to file:/, 1],
    ['<html><body>Sign in</body></html>', /^UnexpectedHtml: /, 1],
    [(_, response) => response.writeHead(200, { 'content-length': 2 ** 40 }).write('x'), /^LimitExceeded: .*10 GiB/, 1],
  ])('a lasting fault is named after a bounded number of requests (%#)', async (answer, expected, count) => {
    const { url, requests } = await webServer({ 'a.py': answer });
    expect(await failure(filesOf({ url: `${url}/a.py?signature=s3cr3t` }))).toMatch(expected);
    expect(requests).toHaveLength(count);
  });

  test('a closed port is named', async () => {
    expect(await failure(filesOf({ url: `http://127.0.0.1:${await freePort()}/a` }))).toMatch(
      /^SourceUnreachable: .*ECONNREFUSED/,
    );
  });

  test.each([
    [{ username: 'me', password: 'p@ss\n' }, '', basic('me:p@ss')],
    [{ token: 'abc' }, '', 'Bearer abc'],
    [undefined, 'me:p%40ss@', basic('me:p@ss')],
  ])(
    'credentials follow a redirect on their own server, and never to another (%#)',
    async (login, userInfo, authorization) => {
      const other = await webServer({ a: 'A' });
      const home = await webServer(
        { a: status(302, { location: '/b' }), b: status(307, { location: `${other.url}/a` }) },
        { authorization },
      );
      const source = { url: `${home.url.replace('//', `//${userInfo}`)}/a`, secretRef: login && secretRef };
      const { artifacts } = await fetchAll({ files: [source] }, { secrets: login && { login } });
      expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
      expect(artifacts).toEqual([
        { field: 'spec.python.files[0]', origin: `${home.url}/a`, sha256: hash('sha256', 'A') },
      ]);
    },
  );

  test('a custom CA counts, from the Secret or from a variable, and no other does', async () => {
    const tls = await selfSigned();
    const url = `${(await webServer({ a: 'A' }, { tls })).url}/a`;
    expect(await failure(filesOf({ url }))).toMatch(/^UntrustedCertificate: .*ca\.crt/);
    expect(await filesOf({ url, secretRef }, { secrets: { login: { 'ca.crt': tls.cert } } })).toEqual({ a: 'A' });
    expect(await filesOf({ url }, { env: { SSL_CERT_FILE: `${scratch({ ca: tls.cert })}/ca` } })).toEqual({ a: 'A' });
  });

  test('the proxy variables count', async () => {
    const tls = await selfSigned();
    const [plain, secure] = await Promise.all([webServer({ a: 'direct' }), webServer({ a: 'tunnelled' }, { tls })]);
    const seen: unknown[] = [];
    const proxy = await listen(({ url }, response) => response.end(`proxied ${url ?? ''}`));
    proxy.server.on('connect', ({ url }, socket) => {
      seen.push(url);
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket
        .pipe(connect(Number(new URL(secure.url).port), '127.0.0.1'))
        .pipe(socket)
        .on('error', () => undefined);
    });
    vi.stubEnv('http_proxy', proxy.url).stubEnv('https_proxy', proxy.url).stubEnv('no_proxy', 'elsewhere.test');
    expect(await filesOf({ url: `${plain.url}/a` })).toEqual({ a: `proxied ${plain.url}/a` });
    expect(
      await filesOf({ url: `${secure.url}/a`, secretRef }, { secrets: { login: { 'ca.crt': tls.cert } } }),
    ).toEqual({ a: 'tunnelled' });
    expect(seen).toEqual([new URL(secure.url).host]);
    vi.stubEnv('no_proxy', '127.0.0.1');
    expect(await filesOf({ url: `${plain.url}/a` })).toEqual({ a: 'direct' });
  });
});

describe('hashes', () => {
  test('a declared one is checked', async () => {
    expect(await filesOf({ name: 'a', inline: 'A', sha256: hash('sha256', 'A').toUpperCase() })).toEqual({ a: 'A' });
    expect(await failure(filesOf({ name: 'a', inline: 'B', sha256: hash('sha256', 'A') }))).toContain(
      `ChecksumMismatch: spec.python.files[0] (inline a): its SHA-256 is ${hash('sha256', 'B')}`,
    );
  });

  test('a file or folder that has changed since the lock is named', async () => {
    const { url, files } = await webServer({ 'code/a': 'A' });
    for (const source of [{ url: `${url}/code/a` }, { url: `${url}/code/` }]) {
      files['code/a'] = 'A';
      const { artifacts } = await fetchAll({ files: [source] });
      expect(await filesOf(source, { artifacts })).toEqual({ a: 'A' });
      files['code/a'] = 'B';
      expect(await failure(filesOf(source, { artifacts }))).toContain(
        `LockMismatch: spec.python.files[0] (${source.url}): its content has changed`,
      );
    }
  });

  test("a Secret's content is locked without its plain hash", async () => {
    const source = { secret: { name: 'keys', key: 'pin' } };
    const { artifacts } = await fetchAll({ files: [source] }, { secrets: { keys: { pin: '1234' } } });
    expect(JSON.stringify(artifacts)).not.toContain(hash('sha256', '1234'));
    const message = await failure(filesOf(source, { artifacts, secrets: { keys: { pin: '4321' } } }));
    expect(message).toMatch(/^LockMismatch: /);
    expect(message).not.toContain(hash('sha256', '4321'));
  });
});

describe('Maven', () => {
  const jarsOf = async (source: object) =>
    (await fetchAll({}, { spec: { jars: [source] } })).placed.map(({ path }) => path.split('/').at(-1));

  test('coordinates lead to a release, a classifier or the newest snapshot', async () => {
    const jar = await zipOf({ a: '' });
    const { url } = await webServer({
      'repo/org/example/a/1/a-1-all.jar': jar,
      'repo/org/example/a/1/a-1-all.jar.sha1': `${hash('sha1', jar)}  a.jar`,
      'repo/org/example/a/2-SNAPSHOT/maven-metadata.xml':
        '<timestamp>20260101.1200</timestamp><buildNumber>7</buildNumber>',
      'repo/org/example/a/2-SNAPSHOT/a-2-20260101.1200-7.jar': jar,
    });
    expect(await jarsOf({ maven: 'org.example:a:1:all', repository: `${url}/repo/` })).toEqual(['a-1-all.jar']);
    expect(await jarsOf({ maven: 'org.example:a:2-SNAPSHOT', repository: `${url}/repo` })).toEqual([
      'a-2-SNAPSHOT.jar',
    ]);
  });

  test('a missing or damaged artifact is named', async () => {
    const { url } = await webServer({ 'g/a/1/a-1.jar': 'PK', 'g/a/1/a-1.jar.sha1': '0'.repeat(40) });
    expect(await failure(jarsOf({ maven: 'g:a:1', repository: url }))).toMatch(
      /^ChecksumMismatch: spec.jars\[0\] \(g:a:1\)/,
    );
    expect(await failure(jarsOf({ maven: 'g:a:2', repository: url }))).toContain(
      `the repository has no ${url}/g/a/2/a-2.jar`,
    );
  });
});
