import { z } from 'zod';
import { autoscalerSchema } from './autoscaler.js';
import { relianceSchema } from './reliance.js';
import { revisionRecordSchema } from './revisions.js';
import {
  errorSchema,
  failureSchema,
  lossSchema,
  planSchema,
  runCause,
  runSchema,
  savepointCause,
  retrySchema,
  stagedSchema,
  time,
} from './run.js';
import { memorySchema, skippedRecordsSchema } from './vitals.js';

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

export const toolImageSchema = z.object({
  image: z.string().describe('Its name.'),
  imagePullPolicy: z.string().describe('When it is pulled.').optional(),
  pullSecrets: z.array(z.string()).describe('The Secrets with which it is pulled.').optional(),
});

const job = z.object({
  id: z.string().describe("Flink's job id."),
  name: z.string().describe("Flink's job name."),
  state: z.string().describe("Flink's job state."),
  batch: z.boolean().describe('Present for a batch job.').optional(),
  startTime: time.describe('When it was submitted.'),
  restarts: z.int().describe('How often Flink has restarted it.'),
  restoredFrom: z.string().describe('The state that it last restored. Absent when it started empty.').optional(),
});

const checkpoint = z.object({
  id: z.int().describe("Flink's checkpoint id."),
  path: z.string().describe('Where it lies.'),
  time: time.describe('When it completed.'),
  run: z.int().describe('The run that took it.'),
});

const savepoint = z.object({
  path: z.string().describe('Where it lies.'),
  time: time.describe('When it completed.'),
  cause: savepointCause.describe('Why it was taken.'),
  revision: z.string().describe('The revision that it was taken of.'),
  nonce: z.int().describe('The spec.job.savepointTriggerNonce that it answers.').optional(),
});

const pastRun = z.object({
  run: z.int().describe("The run's number."),
  cause: runCause.describe('Why it began.'),
  revision: z.string().describe('Its revision.'),
  parallelism: z.int().describe('Its parallelism.'),
  startedAt: time.describe('When it began.'),
  restoredFrom: z.string().describe('The state that it started from.').optional(),
  stable: z.boolean().describe('Whether it became stable.').optional(),
  outcome: z.string().describe('Finished, the reason of its failure, or why it was stopped.').optional(),
});

const rollback = z.object({
  revision: z.string().describe('The revision that was given up.'),
  attempt: z.string().describe('A digest of what the spec asked for. Any other is tried.'),
  failure: failureSchema.describe('Why it was given up.'),
});

const declaredLoss = lossSchema.extend({
  revision: z.string().describe('The revision that the spec asked for when the entry was added.'),
});

export const PHASES = [
  'Preparing',
  'Starting',
  'Running',
  'Upgrading',
  'RollingBack',
  'Suspended',
  'Finished',
  'Failed',
] as const;

export const statusSchema = z
  .object({
    observedGeneration: z.int().describe('The generation of the spec that this status describes.').default(-1),
    phase: z
      .enum(PHASES)
      .describe('Where the job that runs stands. One whose new spec was refused stays Running.')
      .optional(),
    conditions: z
      .array(condition)
      .meta({ 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': ['type'] })
      .describe('The conditions, by the kstatus rules.')
      .optional(),
    error: errorSchema.describe('The root cause of what is wrong. It stays after the pods are gone.').optional(),
    job: job.describe('The newest job, as Flink reports it.').optional(),
    runtime: runtimeSchema.describe('What was detected in the image and the archives.').optional(),
    reliesOn: z
      .array(relianceSchema)
      .describe("What a new pod needs besides the job's storage and its image, since it is not kept there.")
      .optional(),
    toolImage: toolImageSchema.describe("The operator's image, for the pod that pyflinkctl state makes.").optional(),
    revision: z.string().describe('The revision that runs: a spec and the content of its ConfigMaps.').optional(),
    specRevision: z.string().describe('The revision that the spec asks for. Absent for an invalid spec.').optional(),
    parallelism: z.int().describe('The parallelism that runs.').optional(),
    selector: z.string().describe("Selects the TaskManagers' pods.").optional(),
    scaleSelector: z
      .string()
      .describe('The pods that a HorizontalPodAutoscaler measures. None, with several slots or the autoscaler.')
      .optional(),
    autoscaler: autoscalerSchema.describe('What the autoscaler has seen and decided.').optional(),
    skippedRecords: skippedRecordsSchema
      .describe('The records that python.skipFailedRecords has set aside.')
      .optional(),
    memory: memorySchema
      .describe('The most memory that the pods have used, and the size that this calls for.')
      .optional(),
    preparation: retrySchema
      .extend({ revision: z.string().describe('The revision.') })
      .describe('Why the newest revision is not prepared.')
      .optional(),
    exposure: retrySchema.describe('Why the NetworkPolicy or the Ingress could not be made.').optional(),
    retries: z
      .array(retrySchema.extend({ chore: z.string().describe('The task of the operator that failed.') }))
      .describe('What else the operator has failed to do for the job, and tries again.')
      .optional(),
    target: planSchema
      .describe('The revision that is to run: the newest that passed its checks, or the one that was rolled back to.')
      .optional(),
    run: runSchema.describe('The current start of a revision, stored before its pods are made.').optional(),
    staged: stagedSchema.describe('The next run, while its pods start beside the job or the prepare pod.').optional(),
    lastStable: planSchema.describe('What a rollback would return to.').optional(),
    onTrial: planSchema
      .describe('The newest revision that has stayed up, for as long as it has processed no record.')
      .optional(),
    rollback: rollback
      .extend({
        dropState: z
          .array(lossSchema)
          .describe('The entries that it had. With a further one, it is tried again.')
          .optional(),
      })
      .describe('Present while the spec asks for what was rolled back.')
      .optional(),
    refusal: rollback
      .describe('Present while the spec describes a revision that job.preflight has refused.')
      .optional(),
    revisions: z.array(revisionRecordSchema).describe('The kept and the recent revisions, the newest last.').optional(),
    creditedCommit: z.string().describe('A digest of the git commit that was last recorded for a revision.').optional(),
    dropState: z.array(declaredLoss).describe('The entries of spec.job.dropState.').optional(),
    history: z.array(pastRun).describe('The last ten runs, the newest last.').optional(),
    lastCheckpoint: checkpoint.describe('The newest checkpoint. It may lag by 30 s while the job runs.').optional(),
    savepoints: z.array(savepoint).describe('The savepoints that are kept, the newest last.').optional(),
    savepointTriggerNonce: z.int().describe('The last spec.job.savepointTriggerNonce that was answered.').optional(),
  })
  .describe('What the operator has observed.');

export type Status = z.output<typeof statusSchema>;
export type Phase = NonNullable<Status['phase']>;
export type Condition = z.output<typeof condition>;
export type Savepoint = z.output<typeof savepoint>;
export type JobStatus = z.output<typeof job>;
export type Runtime = z.output<typeof runtimeSchema>;

export const conditionHolds = ({ conditions }: Status, type: 'Ready' | 'Stalled'): boolean =>
  conditions?.some((each) => each.type === type && each.status === 'True') ?? false;
