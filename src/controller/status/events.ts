// Kubernetes events. They follow from changes of the status, so a turn that is repeated sends none twice.
import { API_VERSION, KIND, OPERATOR_NAME } from '../../api/identity.js';
import type { CoreV1Event } from '../../api/kubernetes.js';
import type { Run } from '../../api/status/run.js';
import type { Phase, Status } from '../../api/status/status.js';
import { keyOf } from '../../kube/kinds.js';
import type { Owner } from '../../resources/objects.js';
import type { Notice } from '../model/action.js';
import type { Services } from '../services/services.js';

const LONGEST_MESSAGE = 1024;
const HOUR_MS = 3_600_000;

/** The phase Failed has no event of its own, since the error that caused it has one. */
const PHASE_MESSAGES: Record<Exclude<Phase, 'Failed'>, string> = {
  Preparing: 'Resolving and checking the dependencies.',
  Starting: 'Starting the JobManager and the TaskManagers.',
  Upgrading: 'Replacing the job.',
  RollingBack: 'Returning to the last stable revision.',
  Suspended: 'The job is suspended.',
  Running: 'Flink is running the job.',
  Finished: 'The job has finished.',
};

function newNotes(before?: Run, run?: Run): Notice[] {
  if (!run?.notes || (before?.number === run.number && before.notes)) return [];
  return run.notes.map(({ reason, message }) => ({
    type: reason === 'StateMoved' ? 'Normal' : 'Warning',
    reason,
    message,
  }));
}

/** One event stands for all records that are set aside with less than an hour between them. */
function skipNotices({ skippedRecords: before }: Status, { skippedRecords: after }: Status): Notice[] {
  const quietMs = Date.parse(after?.lastTime ?? '') - (Date.parse(before?.lastTime ?? '') || 0);
  if (!after || !(quietMs > HOUR_MS)) return [];
  const message = `A Python function has raised, and its record is set aside in ${after.path ?? ''}. pyflinkctl records --failed shows it.`;
  return [{ type: 'Warning', reason: 'RecordsSkipped', message }];
}

function memoryNotices({ memory: before }: Status, { memory: after }: Status): Notice[] {
  const warned = before?.revision === after?.revision ? before?.pods.filter(({ warning }) => warning) : undefined;
  return (after?.pods ?? []).flatMap(({ field, warning }) =>
    warning && !warned?.some((each) => each.field === field)
      ? [{ type: 'Warning', reason: 'MemoryLow', message: warning }]
      : [],
  );
}

export function noticesOf(before: Status, after: Status): Notice[] {
  const { phase, error, run } = after;
  const notices: Notice[] = [];
  if (phase && phase !== before.phase && phase !== 'Failed')
    notices.push({ type: 'Normal', reason: phase, message: PHASE_MESSAGES[phase] });
  if (error && error.message !== before.error?.message)
    notices.push({ type: 'Warning', reason: error.reason, message: error.message });
  if (run?.warning && run.warning !== before.run?.warning)
    notices.push({ type: 'Warning', reason: 'StateNotUsed', message: run.warning });
  return [...notices, ...newNotes(before.run, run), ...skipNotices(before, after), ...memoryNotices(before, after)];
}

/** An event that cannot be sent is logged and dropped, since the status tells the same. */
export async function sendEvent({ api, log, now }: Services, owner: Owner, notice: Notice): Promise<void> {
  const { type, reason, message } = notice;
  const time = new Date(now()).toISOString();
  log.info({ job: keyOf(owner), type, reason }, message);
  await api
    .create('Event', owner.namespace, {
      metadata: { generateName: `${owner.name}-` },
      involvedObject: { apiVersion: API_VERSION, kind: KIND, ...owner },
      source: { component: OPERATOR_NAME },
      type,
      reason,
      message: message.slice(0, LONGEST_MESSAGE),
      count: 1,
      firstTimestamp: time,
      lastTimestamp: time,
    } satisfies CoreV1Event)
    .catch((error: unknown) => {
      log.warn({ err: error }, 'An event could not be sent');
    });
}
