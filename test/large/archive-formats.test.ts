// Archives as the real tools write them.
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { crc32 } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { hashFile, hashOf, namesIn } from '../../src/system/file-tree.js';
import { SizeBudget, SOURCE_LIMITS } from '../../src/dependencies/size-limits.js';
import { lockSchema } from '../../src/formats/lock.js';
import { wheel, zipOf } from '../support/archives.js';
import { output } from '../support/cli.js';
import { lockedAs } from '../support/locked.js';
import { PATIENT_FLINK, scriptSpec, udfProgram } from '../support/manifests.js';
import { failure, fetchAll, filesOf, treeOf } from '../support/materialiser.js';
import { packingShell } from '../support/packers.js';
import { fileSource, scratch } from '../support/scratch.js';
import { unpacked } from '../support/unpacked.js';
import { webServer } from '../support/web-server.js';

let shell: Awaited<ReturnType<typeof packingShell>>;

beforeAll(async () => {
  shell = await packingShell();
});

/** The repeat lies further back than Deflate can reach, so Deflate64 uses its longer distances. */
const CONTENT = { 'pkg/a.py': 'A', 'pkg/数据': randomBytes(20_000).toString('hex').repeat(30), empty: '' };

/** Runs `script` among the files. It writes to $OUT. */
async function packed(script: string, files: Record<string, string | Uint8Array> = CONTENT) {
  const folder = scratch(files);
  const out = `${folder}.out`;
  await shell(folder, `OUT=${out}; ${script}`);
  return { folder, bytes: readFileSync(out) };
}

describe.each([
  'tar -cJf $OUT .',
  'tar -c . | xz -9 -T2 --block-size=100KiB > $OUT',
  'tar -c . | xz -9e > $OUT',
  'tar -cjf $OUT .',
  'tar -c . | split -b 500k --filter=bzip2 > $OUT',
  'tar --format=v7 -cf $OUT .',
  'bsdtar -cJf $OUT .',
  'zip -qr -Z bzip2 $OUT .',
  '7zz a -tzip -mm=Deflate64 $OUT .',
  '7zz a -tzip -mm=BZip2 $OUT .',
  '7zz a -tzip -mm=XZ $OUT .',
  '7zz a -tzip -mm=Deflate64 $OUT.zip .; cat /bin/true $OUT.zip > $OUT',
  'zip -qr $OUT.zip .; cat /bin/true $OUT.zip > $OUT; zip -qA $OUT',
  'bsdtar --format=zip -cf - . | cat > $OUT',
])('%s', (script) => {
  test('is read, held to the limit, and named when it is cut short', async () => {
    const { bytes } = await packed(script);
    expect(await failure(unpacked(bytes, new SizeBudget({ ...SOURCE_LIMITS, unpackedBytes: 1000 })))).toMatch(
      /^LimitExceeded: /,
    );
    expect(await failure(unpacked(bytes.subarray(0, bytes.length / 2)))).toMatch(
      /^ArchiveCorrupt: it is (truncated|not a zip)/,
    );
    expect(hashOf(await unpacked(bytes))).toBe(hashOf(scratch(CONTENT)));
  });
});

const HOLES = `truncate -s 3M holes blank; for at in $(seq 1 2 199); do echo $at | dd of=holes bs=8k seek=$at conv=notrunc status=none; done`;

test.each([
  'bsdtar --format=pax -cf $OUT .',
  'bsdtar -czf $OUT .',
  ...['1.0', '0.1', '0.0'].map((version) => `tar --format=pax --sparse-version=${version} -cf $OUT .`),
])('a sparse file from %s comes out whole', async (script) => {
  const { folder, bytes } = await packed(`${HOLES}; ${script}; bsdcat $OUT | grep -qa GNU.sparse`);
  expect(hashOf(await unpacked(bytes))).toBe(hashOf(folder));
});

test.each([
  [`${HOLES}; tar --format=gnu --sparse -cf $OUT holes`, "holes is a sparse file in GNU tar's old format"],
  ['tar -c . | zstd > $OUT', 'it is compressed with Zstandard'],
  ['7zz a -t7z $OUT .', 'it is a 7z archive'],
  ['tar -c . | xz --delta --lzma2 > $OUT', 'an xz filter'],
  ['tar -c . | xz --check=sha256 > $OUT', 'an xz filter, a check'],
  ['7zz a -tzip -mm=LZMA $OUT pkg/数据', 'pkg/数据 is compressed with LZMA'],
  ['zip -qr -P secret $OUT .', 'it is encrypted'],
])('what %s makes is named', async (script, expected) => {
  expect(await failure(unpacked((await packed(script)).bytes))).toContain(expected);
});

test.each(['gzip', 'bzip2', 'xz'])('one file compressed with %s is named, and works in python.files', async (tool) => {
  for (const file of ['pkg/a.py', 'pkg/数据']) {
    const { bytes } = await packed(`${tool} < ${file} > $OUT`);
    const source = fileSource('model.bin.z', bytes);
    expect(await failure(fetchAll({ archives: [source] }))).toContain(
      `it is one file compressed with ${tool}, not an archive. List it in spec.python.files`,
    );
    expect(await filesOf(source)).toEqual({ 'model.bin.z': bytes.toString() });
  }
});

test("a zip's Unicode Path field gives the name, unless the entry has been renamed since", async () => {
  const named = async (checked: string) => {
    const field = Buffer.concat([Buffer.from([0x75, 0x70, 14, 0, 1, 0, 0, 0, 0]), Buffer.from('数据.py')]);
    field.writeUInt32LE(crc32(checked), 5);
    const script = `import sys, zipfile; i = zipfile.ZipInfo('__.py'); i.extra = bytes.fromhex('${field.toString('hex')}'); z = zipfile.ZipFile(sys.argv[1], 'w'); z.writestr(i, ''); z.close()`;
    return namesIn(await unpacked((await packed(`python3 -c "${script}" $OUT`)).bytes));
  };
  expect([await named('__.py'), await named('other')]).toEqual([['数据.py'], ['__.py']]);
});

describe('in python.files', () => {
  test('data that happens to be an archive stays a loose file', async () => {
    const files = {
      'model.npz': await zipOf({ 'weights.npy': '' }),
      'model.pt': await zipOf({ 'model/data.pkl': '', 'model/net.py': '' }),
      'traced.bin': await zipOf({ 'model/data.pkl': '', 'model/code/__torch__/net.py': '' }),
      'model.keras': await zipOf({ 'config.json': '', 'model.weights.h5': '' }),
      'table.xlsx': await zipOf({ 'xl/workbook.xml': '' }),
      'data.csv.gz': (await packed('echo a,b | gzip > $OUT')).bytes,
      'model.joblib': (await packed('xz < pkg/数据 > $OUT')).bytes,
      'images.tar.xz': (await packed('tar -cJf $OUT empty')).bytes,
      'PKI.txt': Buffer.from('PKI notes'),
      'run.sh': Buffer.from('#!/bin/sh'),
    };
    const { placed, workspace } = await fetchAll({
      files: Object.entries(files).map(([name, bytes]) => fileSource(name, bytes)),
    });
    expect(new Set(placed.map((each) => each.path))).toEqual(new Set([workspace.files]));
    for (const [name, bytes] of Object.entries(files))
      expect(hashFile(path.join(workspace.files, name))).toBe(createHash('sha256').update(bytes).digest('hex'));
  });

  test('code is unpacked and stays at its name too, but not under a lock that had it loose', async () => {
    const { bytes } = await packed('tar -cJf $OUT .', { 'a.py': 'A' });
    const source = fileSource('code.bin', bytes);
    const { workspace, artifacts } = await fetchAll({ files: [source] });
    expect(namesIn(workspace.files)).toEqual(['code.bin']);
    expect(await filesOf(source, { artifacts: lockSchema.shape.artifacts.parse(artifacts) })).toEqual({ 'a.py': 'A' });
    const earlier = await fetchAll({ files: [source] }, { artifacts: lockedAs(new URL(source.url).pathname) });
    expect(earlier.placed.map((each) => Object.keys(treeOf(each.path)))).toEqual([['code.bin']]);
  });

  test('an application that is cut short is refused', async () => {
    const { bytes } = await packed('python3 -m zipapp . -p python3 -m pkg.a:main -o $OUT');
    expect(await failure(filesOf(fileSource('app.pyz', bytes.subarray(0, -30))))).toMatch(
      /^ArchiveCorrupt: .*it is truncated/,
    );
  });

  test('a UDF imports from every kind of archive, and writes into its working directory', async () => {
    const of = async (script: string, module: string, more = {}) =>
      (await packed(script, { [`src/${module}.py`]: `VERSION = "${module}"`, ...more })).bytes;
    const pex = 'PEX_ROOT=$PWD/root python3 -m pex --no-index --no-compile *.whl -D src -o $OUT';
    const zipball = (name: string) =>
      of(
        `cd src; git init -q; git add .; git archive --format=zip --prefix=${name}-1a2b/ -o $OUT $(git write-tree)`,
        name,
      );
    const { url, files } = await webServer({
      'app.pyz': await of('python3 -m zipapp src -p "/usr/bin/env python3" -m pyz:main -o $OUT', 'pyz'),
      'app.pex': await of(pex, 'inpex', await wheel('installed', '1')),
      'wheels.pex': await of(`${pex} --no-pre-install-wheels`, 'other', await wheel('packed', '2')),
      shiv: await of('python3 -m shiv --no-index *.whl -o $OUT', 'unused', await wheel('shivved', '3')),
      'one/zipball/main': await zipball('one'),
      'two/zipball/main': await zipball('two'),
      'lib.tar.xz': await of('tar -cJf $OUT -C src .', 'xz'),
      'lib.tar.bz2': await of('tar -cjf $OUT -C src .', 'bz'),
      'lib.zip': await of('cd src; (echo; seq -f "# %g" 999) >> far.py; 7zz a -tzip -mm=Deflate64 $OUT .', 'far'),
    });
    const modules = ['pyz', 'inpex', 'installed', 'packed', 'shivved', 'one', 'two', 'xz', 'bz', 'far'];
    const program = udfProgram(
      `open("data/notes", "a").write("more")\nreturn " ".join(__import__(name).VERSION for name in ${JSON.stringify(modules)})`,
    );
    const data = scratch({ notes: 'kept' });
    const python = {
      files: Object.keys(files).map((name) => ({ url: `${url}/${name}` })),
      archives: [{ url: `file://${data}/`, target: 'data' }],
    };
    expect((await output(scriptSpec(program, { python, flinkConfiguration: PATIENT_FLINK }))).join()).toContain(
      '+I[pyz inpex 1 2 3 one two xz bz far]',
    );
    expect(treeOf(data)).toEqual({ notes: 'kept' });
  });
});
