// Polls each job's JobManager in the background, so that a slow one holds up no reconcile.
import { isDeepStrictEqual } from 'node:util';
import { causeOf } from './http.js';
import type { FlinkJob, PollRequest } from './rest.js';
import type { WatchedApplication } from './vitals.js';

/** Polls are quick during a savepoint: if it stops the job, the job is down until the operator sees the result. */
const SAVEPOINT_MS = 40;
const BUSY_MS = 500;
const STEADY_MS = 4000;
/** Flink's metrics lag by one poll, so polls stay quick for a while in which a job's first records are likely. */
const FIRST_RECORDS = { pauseMs: 1000, forMs: 15_000 };
/** While a job stays up, only one poll in so many asks for more than its state. */
const FULL_EVERY = 4;
/** While a savepoint is being taken, only one poll in so many asks for more than the savepoint's result. */
const FULL_EVERY_IN_SAVEPOINT = 10;
/** One lost answer does not make a job unreachable. */
const MISSES_TOLERATED = 2;

export type FlinkView =
  /** `cause` says why the last call failed, in a few words that do not change from call to call. */
  | { state: 'pending' | 'unreachable'; application?: undefined; cause?: string }
  | { state: 'seen'; application: WatchedApplication; cause?: undefined };

export interface Endpoint extends PollRequest {
  /** Changes whenever a JobManager's process does. */
  id: string;
}

export const SLOTS = ['run', 'staged'] as const;

/** During a hand-over, a job has two JobManagers to poll. */
export type Slot = (typeof SLOTS)[number];

interface Poll {
  job: string;
  endpoint: Endpoint;
  view: FlinkView;
  misses: number;
  count: number;
  timer?: NodeJS.Timeout;
}

function pauseAfter({ jobs = [], savepoint }: Partial<WatchedApplication> = {}): number {
  if (savepoint) return SAVEPOINT_MS;
  const expectsRecords = ({ records, changedAt = 0 }: FlinkJob): boolean =>
    !!records && records.reached !== 'all' && Date.now() - changedAt < FIRST_RECORDS.forMs;
  if (jobs.some(expectsRecords)) return FIRST_RECORDS.pauseMs;
  return jobs.some(({ allTasksUp }) => allTasksUp) ? STEADY_MS : BUSY_MS;
}

export class FlinkMonitor {
  private readonly polls = new Map<string, Poll>();

  constructor(
    private readonly read: (question: PollRequest, earlier?: WatchedApplication) => Promise<WatchedApplication>,
    private readonly onChange: (job: string) => void,
  ) {}

  /** What was last seen at the endpoint, which is polled from now on in place of the slot's earlier endpoint. */
  view(job: string, slot: Slot, endpoint: Endpoint): FlinkView {
    const key = `${job} ${slot}`;
    const current = this.polls.get(key);
    const same = current?.endpoint.id === endpoint.id;
    if (same && current.endpoint.savepoint?.id === endpoint.savepoint?.id) {
      current.endpoint = endpoint;
      return current.view;
    }
    this.stopPolling(job, slot);
    const poll: Poll = { job, endpoint, view: same ? current.view : { state: 'pending' }, misses: 0, count: 0 };
    this.polls.set(key, poll);
    void this.poll(key, poll);
    return poll.view;
  }

  stopPolling(job: string, slot: Slot): void {
    const key = `${job} ${slot}`;
    clearTimeout(this.polls.get(key)?.timer);
    this.polls.delete(key);
  }

  stop(): void {
    for (const { timer } of this.polls.values()) clearTimeout(timer);
    this.polls.clear();
  }

  private async poll(key: string, poll: Poll): Promise<void> {
    const earlier = poll.view;
    const brief = poll.count++ % (poll.endpoint.savepoint ? FULL_EVERY_IN_SAVEPOINT : FULL_EVERY) > 0;
    const view = await this.read({ ...poll.endpoint, brief }, earlier.application).then(
      (application): FlinkView => ({ state: 'seen', application }),
      (error: unknown): FlinkView => ({ state: 'unreachable', cause: causeOf(error) }),
    );
    const { application } = view;
    if (this.polls.get(key) !== poll) return;
    poll.misses = application ? 0 : poll.misses + 1;
    if (application || poll.misses > MISSES_TOLERATED) poll.view = view;
    poll.timer = setTimeout(() => void this.poll(key, poll), pauseAfter(application));
    if (!isDeepStrictEqual(earlier, poll.view)) this.onChange(poll.job);
  }
}
