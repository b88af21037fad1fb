// From Java's stack traces and Python's tracebacks to a cause in the user's terms.
import { constants } from 'node:os';
import type { Failure } from '../../api/status/failure.js';
import type { Sizing } from '../../api/status/run.js';
import type { WorkerDeath } from '../../formats/python/worker.js';
import type { DriverReport } from '../../formats/report.js';
import { BEAM_UNSUPPORTED } from '../../messages/beam.js';
import { missingArtifact } from './artifact-causes.js';
import { clipped, LONGEST_TRACEBACK, rootCauseOf, screenful, userFrame, withoutFrames } from './java-trace.js';
import { outOfMemory, workerDied } from './memory-causes.js';
import { missingFileRemedy, pythonRemedy } from './remedies.js';
import { stateFailure } from './state-causes.js';
import { isStorageFault, storageFailure, storageUnusable } from './storage-causes.js';
import { udfFailure } from './udf-failure.js';

export interface JobFacts extends Sizing {
  flinkVersion: string;
  /** Whether the job has spec.storage, without which no failure is blamed on that. */
  hasStorage?: boolean;
  /** The resource's name, for a job in a cluster. */
  name?: string;
}

const anyOf = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join('|'));
const LOST_TASK_MANAGER = anyOf(
  // The TaskManager was stopped, fell silent, or came back under the same name.
  /TaskExecutor is shutting down|TaskManager with id .* (is no longer reachable|timed out)/,
  /TaskManager .* (was|has been) (lost|disconnected)|re-registered with a new session id/,
  /TaskExecutor \S+ re-connected to the ResourceManager/,
  // The TaskManager no longer has the job's slots or tasks.
  /is unexpectedly no longer running on task executor|has no more allocated slots for job|No more slots registered at JobMaster/,
  /on TaskExecutor \S+ is not allocated by job|TaskSubmissionException: No task slot allocated/,
  /there is no JobManager associated for the job|Rejecting the task submission because the job manager leader id/,
  /for deployment is no longer alive|Cannot deploy task .* not responding|RecipientUnreachableException/,
  // Another TaskManager could not reach it.
  /remote task manager was lost|Connecting to remote task manager|Lost connection to task manager/,
  /Connection for partition \S+ not reachable|Sending the (partition request|task event) to .* failed/,
  /LocalTransportException: .*(Connection reset|Connection timed out|Broken pipe)/,
  // The TaskManager lost the JobManager, or the JobManager lost its leadership.
  /JobManager with id .* (is no longer reachable|timed out)|Disconnect from JobManager responsible for/,
  /Job leader (for job id \S+ )?lost leadership|Found new job leader for job id|JobManager is no longer the leader/,
  // No TaskManager has come in its place.
  /NoResourceAvailableException|Could not acquire the minimum required resources/,
);
export const DEAD_WORKER =
  /CANCELLED: client cancelled|Process died with exit code|Multiplexer hanging up|Client closed before|call already cancelled/;

/** What a task may notice of a lost TaskManager before Flink does. Each of these errors has other causes too. */
const SYMPTOM = anyOf(
  DEAD_WORKER,
  /PartitionNotFoundException|An OperatorEvent from an OperatorCoordinator to a task was lost/,
  /Exceeded checkpoint tolerable failure threshold/,
);

/** Flink restarts a job whose savepoint has failed while the job was stopping. */
const FAILED_STOP = /Stop-with-savepoint failed|StopWithSavepointException/;

/** Ordered by how much they say of the cause, the least first. A `fault` can only be the job's own. */
export const EXCEPTION_KINDS = ['symptom', 'stop', 'other', 'storage', 'loss', 'fault'] as const;

export type ExceptionKind = (typeof EXCEPTION_KINDS)[number];

export function kindOfException(stack: string): ExceptionKind {
  if (/Traceback \(most recent call last\)|pemja\.core\.PythonException|java\.lang\.OutOfMemoryError/.test(stack))
    return 'fault';
  if (LOST_TASK_MANAGER.test(stack)) return 'loss';
  if (isStorageFault(stack)) return 'storage';
  if (FAILED_STOP.test(stack)) return 'stop';
  return SYMPTOM.test(stack) ? 'symptom' : 'other';
}

/** A failure that lies in the job's JARs, its state or its storage. */
function setupFailure(trace: string, { flinkVersion, hasStorage }: JobFacts): Failure | undefined {
  const causes = withoutFrames(trace);
  const ofStorage = hasStorage && !LOST_TASK_MANAGER.test(causes);
  return (
    missingArtifact(causes, flinkVersion) ?? stateFailure(causes) ?? (ofStorage ? storageFailure(trace) : undefined)
  );
}

export function diagnoseJob(
  { exception, death }: { exception?: { stack: string; task?: string; taskManager?: string }; death?: WorkerDeath },
  facts: JobFacts,
): Failure {
  const { stack = 'Flink has recorded no cause', taskManager: where = 'a TaskManager' } = exception ?? {};
  const causes = withoutFrames(stack);
  const frame = userFrame(stack);
  const traceback = screenful(causes, frame).slice(-LONGEST_TRACEBACK);
  const root = rootCauseOf(causes);
  const known = udfFailure({ ...exception, stack }, facts) ?? setupFailure(stack, facts);
  if (known) return { traceback, ...known };
  if (causes.includes('java.lang.OutOfMemoryError'))
    return { ...outOfMemory(`The JVM of ${where}`, 'taskmanager', facts), traceback };
  // Flink 2.3 drops a recovered job that the program did not submit again.
  if (causes.includes('Job recovery is not needed')) {
    const message =
      "A JobManager that took over could not recover the job. If this repeats, read its log, and keep the job's name the same at each start.";
    return { reason: 'JobManagerLost', message, transient: true };
  }
  if (LOST_TASK_MANAGER.test(causes)) {
    return {
      reason: 'TaskManagerLost',
      message: `The job lost a TaskManager (${root}). If this repeats, read its log.`,
      transient: true,
    };
  }
  if (kindOfException(stack) === 'stop') {
    const message = 'Flink restarts the job, since the savepoint that was to stop it has failed.';
    return { reason: 'SavepointFailed', message, traceback, transient: true };
  }
  if (DEAD_WORKER.test(causes)) return { traceback, ...workerDied(where, facts, death) };
  const place = frame ? `, in ${frame.file}, line ${frame.line}` : '';
  return {
    reason: 'JobFailed',
    message: `The job failed with ${root.replace(/\.$/, '')}${place}. ${missingFileRemedy(root) ?? 'Its traceback lists the causes.'}`,
    traceback,
  };
}

export const CANCELLED: Failure = {
  reason: 'JobCancelled',
  message: 'The job was cancelled in Flink. To run it again, change spec.restartNonce.',
};

/** Why the launcher let no job be submitted. Absent for a job that had finished, which is no failure. */
function diagnoseRefusal({ summary = '', traceback, reason }: DriverReport, facts: JobFacts): Failure | undefined {
  switch (reason) {
    case 'StateNotFound':
    case 'StateIncompatible':
    case 'TooFewSlots':
      return { reason, message: summary, ...(traceback && { traceback: traceback.slice(0, LONGEST_TRACEBACK) }) };
    case 'UdfFailed': {
      const remedy = pythonRemedy(summary, facts.flinkVersion) ?? 'Its traceback shows where.';
      return { reason, message: `${clipped(summary)}. ${remedy}`, traceback: traceback?.slice(-LONGEST_TRACEBACK) };
    }
    case 'StorageUnusable':
      return missingArtifact(traceback ?? '', facts.flinkVersion) ?? storageUnusable(clipped(summary));
    case 'JobFailed':
      return diagnoseJob({ exception: traceback ? { stack: traceback } : undefined }, facts);
    case 'JobCancelled':
      return CANCELLED;
    case 'JobFinished':
    case undefined:
      return undefined;
  }
}

export function diagnoseDriver(report: DriverReport, facts: JobFacts): Failure {
  const refusal = diagnoseRefusal(report, facts);
  if (refusal) return refusal;
  const { summary = '', traceback = '', signal } = report;
  const text = `${summary}\n${traceback}`;
  if (signal === 'SIGKILL') return outOfMemory('The script was killed, most likely as it', 'jobmanager', facts);
  if (text.includes('JobCancellationException')) return CANCELLED;
  // The launcher of a run that an earlier release started gives Py4J's own line, which says only that a call failed.
  const cause = summary.includes('Py4JJavaError')
    ? ([...traceback.matchAll(/^(?:Caused by)?: (.*)/gm)].at(-1)?.[1] ?? summary)
    : summary;
  const where = traceback ? 'Its traceback shows where.' : "Its output is in the JobManager's log.";
  const remedy = traceback.includes('/apache_beam/pipeline.py')
    ? BEAM_UNSUPPORTED
    : pythonRemedy(cause, facts.flinkVersion);
  return {
    ...(traceback && { traceback: traceback.slice(-LONGEST_TRACEBACK) }),
    ...(setupFailure(text, facts) ?? {
      reason: 'ScriptFailed',
      message: `The program failed: ${clipped(cause)}. ${remedy ?? where}`,
    }),
  };
}

/** The failure of a process that ended without a report of its own. `log` is the end of its output. */
export function crashOf(who: string, exitCode: number, log: string): Failure {
  const traceback = withoutFrames(log).split('\n').slice(-20).join('\n').slice(-LONGEST_TRACEBACK);
  const ofStorage = storageFailure(log);
  if (ofStorage) return { ...ofStorage, traceback };
  const cause = [...traceback.matchAll(/(?:^|\s)(?:[\w.$]+(?:Exception|Error)|Error|ERROR\]?):? (.*)/gm)].at(-1)?.[1];
  // A shell and a container runtime both add 128 to the number of the signal that has ended a process.
  const signal = Object.entries(constants.signals).find(([, number]) => number + 128 === exitCode)?.[0];
  return {
    reason: 'PodCrashed',
    message: `${who} exited with code ${exitCode}${signal ? ` (${signal})` : ''}${cause ? `: ${clipped(cause)}` : ''}. Read its log, and check spec.flinkConfiguration and the image.`,
    ...(traceback && { traceback }),
    transient: true,
  };
}
