// What `pyflinkctl state` and `records --failed` ask of the reader in one of a job's pods, and what the reader answers.
import { z } from 'zod';
import { runPlaceSchema } from './driver.js';
import { recordsQuestionSchema, shownFailureSchema } from './records.js';

/** The content of state-reader.json, which the agent writes in the reader's own pod. */
export const readerSettingsSchema = z.object({
  /** The path of launcher.json, which says from where the job's code is imported. */
  launcher: z.string(),
  /** Absent if only Flink's start scripts know which Java to use. */
  java: z.string().optional(),
  javaFlags: z.array(z.string()),
  classpath: z.array(z.string()),
  /** The options, each as -DKEY=VALUE, that Flink's configuration file cannot hold. */
  flinkFlags: z.array(z.string()),
});

/** One line on the reader's stdin. It is not on the command line, since the API server's audit log would have the key. */
export const stateQuestionSchema = z.object({
  /** The runs to search for the newest state, the newest first, and the state to read if they have none. */
  places: z.array(runPlaceSchema),
  path: z.string().optional(),
  /** A uid, an id or a name. */
  operator: z.string().optional(),
  key: z.string().optional(),
  /** Whether the reader shares its container's memory with a JobManager. */
  isGuest: z.boolean(),
  /** In place of the state: the failed records in this folder. */
  failures: z.object({ folder: z.string(), question: recordsQuestionSchema }).optional(),
});

export const shownStateSchema = z.object({ name: z.string(), kind: z.string(), type: z.string().nullable() });

export const shownOperatorSchema = z.object({
  id: z.string(),
  uid: z.string().nullable(),
  name: z.string().nullable(),
  /** In bytes. */
  size: z.int(),
  keyType: z.string().nullable(),
  states: z.array(shownStateSchema),
});

export const stateFindingsSchema = z.object({
  outcome: z.literal('found'),
  path: z.string(),
  operators: z.array(shownOperatorSchema),
  /** For a key: each state's value as JSON text, which keeps the digits that a JavaScript number would lose. */
  values: z.record(z.string(), z.string()).optional(),
  notes: z.array(z.string()),
});

/** `noRoom` means that a guest has left the memory to the JobManager. */
export const stateSetbackSchema = z.object({
  outcome: z.enum(['badQuestion', 'failed', 'noRoom']),
  message: z.string(),
});

export const foundFailuresSchema = z.object({ outcome: z.literal('failures'), failures: z.array(shownFailureSchema) });

/** One line on the reader's stdout. */
export const stateAnswerSchema = z.discriminatedUnion('outcome', [
  stateFindingsSchema,
  foundFailuresSchema,
  stateSetbackSchema,
]);

export type ReaderSettings = z.output<typeof readerSettingsSchema>;
export type StateQuestion = z.output<typeof stateQuestionSchema>;
export type ShownOperator = z.output<typeof shownOperatorSchema>;
export type StateFindings = z.output<typeof stateFindingsSchema>;
export type StateAnswer = z.output<typeof stateAnswerSchema>;
