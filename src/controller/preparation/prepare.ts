// From the spec's revision to its lock: the revision is frozen, a prepare pod resolves it, and its lock is stored. None
// of this touches the running job.
import { JobError } from '../../api/status/failure.js';
import { decodePrepared } from '../../formats/report.js';
import { contentDigest, type ConfigMapContent } from '../../formats/revision.js';
import { Names } from '../../resources/objects.js';
import { frozenConfigMaps, lockConfigMap, prepareObjects } from '../../resources/revision-objects.js';
import type { Effect, JobRule, Notice, Update, Updater } from '../model/action.js';
import { withFailure } from '../model/chores.js';
import { nextRun } from '../model/next-run.js';
import { storedLockOf, type Observation } from '../model/observation.js';
import { isGivenUp, nextAttempt, wantedPlan } from '../model/plans.js';
import { endOf } from '../model/run-state.js';
import { preparedImageOf, storedBlueprint, tryPods } from '../objects/blueprint.js';
import { applyChild } from '../objects/children.js';
import { readPrepareLog } from '../observe/check-pods.js';
import { termsIn } from '../platform/tenancy.js';
import type { Performer } from '../services/services.js';
import { storedRevision } from '../services/stored-revision.js';
import { keepingOf } from './keeping.js';
import { storageWarnings } from './storage-warning.js';

/** Whether no run will need the wanted revision. Its objects are then not made again if they have been deleted. */
function isUnneeded(observation: Observation): boolean {
  const plan = wantedPlan(observation);
  return isGivenUp(observation, plan) || (!!plan && !!endOf(observation.status.run) && !nextRun(observation));
}

export const prepare: JobRule<Effect> = (observation) => {
  const { wanted, children, preparation, owner } = observation;
  if (!wanted.revision || isUnneeded(observation)) return undefined;
  const { revision, digests } = wanted;
  const names = new Names(owner);
  const frozen = [
    names.revision(revision.id),
    ...revision.configMaps.map((_, index) => names.frozenConfigMap(revision.id, index)),
  ];
  if (!frozen.every((name) => children.some((child) => child.name === name)))
    return { kind: 'Freeze', revision, digests };
  if (storedLockOf(observation, revision.id)) return undefined;
  const attempt = nextAttempt(observation);
  if (preparation.state === 'absent') return { kind: 'Prepare', revision, attempt };
  return preparation.state === 'succeeded' ? { kind: 'StoreLock', revision, attempt } : undefined;
};

export const performFreeze: Performer<'Freeze'> = async (services, { owner, children }, { revision, digests }) => {
  const contents: ConfigMapContent[] = [];
  for (const name of revision.configMaps) {
    const content = await services.api.get<ConfigMapContent>({ kind: 'ConfigMap', namespace: owner.namespace, name });
    // The ConfigMap has just been edited. Its watch event is on the way, and will bring another revision.
    if (!content || contentDigest(content) !== digests.get(name)) return;
    contents.push(content);
  }
  for (const object of frozenConfigMaps(owner, revision, contents)) {
    if (!children.some(({ name }) => name === object.metadata.name)) await applyChild(services, owner, object);
  }
};

export const performPrepare: Performer<'Prepare'> = async (services, observation, { revision, attempt }) => {
  const blueprint = await storedBlueprint(services, observation, revision.id);
  // The dry run finds a pod template that the cluster would refuse, before the running job is stopped for it.
  await tryPods(services, blueprint);
  const keeping = await keepingOf(services, observation, blueprint.revision);
  const { sourceHosts } = termsIn(observation.owner.namespace, services.settings).limits;
  for (const object of prepareObjects(
    { ...blueprint, keeping, sourceHosts },
    attempt,
    observation.status.target?.revision,
  ))
    await applyChild(services, observation.owner, object);
};

export const performStoreLock: Performer<'StoreLock'> = async (services, observation, effect) => {
  const { id } = effect.revision;
  const { owner } = observation;
  const name = new Names(owner).preparePod(id, effect.attempt);
  const log = await readPrepareLog(services, { namespace: owner.namespace, name });
  const prepared = decodePrepared(log);
  if (!prepared) {
    const message = `The lock could not be read from the log of pod ${name} (${log.slice(-200).trim()}). Check that kubectl logs works on this cluster.`;
    throw new JobError('InternalError', message, { transient: true });
  }
  const revision = await storedRevision(services, owner, id);
  const notices: Notice[] = [
    { type: 'Normal', reason: 'Prepared', message: `Revision ${id} is resolved and checked.` },
    ...prepared.warnings.map((message) => ({ type: 'Warning', reason: 'DependencyWarning', message }) as const),
    ...(await storageWarnings(services, owner.namespace, revision)),
  ];
  const lock = { ...prepared.lock, image: preparedImageOf(observation, revision) };
  await applyChild(services, owner, lockConfigMap(owner, id, lock));
  if (prepared.cache) services.metrics.cacheUsed(prepared.cache);
  return () => ({ notices });
};

export const failPreparation: JobRule<Update> = (observation) => {
  const { wanted, preparation } = observation;
  return wanted.revision && preparation.state === 'failed' && !storedLockOf(observation, wanted.revision.id)
    ? { kind: 'FailPreparation', revision: wanted.revision.id, failure: preparation.failure }
    : undefined;
};

export const onFailPreparation: Updater<'FailPreparation'> = ({ status, now }, { revision, failure }) => ({
  record: withFailure(status, 'preparation', revision, failure, now),
});
