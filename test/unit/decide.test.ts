import { expect, test } from 'vitest';
import type { Failure } from '../../src/api/failure.js';
import { decide } from '../../src/controller/decide.js';
import type { Observation } from '../../src/controller/observation.js';
import {
  at,
  child,
  created,
  finished,
  FIRST,
  frozen,
  lock,
  names,
  NOW,
  run,
  runChildren,
  running,
  wanting,
} from '../support/observations.js';

const lasting: Failure = { reason: 'SyntaxError', message: '' };
const passing: Failure = { reason: 'TaskManagerLost', message: '', transient: true };
const edited = wanting({ args: ['new'] });
const SECOND = edited.revision.id;

const preparing = { ...created, children: [frozen(FIRST)] };
const setBack = (retryAt?: string) => ({
  ...preparing,
  status: { observedGeneration: 1, preparation: { revision: FIRST, failure: lasting, attempts: 1, retryAt } },
});
const without = (observation: Observation, name: string) => ({
  ...observation,
  children: observation.children.filter((each) => each.name !== name),
});
const plus = (observation: Observation, ...children: Observation['children']) => ({
  ...observation,
  children: [...observation.children, ...children],
});
const replaced = { ...running, status: { observedGeneration: 2, run: { ...run, number: 2 } } };
const leftOfFirst = (...children: Observation['children']) => ({
  ...replaced,
  children: [frozen(FIRST), lock(FIRST), ...children],
});
const removing = (...removed: string[]) => ({ kind: 'Remove', children: removed.map((name) => ({ name })) });
const deployments = [names.deployment(1, 'jobmanager'), names.deployment(1, 'taskmanager')];
const idle = { kind: 'Wait', ms: undefined };

test.each<[string, Observation, object]>([
  ['a new job gets its finalizer first', { ...created, finalizers: [] }, { kind: 'AddFinalizer' }],
  ['then its revision is frozen', created, { kind: 'Freeze' }],
  ['then prepared', preparing, { kind: 'Prepare', attempt: 1 }],
  ['a prepare pod is awaited', { ...preparing, preparation: { state: 'running' } }, idle],
  ['its lock is stored', { ...preparing, preparation: { state: 'succeeded' } }, { kind: 'StoreLock' }],
  [
    'its failure is recorded',
    { ...preparing, preparation: { state: 'failed', failure: lasting } },
    { kind: 'FailPreparation', failure: lasting },
  ],
  ['a lasting failure is not retried', setBack(), idle],
  ['a passing one waits for its time', setBack(at(5)), { kind: 'Wait', ms: 5000 }],
  ['and is then retried', setBack(at(0)), { kind: 'Prepare', attempt: 2 }],
  ['a corrected spec is taken at once', { ...setBack(), wanted: edited, children: [] }, { kind: 'Freeze' }],
  [
    'a locked revision begins a run',
    plus(preparing, lock(FIRST)),
    { kind: 'BeginRun', run: { number: 1, cause: 'Start' } },
  ],
  ['a running job needs nothing', running, idle],
  ['a refused spec leaves it alone', { ...running, wanted: { refusal: lasting } }, idle],
  ['a new spec is prepared beside it', plus({ ...running, wanted: edited }, frozen(SECOND)), { kind: 'Prepare' }],
  [
    'and replaces it once locked',
    plus({ ...running, wanted: edited }, frozen(SECOND), lock(SECOND)),
    { kind: 'BeginRun', run: { number: 2, cause: 'Upgrade', revision: SECOND } },
  ],
  ['putting the old spec back restarts nothing', plus(running, frozen(SECOND)), removing(names.revision(SECOND))],
  [
    'a rescale resolves nothing again',
    { ...running, wanted: wanting({ parallelism: 3 }) },
    { kind: 'BeginRun', run: { revision: FIRST, taskManagers: 3 } },
  ],
  ['a change of retention restarts nothing', { ...running, wanted: wanting({ podRetentionSeconds: 1 }) }, idle],
  ['the old run is removed, its ConfigMap last', replaced, removing(names.run(1), ...deployments)],
  [
    'the new one waits for old pods',
    leftOfFirst(child('Pod', 'old', { run: 1, indirect: true, terminating: true })),
    idle,
  ],
  ['and starts when they have gone', leftOfFirst(), { kind: 'ApplyRun', run: { number: 2 } }],
  ['a deleted child returns', without(running, deployments[1] ?? ''), { kind: 'ApplyRun', names: [deployments[1]] }],
  [
    'replicas that were changed return',
    { ...running, status: { ...running.status, run: { ...run, taskManagers: 2 } } },
    { kind: 'ApplyRun', names: [deployments[1]] },
  ],
  ['a deleted lock is made again', without(running, names.lock(FIRST)), { kind: 'Prepare' }],
  [
    'and restarts the job only if it differs',
    plus(without(running, names.lock(FIRST)), lock(FIRST, 'other')),
    { kind: 'BeginRun' },
  ],
  ['an unreachable Flink ends nothing', { ...running, run: created.run }, idle],
  [
    'an ending is recorded',
    { ...running, run: { ...running.run, ending: { failure: lasting } } },
    { kind: 'EndRun', failure: lasting },
  ],
  [
    'a lost TaskManager starts the job again',
    { ...running, run: { ...running.run, ending: { failure: passing } } },
    { kind: 'BeginRun', run: { number: 2, cause: 'Recovery' } },
  ],
  [
    'the pods are told that the job has ended',
    { ...finished, children: running.children },
    { kind: 'ApplyRun', names: [names.run(1)] },
  ],
  ['they stay for the retention time', finished, { kind: 'Wait', ms: 590_000 }],
  ['and are then released', { ...finished, now: NOW + 590_000 }, removing(names.rest, names.run(1), ...deployments)],
  ['a finished job stays finished, whatever is deleted', { ...finished, now: NOW + 590_000, children: [] }, idle],
  ['until its spec changes', { ...finished, wanted: edited }, { kind: 'Freeze' }],
  [
    'deletion removes the children',
    { ...created, deletedAt: NOW, children: runChildren(1) },
    removing(names.run(1), names.run(1), ...deployments),
  ],
  [
    'waits for their pods',
    { ...created, deletedAt: NOW, children: runChildren(1).slice(-1) },
    { kind: 'Wait', ms: 120_000 },
  ],
  ['and then lets go', { ...created, deletedAt: NOW }, { kind: 'RemoveFinalizer' }],
  ['even when a pod never goes', { ...running, deletedAt: NOW - 120_000 }, { kind: 'RemoveFinalizer' }],
])('%s', (_, observation, action) => {
  expect(decide(observation)).toMatchObject(action);
});
