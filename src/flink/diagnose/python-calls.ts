// Words for the calls in which a Python worker stands. The outermost call comes first.
import type { PythonCall } from '../../formats/python/worker.js';

const lineOf = (call: PythonCall): string => `${call.function} (${call.file.replace(/.*\//, '')}, line ${call.line})`;

const OF_LIBRARY = /\/lib\/python[\d.]+\//;

/** The innermost call, and the job's own line that has led to it, or else the outermost call. */
export function placeOf(calls: PythonCall[]): string {
  const own = calls.findLast(({ file }) => !OF_LIBRARY.test(file));
  const outer = own && own !== calls.at(-1) ? [own] : calls.slice(0, 1);
  return [...new Set([...calls.slice(-1), ...outer])].map(lineOf).join(', under ');
}

export const stackOf = (calls: PythonCall[]): string =>
  [
    'Stack (most recent call last):',
    ...calls.map((call) => `  File "${call.file}", line ${call.line}, in ${call.function}`),
  ].join('\n');
