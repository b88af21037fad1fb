// The records of a job's Python functions: what `pyflinkctl records` asks and hears, and what is kept of a failed one.
import { z } from 'zod';

export const recordSettingsSchema = z.object({
  /** The file in which the TaskManager's plugin says how it is asked to store a record. */
  store: z.string(),
  /** The file that counts the records which this pod has set aside. */
  tally: z.string(),
  run: z.int(),
  /** Present if failed records are set aside. */
  perHour: z.int().optional(),
});

/** The content of that file. The operator reads it, so it holds no record. */
export const skipTallySchema = z.object({
  count: z.int().min(0),
  /** In milliseconds. */
  lastTime: z
    .int()
    .min(0)
    .max(2 ** 43),
});

/** One line on the stdin of the script that answers. */
export const recordsQuestionSchema = z.object({
  failed: z.boolean(),
  count: z.int(),
  /** How long to wait for samples. */
  seconds: z.int(),
  /** The name or the uid of an operator, or the name of a function. */
  operator: z.string().optional(),
});

export const functionPlaceSchema = z.object({
  function: z.string(),
  /** Absent for a Table function before Flink 2.3. */
  operator: z.string().optional(),
  uid: z.string().optional(),
  subtask: z.int().optional(),
});

/** A record and its key as Python's repr gives them, cut to a length that a person reads. */
export const shownInputSchema = z.object({ input: z.string(), key: z.string().optional() });

export const sampleSchema = functionPlaceSchema.extend({ ...shownInputSchema.shape, output: z.array(z.string()) });

export const shownFailureSchema = functionPlaceSchema.extend({
  ...shownInputSchema.shape,
  time: z.string(),
  run: z.int(),
  skipped: z.boolean(),
  traceback: z.string(),
});

/** One line of the answer. Each worker first says which functions it has. */
export const recordsLineSchema = z.object({
  functions: z.array(functionPlaceSchema).optional(),
  /** Whether one of those is the one that was asked for. */
  hasWanted: z.boolean().optional(),
  sample: sampleSchema.optional(),
  failure: shownFailureSchema.optional(),
  error: z.string().optional(),
});

/** The one line of a file under `records` in a job's storage. Users read it, so keys are only ever added. */
export const storedRecordSchema = functionPlaceSchema.extend({
  format: z.literal(1),
  /** The same whenever this function fails on an equal record with the same key and timestamp. */
  id: z.string(),
  time: z.string(),
  run: z.int(),
  skipped: z.boolean(),
  /** What the function was given, as JSON. It is exact unless there is a `pickle`, which then has it in Base64. */
  input: z.unknown(),
  pickle: z.string().optional(),
  key: z.unknown().optional(),
  /** The record's timestamp in Flink, in milliseconds. */
  timestamp: z.int().optional(),
  shown: shownInputSchema,
  traceback: z.string(),
});

/** What a worker says of a function's exception. Only the traceback gets through Flink, so this is the name of a frame. */
export const failureNoteSchema = z.object({
  function: z.string(),
  operator: z.string().optional(),
  /** Whether `pyflinkctl records --failed` has the input. */
  isKept: z.boolean(),
  /** Why the record was not set aside, in a job that sets records aside. */
  notSkipped: z.string().optional(),
});

export type RecordsQuestion = z.output<typeof recordsQuestionSchema>;
export type RecordsLine = z.output<typeof recordsLineSchema>;
export type FunctionPlace = z.output<typeof functionPlaceSchema>;
export type Sample = z.output<typeof sampleSchema>;
export type ShownFailure = z.output<typeof shownFailureSchema>;
export type SkipTally = z.output<typeof skipTallySchema>;
export type FailureNote = z.output<typeof failureNoteSchema>;
