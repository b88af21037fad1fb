// A run, and the plan that it carries out. They are stored in the status, where the operator finds its own intent.
import { z } from 'zod';
import type { Reason } from './failure.js';
import { upgradeMode } from '../spec/policy.js';

export const time = z.string().meta({ format: 'date-time' });

// A reason is a string and not an enum, so that this CRD can still store a reason which a later release adds.
const reason = z.string() as z.ZodType<Reason>;

export const errorSchema = z.object({
  reason: reason.describe('A stable name for the kind of failure.'),
  message: z.string().describe('The cause, and what to do.'),
  traceback: z.string().describe("The Python traceback, or else Java's chain of causes.").optional(),
});

export const failureSchema = errorSchema.extend({
  transient: z.boolean().describe('Whether it is tried again.').optional(),
  room: z.enum(['node', 'share']).describe('node: the nodes are full. share: a quota or a volume is taken.').optional(),
});

export const retrySchema = z.object({
  failure: failureSchema.describe('What went wrong.'),
  attempts: z.int().describe('How many attempts have failed.'),
  retryAt: time.describe('When the next is due. Absent when there will be none.').optional(),
  attempt: z.string().describe('A digest of what was tried. Anything else is tried at once.').optional(),
});

export const lossSchema = z.object({
  entry: z.string().describe('As in spec.job.dropState.'),
  since: z.int().describe('The generation since which the spec has had it without a break.'),
});

export const planSchema = z.object({
  revision: z.string().describe('The revision.'),
  lock: z.string().describe("The digest of the revision's lock."),
  parallelism: z.int().describe('The parallelism.'),
  jobManagers: z.int().describe('The number of JobManagers.'),
  taskManagers: z.int().describe('The number of TaskManagers.'),
  singlePod: z.boolean().describe('Whether its one JobManager and its one TaskManager share a pod.').optional(),
  spares: z.int().describe('As in spec.taskManager.').optional(),
  autoscaledSlots: z
    .int()
    .describe('The slots of each TaskManager, when the autoscaler sets the parallelism.')
    .optional(),
  unchained: z
    .boolean()
    .describe('Whether operators that cannot be parallel are kept out of the chains of others, for the autoscaler.')
    .optional(),
  memory: z.object({ jobmanager: z.string(), taskmanager: z.string() }).describe('The memory limits of the pods.'),
  storage: z.string().describe("The job's own folder under storage.url.").optional(),
  storageId: z.string().describe('As spec.storage.id.').optional(),
  checkpointInterval: z.string().describe('As in spec.storage.').optional(),
  upgradeMode: upgradeMode.describe('How state passes to it.'),
  initialSavepointPath: z.string().describe('As in spec.job.').optional(),
  allowNonRestoredState: z.boolean().describe('As in spec.job.').optional(),
  dropState: z.array(lossSchema).describe('The state that it may lose.').optional(),
  undoes: z
    .array(lossSchema)
    .describe(
      'Present in a rollback, which may drop the state that the failed change added, or began anew by these entries.',
    )
    .optional(),
  redeployNonce: z.int().describe('The newest spec.job.savepointRedeployNonce.').optional(),
});

/** What says how much memory each role has, and which field of the spec would give it more. */
export type Sizing = Pick<Plan, 'memory' | 'singlePod'> & { /** In use on each TaskManager. */ slots?: number };

export const sizingOfPlan = ({ memory, singlePod, parallelism, taskManagers }: Plan): Sizing => ({
  memory,
  singlePod,
  slots: Math.ceil(parallelism / taskManagers),
});

/** The operator cannot read the storage, so the JobManager follows these directions as it starts. */
const restore = z.object({
  folders: z.array(z.string()).describe("The job's folders, in which to look for the newest state."),
  sinceRun: z.int().describe('The earliest run whose state counts.'),
  path: z.string().describe('The state to use when those runs have left none.').optional(),
  atLeast: z.int().describe('A checkpoint id that is known to have completed. Older state is refused.').optional(),
  atMost: z
    .object({ run: z.int(), id: z.int() })
    .describe("The newest checkpoint in that run's HA data. Any later one was written and never committed.")
    .optional(),
  initial: z.boolean().describe('Whether path is still the one that spec.job.initialSavepointPath gives.').optional(),
  first: z
    .boolean()
    .describe('Whether no earlier run of this resource had state, so that it takes up what lies under storage.id.')
    .optional(),
  finishedFrom: z
    .string()
    .describe('The state that an earlier run restored before it finished. The job does not start empty in its place.')
    .optional(),
  sameRevision: z
    .array(z.int())
    .describe("The earlier runs of this run's revision. The state that they wrote is not checked against its code.")
    .optional(),
  batchRuns: z.array(z.int()).describe('The runs since sinceRun that were batch jobs, and used no state.').optional(),
});

export const runCause = z.enum(['Start', 'Upgrade', 'Rollback', 'Resume', 'Recovery']);
const stopCause = z.enum(['Upgrade', 'Rollback', 'Suspend', 'Deletion']);
export const savepointCause = z.enum([...stopCause.options, 'Manual', 'Periodic']);

const savepointRequest = z.object({
  id: z.string().describe("Flink's trigger id."),
  cause: savepointCause.describe('Why it is taken. All but Manual and Periodic ones stop the job.'),
  nonce: z.int().describe('The spec.job.savepointTriggerNonce that it answers.').optional(),
  jobId: z.string().describe("Flink's job id."),
  jobManagers: z.string().describe("The JobManagers' processes at that time."),
  requestedAt: time.describe('When it was asked for.'),
});

const rescale = z.object({
  to: z.int().describe('The parallelism to come.'),
  taskManagers: z.int().describe('The TaskManagers that have been asked for.'),
  since: time.describe('When it began.'),
  committedAt: time.describe('When its slots were there. It is stored before Flink is told.').optional(),
});

const inPlace = z.object({
  planned: z.int().describe('The parallelism with which the program planned the job.'),
  vertices: z.array(z.string()).describe("The ids of the job's vertices that follow its parallelism."),
  count: z.int().describe('How many rescales there were. Flink counts each as a restart.'),
  changedAt: time
    .describe('When its tasks were last told to move, or arrived. Earlier failures do not count.')
    .optional(),
  told: z.string().describe('The parallelism that Flink was last given, and the JobManagers of that time.').optional(),
});

export const runSchema = planSchema.extend({
  number: z.int().describe('Counts the runs of this resource.'),
  cause: runCause.describe('Why it began.'),
  startedAt: time.describe('When it began.'),
  restore: restore.describe('The state that it starts from.'),
  downSince: time.describe('For an upgrade or a rollback: when the job last processed records.').optional(),
  retries: z.int().describe('How many runs before it have failed in a row.').optional(),
  setback: retrySchema.describe('Why its objects could not be made.').optional(),
  tasks: z
    .object({ up: z.boolean(), since: time })
    .describe('Whether every task is running, and since when. Absent until they first were.')
    .optional(),
  storageOutage: z
    .object({ failure: failureSchema, since: time, until: time.optional() })
    .describe('The last time that its storage failed: why, since when, and until when if that is over.')
    .optional(),
  sparePods: z.int().describe('The spare TaskManagers that it has been given, once its tasks were up.').optional(),
  rescale: rescale.describe('The rescale in place that is under way.').optional(),
  inPlace: inPlace.describe('Present once it has been rescaled in place.').optional(),
  warning: z.string().describe('What state it goes without, though there is some.').optional(),
  notes: z
    .array(z.object({ reason: z.string(), message: z.string() }))
    .describe('What the state check has dropped, moved, or could not check. Absent until the driver has reported.')
    .optional(),
  settled: z.boolean().describe('Whether it stayed up, with a checkpoint, before it had worked on records.').optional(),
  quietSince: time
    .describe('Present while it has been up for stableAfterSeconds, and is on trial because no record has come.')
    .optional(),
  stable: z
    .boolean()
    .describe('Whether it has been stable: it has worked on records, and is on trial no more. A rescale ends that.')
    .optional(),
  savepoint: savepointRequest.describe('The savepoint under way, stored before Flink is asked.').optional(),
  savepointSetback: retrySchema.describe('Why the last savepoint failed.').optional(),
  endedAt: time.describe('When it finished, failed or was stopped.').optional(),
  failure: failureSchema.describe('Why it failed.').optional(),
  stop: z
    .object({ cause: stopCause, savepoint: z.string().optional(), confirmed: z.boolean().optional() })
    .describe('Why the operator stopped it, with which savepoint, and whether Flink has confirmed its end.')
    .optional(),
  leaves: restore.describe('The state that it leaves to the next run.').optional(),
  gone: z.boolean().describe('Whether its pods are known to be gone.').optional(),
});

/** The lock of a first run that is staged while its revision is being prepared. */
export const NO_LOCK_YET = '';

/** The stored value of `givenUp` for a staged run whose pods had no room beside the job. */
export const LACKED_ROOM = 'Failed';

export const stagedSchema = planSchema.extend({
  number: z.int().describe('The number that the run will have. One that is given up is used for no other plan.'),
  stagedAt: time.describe('When its pods were asked for.'),
  restore: restore.describe('Where its state will lie, which tells its pods what plugins they need.'),
  preflight: z.boolean().describe('Whether its program runs up to its submission beside the job.').optional(),
  begun: z.boolean().describe('Whether that program may have begun.').optional(),
  givenUp: z
    .enum(['Unwanted', LACKED_ROOM, 'Blocked'])
    .describe('Why its pods are removed: they are not needed, they lack room (Failed), or they cannot start.')
    .optional(),
});

export type Retry = z.output<typeof retrySchema>;
export type Loss = z.output<typeof lossSchema>;
export type Plan = z.output<typeof planSchema>;
export type Restore = z.output<typeof restore>;
export type StopCause = z.output<typeof stopCause>;
export type SavepointCause = z.output<typeof savepointCause>;
export type SavepointRequest = z.output<typeof savepointRequest>;
export type Rescale = z.output<typeof rescale>;
export type Run = z.output<typeof runSchema>;
export type StagedRun = z.output<typeof stagedSchema>;

/** Whether the run has stayed up, with a checkpoint. It may still be on trial, for want of records. */
export const hasSettled = ({ settled, stable }: Pick<Run, 'settled' | 'stable'>): boolean => !!settled || !!stable;

export const stopCauseOf = (request?: SavepointRequest): StopCause | undefined =>
  request?.cause === 'Manual' || request?.cause === 'Periodic' ? undefined : request?.cause;

/** Whether a JobManager that starts now must stay idle: running the job again would repeat output that is committed. */
export const isHeld = ({ endedAt, savepoint }: Pick<Run, 'endedAt' | 'savepoint'>): boolean =>
  !!endedAt || !!stopCauseOf(savepoint);
