import { isUtf8 } from 'node:buffer';
import { on } from 'node:events';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { corrupt, type EntryWriter } from './entry-writer.js';

const FILE_TYPE = 0o170000;
const SYMLINK = 0o120000;
const FOLDER = 0o040000;
const LONGEST_LINK = 4096;

export interface ZipEntry {
  name: string;
  size: number;
  mode: number;
  /** Hands over the content piece by piece, and then checks it. */
  read: (consume: (chunk: Buffer) => void) => Promise<void>;
}

function nameOf({ fileNameRaw, generalPurposeBitFlag, extraFields }: Entry): string {
  // Finder and Info-ZIP write UTF-8 without saying so.
  if (isUtf8(fileNameRaw)) return fileNameRaw.toString();
  return yauzl.getFileNameLowLevel(generalPurposeBitFlag, fileNameRaw, extraFields, true);
}

async function readEntry(zip: ZipFile, entry: Entry, consume: (chunk: Buffer) => void): Promise<void> {
  if (entry.isEncrypted()) throw corrupt('it is encrypted, which is not supported');
  const stream = await promisify<Entry, Readable>(zip.openReadStream.bind(zip))(entry);
  let checksum = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    checksum = crc32(chunk, checksum);
    consume(chunk);
  }
  if (checksum !== entry.crc32) throw corrupt(`it is corrupt: its entry ${nameOf(entry)} fails its checksum`);
}

export async function* zipEntries(file: string): AsyncGenerator<ZipEntry> {
  const options = { lazyEntries: true, decodeStrings: false, autoClose: false };
  const zip = await promisify<string, yauzl.Options, ZipFile>(yauzl.open)(file, options);
  try {
    const entries = on(zip, 'entry') as AsyncIterableIterator<[Entry]>;
    for (let left = zip.entryCount; left > 0; left--) {
      zip.readEntry();
      const [entry] = (await entries.next()).value as [Entry];
      yield {
        name: nameOf(entry),
        size: entry.uncompressedSize,
        mode: entry.externalFileAttributes >>> 16,
        read: (consume) => readEntry(zip, entry, consume),
      };
    }
  } finally {
    zip.close();
  }
}

export async function readText(entry: ZipEntry): Promise<string> {
  const chunks: Buffer[] = [];
  await entry.read((chunk) => chunks.push(chunk));
  return Buffer.concat(chunks).toString();
}

export async function unpackZip(file: string, writer: EntryWriter): Promise<void> {
  // The directory tells every size, so a zip that is past a limit is refused before anything is written.
  let [count, bytes] = [0, 0];
  for await (const { size } of zipEntries(file)) {
    writer.budget.expect('entries', ++count);
    writer.budget.expect('unpackedBytes', (bytes += size));
  }
  for await (const entry of zipEntries(file)) {
    const { name, size, mode } = entry;
    if (/[/\\]$/.test(name) || (mode & FILE_TYPE) === FOLDER) writer.folder(name);
    else if ((mode & FILE_TYPE) === SYMLINK) writer.symlink(name, size > LONGEST_LINK ? '' : await readText(entry));
    else {
      const { write, close } = writer.file(name, size, mode);
      await entry.read(write).finally(close);
    }
  }
}
