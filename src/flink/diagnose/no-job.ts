// Why a program has ended well, and executed no job.
import type { Failure } from '../../api/status/failure.js';
import type { DriverReport } from '../../formats/report.js';
import { BEAM_UNSUPPORTED } from '../../messages/beam.js';
import { missingArtifact } from './artifact-causes.js';
import type { JobFacts } from './causes.js';
import { clipped, LONGEST_TRACEBACK } from './java-trace.js';

export function noJob(report: DriverReport | undefined, { flinkVersion }: Pick<JobFacts, 'flinkVersion'>): Failure {
  const { madeBeamPipeline, summary: caught, traceback = '' } = report ?? {};
  const reason = 'NoJobSubmitted';
  if (madeBeamPipeline)
    return { reason, message: `The program ended without executing a Flink job. ${BEAM_UNSUPPORTED}` };
  if (!caught)
    return { reason, message: 'The program ended without executing a job. Call execute() or execute_insert() in it.' };
  const cause = missingArtifact(traceback, flinkVersion)?.message ?? `The error was: ${clipped(caught)}.`;
  return {
    reason,
    message: `The program caught an error from Flink, and ended without executing a job. ${cause}`,
    traceback: traceback.slice(-LONGEST_TRACEBACK),
  };
}
