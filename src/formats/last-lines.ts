// The last lines of a job's earlier runs. One ConfigMap has them, with a key for each run and kind of pod.
import { z } from 'zod';
import type { Role } from '../api/identity.js';
import { parseJson } from '../values/json.js';

const lineSchema = z.object({ time: z.string(), pod: z.string(), text: z.string() });
const keptSchema = z.object({ format: z.literal(1), lines: z.array(lineSchema) });

export type LogLine = z.output<typeof lineSchema>;

export const KEPT_RUNS = 5;

export const byTime = (a: { time: string }, b: { time: string }): number =>
  Number(a.time > b.time) - Number(a.time < b.time);

export const runsIn = (data: Record<string, string>): number[] =>
  [...new Set(Object.keys(data).map((key) => parseInt(key)))].sort((a, b) => a - b);

/** Adds the lines of one role's pods, and drops those of the oldest runs. */
export function withLastLines(
  data: Record<string, string>,
  { run, role, lines }: { run: number; role: Role; lines: LogLine[] },
): Record<string, string> {
  const all = {
    ...data,
    [`${run}.${role}`]: JSON.stringify({ format: 1, lines } satisfies z.output<typeof keptSchema>),
  };
  const kept = runsIn(all).slice(-KEPT_RUNS);
  return Object.fromEntries(Object.entries(all).filter(([key]) => kept.includes(parseInt(key))));
}

export const lastLinesIn = (data: Record<string, string>, run: number): LogLine[] =>
  Object.entries(data)
    .flatMap(([key, text]) => (parseInt(key) === run ? (parseJson(keptSchema, text)?.lines ?? []) : []))
    .sort(byTime);
