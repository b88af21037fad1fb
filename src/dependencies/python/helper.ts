import path from 'node:path';
import type { z } from 'zod';
import {
  resultMarkSchema,
  type HidingCheck,
  type LibraryCheck,
  type ProgramCheck,
  type WorkerCheck,
} from '../../formats/python/checks.js';
import type { Context } from '../context.js';
import { runToEnd } from '../../system/subprocess.js';
import { parseJson } from '../../values/json.js';

/** A check's result, or all of its output when it gave no result. */
export type Answer<T> = { result: T; output?: undefined } | { result?: undefined; output: string };

/** The JSON values on the lines that open with the mark. A line that does not fit the schema is passed over. */
export function markedValues<T>(output: string, mark: z.ZodLiteral<string>, schema: z.ZodType<T>): T[] {
  const lines = output.split('\n').map((line) => line.trim());
  const marked = lines.filter((line) => line.startsWith(mark.value));
  return marked.map((line) => parseJson(schema, line.slice(mark.value.length))).filter((value) => value !== undefined);
}

/** Runs one of the scripts in src/python/checks with the given interpreter. */
export async function ask<T>(
  { helpers, workspace, env }: Context,
  python: string,
  script: string,
  schema: z.ZodType<T>,
  check?: ProgramCheck | HidingCheck | LibraryCheck | WorkerCheck,
): Promise<Answer<T>> {
  const command = [python, '-B', path.join(helpers, 'checks', script), ...(check ? [JSON.stringify(check)] : [])];
  const { output } = await runToEnd(command, { cwd: workspace.work, env, timeoutSeconds: 300 });
  const [result] = markedValues(output, resultMarkSchema, schema);
  return result === undefined ? { output } : { result };
}
