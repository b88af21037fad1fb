// What the simulated JobManagers answer: a job with one task, which is half busy.
const DAY_MS = 86_400_000;
const [JOB, VERTEX] = ['a'.repeat(32), 'b'.repeat(32)];
const WORKER = { pid: 1, busy: 0.5, cpu: 0.5, memoryBytes: 1 << 27, stuckIn: [] };
const MEMORY = { used: 5 << 27, flink: 4 << 27, python: 1 << 27, slot: 1 << 26, expected: 5 << 27, limit: 2 ** 31 };

function answers(up: boolean, since: number): [RegExp, () => unknown][] {
  const age = Date.now() - since;
  const tasks = { total: 1, created: 0, running: Number(up), finished: 0 };
  const times = { 'start-time': since, 'end-time': -1, 'last-modification': since };
  const checkpoint = { external_path: 's3://state/chk-1', latest_ack_timestamp: since, end_to_end_duration: 1 };
  const metrics = {
    ...{ 'read-records': 0, 'read-records-complete': true, 'write-records': 0, 'write-records-complete': true },
    ...{ 'accumulated-busy-time': age / 2, 'accumulated-idle-time': age / 2, 'accumulated-backpressured-time': 0 },
  };
  const [records, backlog] = ['Source__orders.numRecordsIn', 'Source__orders.pendingRecords'];
  return [
    [
      /^\/jobs\/overview/,
      () => ({ jobs: [{ jid: JOB, name: 'job', state: up ? 'RUNNING' : 'RESTARTING', ...times, tasks }] }),
    ],
    [/^\/overview/, () => ({ 'slots-total': 1 })],
    [/^\/jobmanager\/config/, () => []],
    [/^\/jobmanager\/logs/, () => ({ logs: [] })],
    [/^\/taskmanagers$/, () => ({ taskmanagers: [{ id: 'pod' }] })],
    [/^\/taskmanagers/, () => ({ workers: [WORKER], memory: MEMORY, peak: MEMORY })],
    [/\/exceptions/, () => ({ exceptionHistory: { entries: [] } })],
    [
      /\/checkpoints\/config/,
      () => ({ interval: DAY_MS, timeout: DAY_MS, min_pause: 0, state_backend: 'HashMapStateBackend' }),
    ],
    [
      /\/checkpoints/,
      () => ({
        counts: { in_progress: 0 },
        latest: { completed: { id: 1, checkpoint_type: 'CHECKPOINT', ...checkpoint } },
      }),
    ],
    [/pendingRecords/, () => [{ id: backlog, sum: 0, max: 0 }]],
    [/numRecordsIn/, () => [{ id: records, sum: age, max: age }]],
    [/\/subtasks\/metrics/, () => [{ id: records }, { id: backlog }]],
    [/\/metrics/, () => []],
    [
      /\/vertices\//,
      () => ({ subtasks: [{ status: 'RUNNING', attempt: 0, 'start-time': since, 'taskmanager-id': 'pod', metrics }] }),
    ],
    [
      /^\/jobs\//,
      () => ({
        vertices: [{ id: VERTEX, name: 'orders', parallelism: 1, maxParallelism: 128 }],
        plan: { type: 'STREAMING', nodes: [{ id: VERTEX }] },
      }),
    ],
  ];
}

export const flinkAnswer = (url: string, up: boolean, since: number) =>
  answers(up, since).find(([route]) => route.test(url))?.[1]() ?? {};
