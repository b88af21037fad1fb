// Whether an application has ended, and how.
import type { Failure } from '../../api/status/failure.js';
import { decodeDriverReport } from '../../formats/report.js';
import { CANCELLED, diagnoseDriver, diagnoseJob, type JobFacts } from '../diagnose/causes.js';
import { noJob } from '../diagnose/no-job.js';
import { hasEnded, type Application } from './rest.js';

/** How long a failed job may be without an exception before it is taken to have none. */
const EXCEPTION_LAG_MS = 10_000;

/** An application that ended without a failure has finished. */
export interface Ending {
  failure?: Failure;
}

export function endingOf({ jobs, driver }: Application, facts: JobFacts, now: number): Ending | undefined {
  // A failed job comes before the driver's failure, which only repeats it when the program waits for its job.
  const failed = jobs.find(({ state }) => state === 'FAILED');
  if (failed) {
    if (failed.exceptionMayBeStale) return undefined;
    const hasWaited = now - failed.endTime > EXCEPTION_LAG_MS;
    return failed.exception || hasWaited ? { failure: diagnoseJob(failed, facts) } : undefined;
  }
  // The end must wait for fresh checkpoint statistics: a savepoint that stopped the job is where the next run starts.
  if (jobs.some(({ checkpoints }) => checkpoints?.mayBeStale)) return undefined;
  if (driver?.driver === 'failed') return { failure: diagnoseDriver(driver, facts) };
  if (driver?.driver !== 'succeeded' || !jobs.every(hasEnded)) return undefined;
  return jobs.at(-1)?.state === 'CANCELED' ? { failure: CANCELLED } : {};
}

/** Up to Flink 2.2, a program that fails or submits nothing takes the JobManager down with it. */
export function endingOfExit(
  exit: { code: number; report: string; sawJob: boolean },
  facts: JobFacts,
): Ending | undefined {
  const report = decodeDriverReport(exit.report);
  if (report?.driver === 'failed') return { failure: diagnoseDriver(report, facts) };
  if (report?.driver === 'succeeded' && exit.code === 2 && !exit.sawJob) return { failure: noJob(report, facts) };
  return undefined;
}
