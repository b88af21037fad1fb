// Archives and Python packages, well-formed or not, made in memory.
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { Header } from 'tar';
import { ZipFile } from 'yazl';

export type Entry = string | Uint8Array | { link: string } | { hardLink: string } | { executable: string };
export type Entries = Record<string, Entry> | [string, Entry][];

const listOf = (entries: Entries) => (Array.isArray(entries) ? entries : Object.entries(entries));

function partsOf(entry: Entry) {
  if (typeof entry === 'string' || entry instanceof Uint8Array)
    return { type: 'File', mode: 0o100644, body: entry } as const;
  if ('executable' in entry) return { type: 'File', mode: 0o100755, body: entry.executable } as const;
  if ('link' in entry) return { type: 'SymbolicLink', mode: 0o120777, body: entry.link } as const;
  return { type: 'Link', mode: 0o100644, body: entry.hardLink } as const;
}

export async function zipOf(entries: Entries, { zip64 = false } = {}) {
  const zip = new ZipFile();
  // The library refuses unsafe names, so each is written as a placeholder of its length, and patched in.
  const names = listOf(entries).map(([name, entry], index) => {
    const { mode, body } = partsOf(entry);
    const unsafe = /\.\.|^\/|\\|:|^$/.test(name);
    const written = unsafe ? String.fromCharCode(1 + index).repeat(Buffer.byteLength(name)) : name;
    zip.addBuffer(Buffer.from(body), written, {
      mode,
      compress: !unsafe,
      forceZip64Format: zip64,
      mtime: new Date(2026, 0),
    });
    return { name, written };
  });
  zip.end({ forceZip64Format: zip64, comment: '' });
  const bytes = await buffer(zip.outputStream);
  for (const { name, written } of names.filter((each) => each.name !== each.written)) {
    for (let at = bytes.indexOf(written); at >= 0; at = bytes.indexOf(written, at + 1)) bytes.write(name, at);
  }
  return bytes;
}

export function tarHeader(path: string, fields: Exclude<ConstructorParameters<typeof Header>[0], Buffer | undefined>) {
  const block = Buffer.alloc(512);
  new Header({ path, mtime: new Date(2026, 0), mode: 0o644, ...fields }).encode(block);
  return block;
}

export function tarOf(entries: Entries) {
  const blocks = listOf(entries).flatMap(([path, entry]) => {
    const { type, mode, body } = partsOf(entry);
    if (type !== 'File') return [tarHeader(path, { type, size: 0, linkpath: body })];
    const content = Buffer.from(body);
    return [
      tarHeader(path, { type, mode: mode & 0o777, size: content.length }),
      content,
      Buffer.alloc(-content.length & 511),
    ];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

export const tgzOf = (entries: Entries) => gzipSync(tarOf(entries));

interface WheelOptions {
  requires?: string[];
  extras?: string[];
  files?: Record<string, string | Uint8Array>;
  tag?: string;
}

/** One file: a wheel whose module has a VERSION. */
export async function wheel(
  name: string,
  version: string,
  { requires = [], extras = [], files, tag = 'py3-none-any' }: WheelOptions = {},
) {
  const info = `${name}-${version}.dist-info`;
  const metadata = [`Metadata-Version: 2.1`, `Name: ${name}`, `Version: ${version}`].concat(
    extras.map((extra) => `Provides-Extra: ${extra}`),
    requires.map((line) => `Requires-Dist: ${line}`),
  );
  const content = await zipOf({
    ...(files ?? { [`${name}.py`]: `VERSION = "${version}"\n` }),
    [`${info}/METADATA`]: `${metadata.join('\n')}\n`,
    [`${info}/WHEEL`]: `Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: ${tag}\n`,
    [`${info}/RECORD`]: '',
  });
  return { [`${name}-${version}-${tag}.whl`]: content };
}

/** One file: a source package. */
export const sdist = (name: string, version: string, files: Record<string, string>) => ({
  [`${name}-${version}.tar.gz`]: tgzOf(
    Object.entries({ 'PKG-INFO': `Metadata-Version: 2.1\nName: ${name}\nVersion: ${version}\n`, ...files }).map(
      ([file, content]): [string, string] => [`${name}-${version}/${file}`, content],
    ),
  ),
});
