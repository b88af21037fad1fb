/** Every value of `status.error.reason`. They are stable, and docs/troubleshooting.md explains each. */
export const REASONS = [
  // The manifest and the cluster
  'InvalidSpec',
  'NotAllowed',
  'ConfigMapNotFound',
  'SecretNotFound',
  'NameTaken',
  'StorageIdTaken',
  'EarlierJobRemains',
  'RefusedByCluster',
  'ClusterError',
  'ImagePullFailed',
  'Unschedulable',
  'PodCannotStart',
  'PodCrashed',
  'OutOfMemory',
  'OutOfDisk',
  // Sources
  'SourceNotFound',
  'SourceUnreachable',
  'SourceAccessDenied',
  'SourceConflict',
  'UntrustedCertificate',
  'UnexpectedHtml',
  'ChecksumMismatch',
  'LockMismatch',
  'LimitExceeded',
  'ArchiveCorrupt',
  'ArchiveUnsafe',
  // The image and its interpreters
  'FlinkNotFound',
  'FlinkUnsupported',
  'InterpreterNotFound',
  'InterpreterIncompatible',
  'PyFlinkMismatch',
  'ThreadModeUnsupported',
  // Requirements
  'RequirementsInvalid',
  'PackageNotFound',
  'PackageConflict',
  'PackageBuildFailed',
  'CompilerMissing',
  'IndexUnreachable',
  'IndexAccessDenied',
  // The program
  'EntryPointNotFound',
  'SyntaxError',
  'ImportError',
  'ConnectorMissing',
  'JarIncompatible',
  'PluginMissing',
  'ScriptFailed',
  'UdfFailed',
  'WorkerDied',
  'NoProgress',
  'JobFailed',
  'JobCancelled',
  'NoJobSubmitted',
  'TooFewSlots',
  'TaskManagerLost',
  'JobManagerLost',
  'FlinkUnreachable',
  // State
  'StorageUnusable',
  'StateNotFound',
  'StateIncompatible',
  'SavepointFailed',
  'CheckpointsStalled',
  'NotStable',
  'OldPodsRemain',
  'InternalError',
] as const;

export type Reason = (typeof REASONS)[number];

export interface Failure {
  reason: Reason;
  /** The cause in the user's terms, then what to do. */
  message: string;
  traceback?: string;
  /** The same attempt may succeed later, with nothing changed in the manifest. */
  transient?: boolean;
  /**
   * Present when other pods are in the way, so that stopping the running job may mend it. `node`: the nodes are full
   * or a scheduling gate holds the pod, which may also pass by itself. `share`: a quota is used up, or a volume is
   * attached elsewhere.
   */
  room?: 'node' | 'share';
}

/** The first failure that is not transient, or else the first of all. */
export const worstOf = (failures: (Failure | undefined)[]): Failure | undefined =>
  failures.find((each) => each && !each.transient) ?? failures.find(Boolean);

/** An error whose cause the user is to be told, as opposed to a bug in the operator. */
export class JobError extends Error {
  readonly failure: Failure;

  constructor(reason: Reason, message: string, details: Pick<Failure, 'traceback' | 'transient'> = {}) {
    super(message);
    this.failure = { reason, message, ...details };
  }
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The code of a system error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export function failureOf(error: unknown): Failure {
  if (error instanceof JobError) return error.failure;
  if (codeOf(error) === 'ENOSPC') {
    const message =
      "The disk filled up with the job's dependencies. Free some space, or ask for more ephemeral-storage.";
    return { reason: 'OutOfDisk', message, transient: true };
  }
  return {
    reason: 'InternalError',
    message: `${messageOf(error)}. This is a fault in the PyFlink operator: please report it.`,
    traceback: error instanceof Error ? error.stack : undefined,
    transient: true,
  };
}
