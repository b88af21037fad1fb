// What the operator tells Prometheus of its jobs. It is read from their statuses at each scrape.
import { Gauge, type Registry } from 'prom-client';
import { conditionHolds, PHASES, type Status } from '../../api/status/status.js';
import type { PyFlinkJob } from '../../kube/kinds.js';
import { isIn, LIVE } from '../model/run-state.js';

interface JobGauge {
  help: string;
  /** A job's value. Absent where it does not apply. */
  read: (status: Status) => number | undefined;
  /** Present for a gauge that also has the label `reason`. */
  reason?: (status: Status) => string;
}

const PER_JOB: Record<string, JobGauge> = {
  pyflink_job_ready: { help: 'Whether the job is Ready.', read: (status) => Number(conditionHolds(status, 'Ready')) },
  pyflink_job_stalled: {
    help: 'Present while the job is Stalled.',
    read: (status) => (conditionHolds(status, 'Stalled') ? 1 : undefined),
    reason: ({ error }) => error?.reason ?? '',
  },
  pyflink_job_on_trial: {
    help: 'Present while the job is on trial because no record has come.',
    read: ({ run }) => (run?.quietSince ? 1 : undefined),
  },
  pyflink_job_restarts: { help: 'How often Flink has restarted the current job.', read: ({ job }) => job?.restarts },
  pyflink_job_last_checkpoint_age_seconds: {
    help: "The age of a running job's newest checkpoint, or of its run if that has none. It may be 30 s too high.",
    read: ({ run, lastCheckpoint }) => {
      if (!run?.storage || !isIn(LIVE, run)) return undefined;
      const time = lastCheckpoint?.run === run.number ? lastCheckpoint.time : run.startedAt;
      return (Date.now() - Date.parse(time)) / 1000;
    },
  },
  pyflink_job_skipped_records: {
    help: "The records that have been set aside in the job's life.",
    read: ({ skippedRecords }) => skippedRecords?.count,
  },
  pyflink_job_last_skipped_record_age_seconds: {
    help: 'How long ago a record was last set aside.',
    read: ({ skippedRecords: { lastTime } = {} }) =>
      lastTime ? (Date.now() - Date.parse(lastTime)) / 1000 : undefined,
  },
  pyflink_job_memory_low: {
    help: "Present once a pod of the job's revision has come close to its memory limit.",
    read: ({ memory, run }) =>
      memory?.revision === run?.revision && isIn(LIVE, run) && memory?.pods.some(({ warning }) => warning)
        ? 1
        : undefined,
  },
  pyflink_job_parallelism: { help: 'The parallelism that runs.', read: ({ parallelism }) => parallelism },
  pyflink_autoscaler_recommended_parallelism: {
    help: 'The parallelism that the autoscaler wants.',
    read: ({ autoscaler }) => autoscaler?.recommended,
  },
  pyflink_autoscaler_utilization: {
    help: "The busiest task's share of time at work, as the status has it.",
    read: ({ autoscaler }) => autoscaler?.utilization,
  },
  pyflink_autoscaler_backlog_records: {
    help: 'The records that wait at the sources, as the status has it.',
    read: ({ autoscaler }) => autoscaler?.backlog,
  },
};

type GaugeMaker = (name: string, help: string, labelNames: string[], fill: (gauge: Gauge) => void) => Gauge;

/** Makes gauges that are emptied and filled anew at each scrape. */
export const gaugesIn =
  (registry: Registry): GaugeMaker =>
  (name, help, labelNames, fill) =>
    new Gauge({
      name,
      help,
      labelNames,
      registers: [registry],
      collect(): void {
        this.reset();
        fill(this);
      },
    });

export function registerJobGauges(gauge: GaugeMaker, jobs: () => PyFlinkJob[]): void {
  gauge('pyflink_jobs', 'The jobs in each phase.', ['namespace', 'phase'], (counts) => {
    for (const namespace of new Set(jobs().map(({ metadata }) => metadata.namespace)))
      for (const phase of PHASES) counts.set({ namespace, phase }, 0);
    for (const { metadata, status } of jobs())
      counts.inc({ namespace: metadata.namespace, phase: status?.phase ?? 'Preparing' });
  });
  for (const [metric, { help, read, reason }] of Object.entries(PER_JOB)) {
    gauge(metric, help, ['namespace', 'name', ...(reason ? ['reason'] : [])], (values) => {
      for (const { metadata, status } of jobs()) {
        const value = status && read(status);
        const labels = status && reason && { reason: reason(status) };
        if (value !== undefined) values.set({ namespace: metadata.namespace, name: metadata.name, ...labels }, value);
      }
    });
  }
}
