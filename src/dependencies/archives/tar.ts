import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Parser, type ReadEntry } from 'tar';
import { corrupt, type EntryWriter } from './entry-writer.js';

const FILE_TYPES = new Set(['File', 'OldFile', 'ContiguousFile']);

function writeEntry(entry: ReadEntry, writer: EntryWriter): void {
  if (FILE_TYPES.has(entry.type)) {
    const { write, close } = writer.file(entry.path, entry.size, entry.mode ?? 0);
    entry.on('end', close).on('data', write);
    return;
  }
  if (entry.type === 'Directory') writer.folder(entry.path);
  else if (entry.type === 'SymbolicLink') writer.symlink(entry.path, entry.linkpath ?? '');
  else if (entry.type === 'Link') writer.hardLink(entry.path, entry.linkpath ?? '');
  else writer.budget.spend('entries', 1); // A device or a pipe, which no job can need.
  entry.resume();
}

export async function unpackTar(file: string, gzipped: boolean, writer: EntryWriter): Promise<void> {
  const seen = { end: false };
  // The parser works within each call to `write`, so whatever it or the writer throws ends the loop below.
  const parser = new Parser({
    strict: true,
    onReadEntry: (entry) => {
      writeEntry(entry, writer);
    },
  })
    .on('ignoredEntry', (entry: ReadEntry) => {
      throw corrupt(`its entry ${entry.path} is of a kind that is not supported (${entry.type})`);
    })
    .on('nullBlock', () => (seen.end = true))
    .on('error', (error: Error) => {
      throw error;
    });
  const input = createReadStream(file);
  // A fault in either stream reaches the loop.
  const chunks = gzipped ? pipeline(input, createGunzip({ chunkSize: 1 << 16 }), () => undefined) : input;
  for await (const chunk of chunks as AsyncIterable<Buffer>) {
    // What follows the end is read only so that gzip checks its sum.
    if (seen.end) writer.budget.spend('unpackedBytes', chunk.length);
    else parser.write(chunk);
  }
  if (!seen.end) throw corrupt('it is truncated: it stops before its end marker');
}
