import { z } from 'zod';
import type { Reason } from './failure.js';

const time = z.string().meta({ format: 'date-time' });

// Not an enum, so that a status written by a later release can still be stored.
const reason = z.string() as unknown as z.ZodType<Reason>;

const error = z.object({
  reason: reason.describe('A stable name for the kind of failure.'),
  message: z.string().describe('The cause, and what to do.'),
  traceback: z.string().describe("The Python traceback, or else Java's chain of causes.").optional(),
});

const failure = error.extend({ transient: z.boolean().describe('Whether it is tried again.').optional() });

const condition = z.object({
  type: z.string().describe('Ready, Reconciling, Stalled or DependenciesReady.'),
  status: z.enum(['True', 'False', 'Unknown']),
  reason: z.string(),
  message: z.string(),
  observedGeneration: z.int().optional(),
  lastTransitionTime: time,
});

export const runtimeSchema = z.object({
  flinkVersion: z.string().describe("Flink's version."),
  pythonVersion: z.string().describe("The workers' Python version."),
  executable: z.string().describe("The workers' interpreter."),
  clientExecutable: z.string().describe("The driver's interpreter."),
});

const setback = z.object({
  failure: failure.describe('What went wrong.'),
  attempts: z.int().describe('How many attempts have failed.'),
  retryAt: time.describe('When the next is due. Absent when there will be none.').optional(),
});

const run = z.object({
  number: z.int().describe('Counts the runs of this resource.'),
  cause: z.enum(['Start', 'Upgrade', 'Recovery']).describe('Why it began.'),
  revision: z.string().describe('The revision that it runs.'),
  lock: z.string().describe("The digest of the revision's lock."),
  parallelism: z.int().describe('Its parallelism.'),
  taskManagers: z.int().describe('Its number of TaskManagers.'),
  memory: z.object({ jobmanager: z.string(), taskmanager: z.string() }).describe('The memory limits of its pods.'),
  startedAt: time.describe('When it began.'),
  setback: setback.describe('Why its objects could not be made.').optional(),
  endedAt: time.describe('When it finished or failed.').optional(),
  failure: failure.describe('Why it failed.').optional(),
});

const job = z.object({
  id: z.string().describe("Flink's job id."),
  name: z.string().describe("Flink's job name."),
  state: z.string().describe("Flink's job state."),
  startTime: time.describe('When it was submitted.'),
  restarts: z.int().describe('How often Flink has restarted it.'),
});

export const statusSchema = z
  .object({
    observedGeneration: z.int().describe('The generation of the spec that this status describes.').default(-1),
    phase: z
      .enum(['Preparing', 'Starting', 'Running', 'Upgrading', 'Finished', 'Failed'])
      .describe('Where the job that runs stands. One whose new spec was refused stays Running.')
      .optional(),
    conditions: z
      .array(condition)
      .meta({ 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': ['type'] })
      .describe('The conditions, by the kstatus rules.')
      .optional(),
    error: error.describe('The root cause of what is wrong. It stays after the pods are gone.').optional(),
    job: job.describe('The newest job, as Flink reports it.').optional(),
    runtime: runtimeSchema.describe('What was detected in the image and the archives.').optional(),
    revision: z.string().describe('The revision that runs: a spec and the content of its ConfigMaps.').optional(),
    parallelism: z.int().describe('The parallelism that runs.').optional(),
    selector: z.string().describe("Selects the TaskManagers' pods.").optional(),
    preparation: setback
      .extend({ revision: z.string().describe('The revision.') })
      .describe('Why the newest revision is not prepared.')
      .optional(),
    run: run.describe('The current start of a revision, stored before its pods are made.').optional(),
  })
  .describe('What the operator has observed.');

export type Status = z.output<typeof statusSchema>;
export type Phase = NonNullable<Status['phase']>;
export type Condition = z.output<typeof condition>;
export type Run = z.output<typeof run>;
export type Setback = z.output<typeof setback>;
export type JobStatus = z.output<typeof job>;
export type Runtime = z.output<typeof runtimeSchema>;
