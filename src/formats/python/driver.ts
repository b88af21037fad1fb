// What the launcher, which runs a job's program in the JobManager, is told, and what it reports.
import { z } from 'zod';
import { programSchema } from './program.js';

/** The names of the Flink options through which the launcher hands over the state that it has chosen. */
export const restoreKeysSchema = z.object({ pathKey: z.string(), allowKey: z.string(), claimKey: z.string() });

/** Where the launcher may write a copy of a savepoint's metadata, and whether every pod can read that folder. */
export const changelogRestoreSchema = z.object({ folder: z.string(), shared: z.boolean() });

/** The folders in which one run may have left state. */
export const runPlaceSchema = z.object({
  checkpoints: z.string(),
  stops: z.string(),
  results: z.string(),
  /** Only for a run of another resource, whose job may have been stopped through Flink's own API. */
  savepoints: z.string().optional(),
  /** The id of the newest checkpoint that may be taken. */
  atMost: z.int().optional(),
});

/** Where a run stands among other resources: the namespace's folder, the job's own in that, and its id's registry. */
export const runIdentitySchema = z.object({
  jobs: z.string(),
  job: z.string(),
  run: z.int(),
  registry: z.string().optional(),
});

/** An entry of job.dropState, with the generation of the resource since which the spec has had it without a break. */
export const acceptedLossSchema = z.object({ entry: z.string(), since: z.int() });

/** The operator's directions to a run's state. */
export const restoreSettingsSchema = z.object({
  /** The runs to search, the newest first. The first is this run, for a JobManager whose HA data is lost. */
  places: z.array(runPlaceSchema),
  /** The savepoint to start from if those runs left no state, and whether it is job.initialSavepointPath. */
  path: z.string().optional(),
  initial: z.boolean().optional(),
  /** The id of a checkpoint that is known to have completed. Older state is refused. */
  atLeast: z.int().optional(),
  /** Where Flink records that this run's job has ended. */
  results: z.string().optional(),
  allowNonRestoredState: z.boolean(),
  dropState: z.array(acceptedLossSchema).optional(),
  /** In a rollback: the entries of the change that failed. Each acts only on a state that would otherwise be refused. */
  undoes: z.array(acceptedLossSchema).optional(),
  /** No earlier run of this resource had state, so the run takes up what lies under its storage.id. */
  first: z.boolean().optional(),
  /** The earlier runs that had this run's revision. Their state needs no check, even if nothing describes it. */
  sameRevision: z.array(z.int()).optional(),
  /** The state that an earlier run restored before it finished. */
  finishedFrom: z.string().optional(),
  identity: runIdentitySchema.optional(),
});

/** The TaskManager that the launcher starts inside the JobManager's JVM. */
export const guestTaskManagerSchema = z.object({
  /** What its own command line would have. */
  arguments: z.array(z.string()),
  /** Where Flink's REST API looks for its log. The launcher links the JVM's log there. */
  log: z.string(),
});

/** How many slots a run has, and whether the autoscaler chooses their number. */
export const slotSettingsSchema = z.object({ count: z.int(), autoscaled: z.boolean() });

/** The content of launcher.json, which the agent writes in the launcher's own pod. */
export const launcherSettingsSchema = z.object({
  program: programSchema,
  arguments: z.array(z.string()),
  workingDirectory: z.string(),
  hasProject: z.boolean(),
  /** The folders that hold libraries, as opposed to the job's own code. */
  siteFolders: z.array(z.string()),
  /** The path of start.json. */
  start: z.string(),
  /** The job's own folder in its storage. */
  storage: z.string().optional(),
  /** The run's number, and the id of its revision. */
  run: z.int(),
  revision: z.string().optional(),
  flinkVersion: z.string(),
  /** Whether a staged run's program goes up to its submission before start.json is there. */
  preflight: z.boolean().optional(),
  /** For a staged run: the directions to the state of the job that still runs, and that job's REST API. */
  stagedRestore: restoreSettingsSchema.optional(),
  runningJobUrl: z.string().optional(),
  /** Whether the driver can import all that the workers can. */
  hasWorkersPackages: z.boolean(),
  /** Absent if the job's graph is not to be held against them. */
  slots: slotSettingsSchema.optional(),
  restoreKeys: restoreKeysSchema,
  /** Present for a job with Flink's changelog state backend. */
  changelog: changelogRestoreSchema.optional(),
  divertsShutdownHook: z.boolean(),
  /** Whether PyFlink's JAR is on every JVM's class path, so that Flink need not upload it. */
  skipsUpload: z.boolean().optional(),
  /** Whether the job has python.skipFailedRecords. */
  skipsRecords: z.boolean().optional(),
  /** Under `run --watch`: the file in which the launcher is given a WatchOrder for each run. */
  orders: z.string().optional(),
  /** Present in a single pod. */
  taskManager: guestTaskManagerSchema.optional(),
  restUrl: z.string(),
  highAvailability: z.boolean(),
  /** The files that the launcher writes. */
  report: z.string(),
  stateWarning: z.string(),
  /** Absent under a plain `run`, where nobody reads it and no state is checked. */
  submissionReport: z.string().optional(),
  terminationMessage: z.string(),
  counters: z.string(),
  stderr: z.string().optional(),
  /** The variables whose values are masked in reports, whatever their names. */
  secretVariables: z.array(z.string()),
});

/** The program is to run again, in place of any that still runs. It submits its job once `start` is there. */
export const watchOrderSchema = z.object({
  run: z.int(),
  start: z.string(),
  storage: z.string(),
  /** Flink's options for this run alone. */
  options: z.record(z.string(), z.string()),
});

/** The content of start.json. The operator writes it for pods of earlier releases too, so keys are only ever added. */
export const startSchema = z.object({ restore: restoreSettingsSchema.optional() });

/** Why no job was submitted: its state could not be had, a function could not be opened, it lacks slots, or it had ended. */
export const refusalReasonSchema = z.enum([
  'StateNotFound',
  'StateIncompatible',
  'StorageUnusable',
  'UdfFailed',
  'TooFewSlots',
  'JobFinished',
  'JobFailed',
  'JobCancelled',
]);

/** The first line of the launcher's report. The traceback follows it. */
export const reportHeadSchema = z.object({
  driver: z.enum(['waiting', 'running', 'succeeded', 'failed']),
  summary: z.string().optional(),
  /** A reason from a later release is dropped rather than the whole report, so the job's end is never missed. */
  reason: refusalReasonSchema.optional().catch(undefined),
  /** The name of the signal that killed the program. */
  signal: z.string().optional(),
  /** Whether the program has made a pipeline with Apache Beam's own API. */
  madeBeamPipeline: z.boolean().optional(),
});

/** What the driver tells the job's owner without refusing the change. Each becomes an event with that reason. */
export const stateNoteSchema = z.object({
  reason: z.enum(['StateDropped', 'StateMoved', 'StateNotChecked', 'TooFewSlots']),
  message: z.string(),
});

/** What the driver has learnt about a job. It writes this report before it submits the job. */
export const submissionReportSchema = z.object({
  /** The names of the operators that call Python functions. Absent if the job's graph could not be read. */
  pythonOperators: z.array(z.string()).optional(),
  notes: z.array(stateNoteSchema),
  /** Whether its TaskManagers count the records that they set aside. */
  skipsRecords: z.boolean().optional(),
});

export type AcceptedLoss = z.output<typeof acceptedLossSchema>;
export type SubmissionReport = z.output<typeof submissionReportSchema>;
export type RestoreKeys = z.output<typeof restoreKeysSchema>;
export type ChangelogRestore = z.output<typeof changelogRestoreSchema>;
export type LauncherSettings = z.output<typeof launcherSettingsSchema>;
export type RestoreSettings = z.output<typeof restoreSettingsSchema>;
export type WatchOrder = z.output<typeof watchOrderSchema>;
export type Start = z.output<typeof startSchema>;
export type ReportHead = z.output<typeof reportHeadSchema>;
