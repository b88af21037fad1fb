// conda's files as their tools write them, and where their packages are fetched from.
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { specSchema } from '../../src/api/spec/spec.js';
import type { Context } from '../../src/dependencies/context.js';
import { Channels } from '../../src/dependencies/python/conda/channels.js';
import { NO_WISH, openCondaFile } from '../../src/dependencies/python/conda/conda-file.js';
import { SUBDIR } from '../../src/dependencies/python/conda/conda-locks.js';
import { condaWishOf } from '../../src/dependencies/python/conda/wish.js';
import { openProjectFile } from '../../src/dependencies/python/projects/project-file.js';
import { requiredPython } from '../../src/dependencies/python/projects/required-python.js';
import { pinnedFlink } from '../../src/dependencies/python/requirements/pinned-flink.js';
import { revisionOf } from '../../src/formats/revision.js';
import { Redactor } from '../../src/messages/redact.js';
import { addTheLibraries } from '../../src/messages/system-library.js';
import { scratch } from '../support/scratch.js';

const fileOf = (text: string | Buffer, name = 'key') => path.join(scratch({ [name]: text }), name);
const wishOf = (text: string | Buffer, requirements = {}, name?: string) =>
  condaWishOf(requirements, openCondaFile(fileOf(text, name)), '/project');

const CHANNEL = 'https://conda.example.com/conda-forge';
const PYTHON = `${CHANNEL}/${SUBDIR}/python-3.12.1-h1_0_cpython.conda`;
const TOOLZ = `${CHANNEL}/noarch/toolz-1.0-py_0.tar.bz2`;
const WHEEL = 'https://wheels.example.com/plain-1-py3-none-any.whl';
const [SHA, MD5, COMMIT] = ['0'.repeat(64), '1'.repeat(32), 'a'.repeat(40)];
const PLAIN = { name: 'plain', version: '1', hashes: [`sha256:${SHA}`], location: WHEEL };

describe('an environment.yml', () => {
  const TEXT = `name: mine
channels:
dependencies:
  - python=3.10   # the laptop's
  - conda-forge::apache-flink=1.20.1
  - openjdk
  - sel(win): pywin32
  - sel(unix): uvloop
  - pip:
    - -r requirements.txt
variables:
  WORKERS: 010
prefix: /home/someone/envs/mine
`;

  test.each([
    ['as it is', TEXT],
    ['from Windows', `\uFEFF${TEXT.replaceAll('\n', '\r\n')}`],
    ['from PowerShell', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ])('gives its packages %s, and leaves Flink and Java to the image', (_, text) => {
    expect(wishOf(text, { conda: ['gdal'] })).toEqual({
      specs: ['python=3.10', 'uvloop', 'gdal'],
      channels: ['conda-forge'],
      variables: { WORKERS: '010' },
      pipLines: ['-r requirements.txt', 'apache-flink==1.20.1'],
    });
    expect(pinnedFlink(fileOf(text))).toBe('1.20.1');
  });

  test.each([
    ['dependencies:\n  - a\n - password', /^key cannot be read: .* line 3, column \d+\. Correct it\.$/],
    ['channels: [a]', /^key is no valid environment.yml \(dependencies: /],
    ['dependencies:\n  - pip: humanize', /dependencies.0: expected a package, or pip: with a list/],
  ])('with a slip is refused (%#)', (text, expected) => {
    expect(() => wishOf(text)).toThrow(expected);
  });

  test("is not seen in pip's files, whatever their names", () => {
    expect(wishOf('numpy\n', {}, 'requirements.yml')).toBeUndefined();
    expect(wishOf('[project]\ndescription = """\ndependencies: none\n"""', {}, 'pyproject.toml')).toBeUndefined();
  });
});

describe('a lock', () => {
  const entry = (name: string, url: string, more: object) =>
    `- ${JSON.stringify({ name, version: '1', manager: 'conda', platform: SUBDIR, url, hash: { sha256: SHA }, ...more })}\n`;
  const CONDA_LOCK = [
    'version: 1\npackage:\n',
    entry('python', PYTHON, { category: 'main' }),
    entry('python', PYTHON, { category: 'dev' }),
    entry('python', `${CHANNEL}/win-64/python-3.12.1-h1_0.conda`, { platform: 'win-64' }),
    entry('toolz', TOOLZ, { category: 'dev', hash: { md5: MD5 } }),
    entry('Plain', WHEEL, { manager: 'pip' }),
  ].join('');

  test('of conda-lock gives this platform, with the chosen categories', () => {
    expect(wishOf(CONDA_LOCK)).toMatchObject({ listed: [{ url: PYTHON, sha256: SHA }], pipPins: [PLAIN] });
    expect(wishOf(CONDA_LOCK, { groups: ['dev'] })?.listed).toEqual([
      { url: PYTHON, sha256: SHA },
      { url: TOOLZ, md5: MD5 },
    ]);
  });

  test.each([
    [
      5,
      (url: string) => `kind: conda, url: "${url}"`,
      (url: string) => `kind: pypi, ${url.includes(':') ? 'url' : 'path'}: "${url}"`,
    ],
    [6, (url: string) => `conda: "${url}"`, (url: string) => `pypi: "${url}"`],
  ])('of pixi, in version %i, gives one environment', (version, conda, pypi) => {
    const git = `git+https://git.example.com/lib.git?rev=v1#${COMMIT}`;
    const text = `version: ${version}
environments:
  default: { packages: { ${SUBDIR}: [conda: "${PYTHON}", pypi: "${WHEEL}", pypi: ./, pypi: "${git}"] } }
  Small_One: { packages: { ${SUBDIR}: [conda: "${PYTHON}"] } }
packages:
- { ${conda(PYTHON)}, sha256: ${SHA} }
- { ${pypi(WHEEL)}, name: plain, version: 1, sha256: ${SHA} }
- { ${pypi('./')}, name: app, version: 1, sha256: ${SHA} }
- { ${pypi(git)}, name: lib, version: 1 }`;
    expect(wishOf(text)).toMatchObject({
      listed: [{ url: PYTHON, sha256: SHA }],
      pipPins: [
        PLAIN,
        { name: 'app', hashes: [], location: '/project' },
        { location: `git+https://git.example.com/lib.git@${COMMIT}` },
      ],
    });
    expect(wishOf(text, { groups: ['small-one'] })?.pipPins).toEqual([]);
  });

  test('as an explicit list gives each file with its hash', () => {
    const text = `# platform: ${SUBDIR}\n@EXPLICIT\n${PYTHON}#${SHA}\n${TOOLZ}#${MD5}\n# pip plain @ ${WHEEL}#sha256=${SHA}\n`;
    expect(wishOf(text)).toMatchObject({
      listed: [
        { url: PYTHON, sha256: SHA },
        { url: TOOLZ, md5: MD5 },
      ],
      pipPins: [PLAIN],
    });
  });

  test.each([
    [
      CONDA_LOCK.replaceAll(`"${SUBDIR}"`, '"win-32"'),
      {},
      `is locked for win-32, win-64, and the job runs on ${SUBDIR}. Add that platform`,
    ],
    [CONDA_LOCK, { groups: ['docs'] }, 'the project has no docs. Choose among main, dev.'],
    [CONDA_LOCK, { conda: ['gdal'] }, 'Add the packages to the lock instead.'],
    ['version: 99\nenvironments: {}\npackages: []', {}, 'only versions 4 to 7 are known'],
  ])('that does not fit is refused (%#)', (text, requirements, expected) => {
    expect(() => wishOf(text, requirements)).toThrow(expected);
  });
});

describe('channels', () => {
  function channelsOf(
    channels: string[],
    { condaMirror, ...more }: Partial<Context> & { condaMirror?: string } = {},
    specs: string[] = [],
  ) {
    const revision = revisionOf(specSchema.parse({ job: { script: 'a.py' } }), new Map(), { condaMirror });
    const context = { revision, env: { TOKEN: 'not-for-a-lock' }, redactor: new Redactor(), ...more } as Context;
    return { channels: new Channels(context, { ...NO_WISH, channels, specs }), redactor: context.redactor };
  }

  test("lie under the platform's mirror, which needs no entry among its hosts", () => {
    const { channels } = channelsOf(
      ['defaults', 'bioconda', 'nodefaults'],
      { condaMirror: 'https://mirror.corp/conda/', allowedHosts: [] },
      ['nvidia::cudnn>=9'],
    );
    expect([...channels.forSolver, ...channels.specs]).toEqual(
      ['conda-forge', 'bioconda', 'nvidia::cudnn>=9'].map((each) => `https://mirror.corp/conda/${each}`),
    );
  });

  test.each([
    [PYTHON, 'The conda host "conda.example.com" is not allowed (allowed: *.corp)'],
    ['https://a.corp@conda.example.com/x', '"conda.example.com" is not allowed'],
    ['https://conda.example.com\\@a.corp/x', 'is no conda channel that a pod can reach'],
    ['file:///home/someone/channel', 'is no conda channel that a pod can reach'],
    ['../channel', 'is no conda channel. Give its name'],
  ])('are refused at %s', (place, expected) => {
    const { channels } = channelsOf([], { allowedHosts: ['*.corp'] });
    expect(channels.located('https://a.corp/x')).toBe('https://a.corp/x');
    expect(() => channels.located(place)).toThrow(expected);
  });

  test('get their tokens back for a locked file, and no neighbour gets them', () => {
    const { channels, redactor } = channelsOf(['https://a.corp/t/$TOKEN/team/']);
    expect(channels.asWritten('https://a.corp/team/noarch/a-1-0.conda')).toBe(
      'https://a.corp/t/not-for-a-lock/team/noarch/a-1-0.conda',
    );
    expect(channels.asWritten('https://a.corp/team2/noarch/a-1-0.conda')).not.toContain('not-for-a-lock');
    expect(redactor.text('not-for-a-lock')).toBe('****');
  });
});

test.each([
  ['Pipfile.lock', '{"_meta": {"requires": {"python_version": "3.12"}}}', '==3.12.*', true],
  ['Pipfile.lock', '{"_meta": {"requires": {"python_full_version": "3.9.1"}}}', '3.9.1', true],
  ['poetry.lock', '[metadata]\npython-versions = "^3.12"', '^3.12', true],
  ['uv.lock', 'requires-python = "==3.10.*"', '==3.10.*', true],
  ['pyproject.toml', '[tool.poetry.dependencies]\npython = "~3.9"', '~3.9', false],
])('a %s says which Pythons it allows (%#)', (name, text, range, isLock) => {
  const project = openProjectFile(fileOf(text, name));
  expect(project && requiredPython(project)).toEqual({ range, file: name, isLock });
});

test("a system library's remedy names its package where that is known", () => {
  expect(addTheLibraries(['libGL.so.1', 'libglib-2.0.so.0', 'libgthread-2.0.so.0'])).toMatch(/^Add libgl, libglib to /);
});
