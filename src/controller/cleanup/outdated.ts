// Removes the objects of a job that are no longer needed.
import type { Run } from '../../api/status/run.js';
import { Names } from '../../resources/objects.js';
import { removalOf, type Effect, type JobRule } from '../model/action.js';
import { nextRun, releaseTime } from '../model/next-run.js';
import { storedLockOf, type ChildObject, type Observation } from '../model/observation.js';
import { stillAtWork } from '../model/old-pods.js';
import { nextAttempt } from '../model/plans.js';
import { liveStaged, stateOf } from '../model/run-state.js';
import { trialPodName } from '../model/successor.js';
import { awaitAll } from '../objects/children.js';
import type { Performer } from '../services/services.js';
import { keepLastLines } from './last-lines.js';

const hasPods = (children: ChildObject[], run: number): boolean =>
  children.some((child) => child.run === run && (child.kind === 'Pod' || child.kind === 'Deployment'));

/** Whether an object of a run that has ended may go yet. `siblings` are all the objects of that run. */
function isReleased(child: ChildObject, run: Run, siblings: ChildObject[], now: number): boolean {
  // The run's ConfigMaps go last: they keep a restarted JobManager idle, and tell which checkpoint was the last.
  if (child.kind === 'ConfigMap') return stateOf(run) === 'gone';
  // A job that was stopped without a savepoint still runs, so its JobManagers go first. One that saw its TaskManagers
  // go might fail the job, and drop its HA data.
  const stillRunning = run.stop && !run.stop.savepoint;
  if (!stillRunning || child.role === 'jobmanager') return true;
  return !stillAtWork(siblings, !!run.storage, now).some(({ role }) => role === 'jobmanager');
}

/** The names of the prepare and trial pods to keep. The pod of the last failed preparation stays, for its log. */
function checkPodsKept(observation: Observation): (string | undefined)[] {
  const { wanted, owner, trial } = observation;
  const attempt = nextAttempt(observation);
  const preparePods =
    wanted.revision && !storedLockOf(observation, wanted.revision.id)
      ? [attempt - 1, attempt].map((each) => new Names(owner).preparePod(wanted.revision.id, each))
      : [];
  return [...preparePods, trial.state === 'succeeded' && trial.outdated ? undefined : trialPodName(observation)];
}

export const removeOutdated: JobRule<Effect> = (observation) => {
  const { status, wanted, children, now } = observation;
  const released = releaseTime(observation) <= now;
  const checkPods = checkPodsKept(observation);
  const kept = status.revisions?.filter((record) => record.kept) ?? [];
  const plans = [status.run, status.target, status.lastStable, status.onTrial, status.rollback, ...kept];
  const revisions = [...plans.map((plan) => plan?.revision), wanted.revision?.id];
  const ofRun = children.filter((child) => child.run !== undefined && child.run === status.run?.number);
  const outdated = (child: ChildObject): boolean => {
    const { kind, name, revision, run } = child;
    if (status.run && run === status.run.number) return released && isReleased(child, status.run, ofRun, now);
    if (run !== undefined)
      return run !== liveStaged(status)?.number && (kind !== 'ConfigMap' || !hasPods(children, run));
    if (kind === 'Pod') return !checkPods.includes(name);
    if (revision !== undefined) return !revisions.includes(revision);
    return released && !nextRun(observation) && name !== new Names(observation.owner).lastLines;
  };
  return removalOf(children.filter(outdated));
};

export const performRemove: Performer<'Remove'> = async (services, { owner, deletedAt }, { children }, job) => {
  if (deletedAt === undefined) await keepLastLines(services, job, children);
  const { namespace } = owner;
  return awaitAll(children.map(({ kind, name, uid }) => services.api.delete({ kind, namespace, name }, uid)));
};
