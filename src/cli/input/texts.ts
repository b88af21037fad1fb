// Reads what -f names: files, folders and stdin.
import { createReadStream, readdirSync } from 'node:fs';
import path from 'node:path';
import { codeOf, messageOf } from '../../api/status/failure.js';
import { isFile, isFolder } from '../../system/file-tree.js';
import { decodeText, lineAt } from '../../values/text.js';
import { UsageError } from '../errors.js';
import { holdTo, type InputBudget } from './limits.js';

export interface Text {
  name: string;
  /** Absent for stdin, and for a pipe. */
  file?: string;
  text: string;
  /** Whether each U+FFFD stands for bytes that were not Unicode. Only a parser can tell whether the damage matters. */
  isDamaged?: boolean;
}

export const placeIn = ({ name, text }: Text, offset: number): string => `${name}:${lineAt(text, offset)}`;

export const notUnicode = (text: Text, offset: number): UsageError =>
  new UsageError(`${placeIn(text, offset)}: this line is not UTF-8 or UTF-16. Save the file as UTF-8.`);

/** Reads a file as a stream and counts its bytes on the way, since a pipe has no size and may have no end. */
async function read(file: string, budget: InputBudget): Promise<Text> {
  const name = file === '-' ? 'stdin' : file;
  const chunks: Buffer[] = [];
  try {
    for await (const chunk of (file === '-' ? process.stdin : createReadStream(file)) as AsyncIterable<Buffer>) {
      budget.spend('bytes', chunk.length, name);
      chunks.push(chunk);
    }
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw new UsageError(`${name}: ${codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error)}`);
  }
  const { text, isDamaged } = decodeText(Buffer.concat(chunks));
  budget.spend('lines', lineAt(text, text.length), name);
  return { name, file: file !== '-' && isFile(file) ? file : undefined, text, isDamaged };
}

function filesOf(file: string): string[] {
  if (file === '-' || !isFolder(file)) return [file];
  return readdirSync(file)
    .filter((name) => /\.(ya?ml|json)$/.test(name))
    .map((name) => path.join(file, name));
}

export async function readTexts(given: string[], budget: InputBudget): Promise<Text[]> {
  const files = given.flatMap(filesOf);
  const texts: Text[] = [];
  holdTo('documents', files.length, given.join(', '));
  for (const file of files) texts.push(await read(file, budget));
  return texts;
}
