// The fields of a spec that say how a job is looked after. They are no part of a revision, so changing one makes no new
// revision.
import { z } from 'zod';
import { avoids, matches, withRules } from '../schema/rules.js';

const UNIT_MS: Partial<Record<string, number>> = { ms: 1, s: 1e3, m: 6e4, min: 6e4, h: 36e5, d: 864e5 };
const DURATION = /^([1-9][0-9]{0,6}) ?(ms|s|m|min|h|d)$/;

const duration = withRules(z.string().max(16), matches(DURATION, 'must be a duration, such as 30s, 5m or 1h'));

export function millisecondsOf(text: string): number {
  const [, count, unit = ''] = DURATION.exec(text) ?? [];
  return Number(count) * (UNIT_MS[unit] ?? NaN);
}

export const stateUrl = withRules(
  z.string().max(1024),
  matches(
    /^(file:\/(\/\/)?[^\s?#/]|(?:[a-eg-z][a-z0-9]*):\/\/[^\s?#])[^\s?#]*$/,
    'must be a URL, such as s3://bucket/folder or file:///folder',
  ),
  avoids(
    /^\w+:\/\/[^/@]*:[^/]*@/,
    'must hold no password, since it is shown in the status; give Flink the credentials',
  ),
);

const seconds = z
  .int()
  .min(0)
  .max(2 ** 31 - 1);

const parallelism = z.int().min(1).max(32768);

export const upgradeMode = z.enum(['savepoint', 'last-state', 'stateless']);

/**
 * A new field has no default in the CRD. Helm upgrades the CRD before the operator, and the API server would then add the
 * field to every job while an operator that refuses it still runs.
 */
export const KEPT_REVISIONS = 3;

export const jobPolicy = {
  parallelism: parallelism
    .describe(
      'The default parallelism, or where the autoscaler begins. There are parallelism / slots TaskManagers, rounded up.',
    )
    .default(1),
  state: z
    .enum(['running', 'suspended'])
    .describe('A suspended job is stopped as for an upgrade, and has no pods.')
    .default('running'),
  upgradeMode: upgradeMode
    .describe('How state passes to the next start. Default: savepoint with storage, and stateless without.')
    .optional(),
  initialSavepointPath: stateUrl
    .describe('The savepoint or checkpoint to start from. Once the job has run, only a redeploy reads it.')
    .optional(),
  allowNonRestoredState: z
    .boolean()
    .describe('Drop the state of operators that the job no longer has, and single states that it no longer uses.')
    .optional(),
  dropState: z
    .array(z.string().min(1).max(1024))
    .max(64)
    .describe(
      "State to drop at this upgrade. An entry is an operator's uid, UID/STATE, or the id in a StateIncompatible error. It acts once.",
    )
    .optional(),
  preflight: z
    .boolean()
    .describe(
      'Run the new program up to its submission, and check its state, while the old job still runs. Default: false.',
    )
    .optional(),
  revisionHistoryLimit: z
    .int()
    .min(0)
    .max(20)
    .describe(`How many earlier stable revisions are kept to go back to. Default: ${KEPT_REVISIONS}.`)
    .optional(),
  rollbackTo: withRules(z.string().max(64), matches(/^[a-z0-9]+$/, 'must be the id of a revision in status.revisions'))
    .describe(
      'The id of a kept revision. While it is set, that revision runs, from its own lock, with the newest state.',
    )
    .optional(),
  savepointTriggerNonce: z.int().describe('Change it to take a savepoint.').optional(),
  savepointRedeployNonce: z
    .int()
    .describe("Change it to start again from initialSavepointPath, in place of the job's own state.")
    .optional(),
  savepointOnDeletion: z.boolean().describe('Stop with a savepoint when the resource is deleted.').optional(),
  restartPolicy: z
    .enum(['Never', 'OnFailure'])
    .describe('Whether a job that has failed for good in Flink is started again, with backoff and with its state.')
    .default('Never'),
  backoffLimit: seconds.describe('The most restarts in a row under restartPolicy OnFailure.').default(6),
  autoRollback: z
    .boolean()
    .describe('Return to the last stable revision when a new one does not become stable.')
    .default(true),
  warmHandOver: z
    .boolean()
    .describe(
      "Start the new pods of an upgrade while the old job still runs, which needs room for both. A new job's pods start while it is prepared.",
    )
    .default(true),
  stableAfterSeconds: seconds
    .describe(
      'How long every task must stay up for a revision to be stable. It also needs records, and then a checkpoint.',
    )
    .default(20),
  progressDeadlineSeconds: seconds
    .describe(
      'How long a new revision has to bring every task up, before it is rolled back, and how long a task may stand still.',
    )
    .default(300),
  podRetentionSeconds: seconds
    .describe('How long the pods stay after the job has finished or failed, so that their logs can be read.')
    .default(600),
};

export const storagePolicy = {
  checkpointInterval: duration
    .describe('The time between checkpoints. A change applies from the next start. Default: 30s.')
    .optional(),
  savepointInterval: duration.describe('The time between savepoints. Default: none are taken.').optional(),
  savepointFormat: z
    .enum(['canonical', 'native'])
    .describe("The format of savepoints. Default: canonical, where the job's state backend has it.")
    .optional(),
  savepointsKept: z
    .int()
    .min(1)
    .max(50)
    .describe('How many savepoints to keep. Older ones are deleted, unless the job still needs them.')
    .default(10),
};

export const autoscalerPolicy = withRules(
  z.strictObject({
    minParallelism: parallelism.describe('The least parallelism that it chooses.').default(1),
    maxParallelism: parallelism.describe('The most.'),
    targetUtilization: z
      .number()
      .min(0.1)
      .max(0.85)
      .describe('The share of its time in which the busiest task should be at work.')
      .default(0.7),
    scaleDownDelay: duration.describe('How long a lower parallelism must have been enough.').default('10m'),
    mode: z.enum(['active', 'advise']).describe('With advise, it only reports what it would do.').default('active'),
  }),
  {
    cel: 'self.minParallelism <= self.maxParallelism',
    holds: ({ minParallelism, maxParallelism }) => minParallelism <= maxParallelism,
    message: 'minParallelism must not be above maxParallelism',
  },
);

const policySchema = z.object({
  job: z.object(jobPolicy).prefault({}),
  storage: z.object(storagePolicy).optional(),
  autoscaler: autoscalerPolicy.optional(),
});

export type Policy = z.output<typeof policySchema>;
export type AutoscalerPolicy = z.output<typeof autoscalerPolicy>;
export type UpgradeMode = z.output<typeof upgradeMode>;

export const DEFAULT_POLICY = { job: z.object(jobPolicy).parse({}), storage: z.object(storagePolicy).parse({}) };

/** Reads a spec that may be invalid in its other fields: such a job can still be suspended, or deleted with care. */
export const policyOf = (spec: unknown): Policy => policySchema.safeParse(spec).data ?? { job: DEFAULT_POLICY.job };

export const isAutoscaled = ({ autoscaler }: Policy): boolean => autoscaler?.mode === 'active';

export const upgradeModeOf = ({ job, storage }: Policy): UpgradeMode =>
  job.upgradeMode ?? (storage ? 'savepoint' : 'stateless');
