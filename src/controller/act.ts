import { FINALIZER, KIND } from '../api/identity.js';
import type { PyFlinkJob } from '../kube/kinds.js';
import { removeChildren } from './actions/children.js';
import type { Outcome } from './actions/outcome.js';
import { failPreparation, freeze, orFailPreparation, prepare, storeLock } from './actions/preparation.js';
import { applyRun, beginRun, endRun } from './actions/run.js';
import type { Action } from './decide.js';
import type { Observation } from './observation.js';
import type { Services } from './services.js';

/** The version makes it fail rather than lose a finalizer that someone has just added. */
async function setFinalizer({ api, cache }: Services, { metadata }: PyFlinkJob, present: boolean): Promise<void> {
  const { namespace, name, resourceVersion } = metadata;
  const finalizers = [
    ...(metadata.finalizers ?? []).filter((each) => each !== FINALIZER),
    ...(present ? [FINALIZER] : []),
  ];
  const written = await api.mergePatch({ kind: KIND, namespace, name }, { metadata: { resourceVersion, finalizers } });
  if (present) cache.remember(KIND, written);
}

export async function act(
  services: Services,
  job: PyFlinkJob,
  observation: Observation,
  action: Action,
): Promise<Outcome> {
  switch (action.kind) {
    case 'AddFinalizer':
    case 'RemoveFinalizer':
      await setFinalizer(services, job, action.kind === 'AddFinalizer');
      return {};
    case 'Remove':
      await removeChildren(services, observation, action.children);
      return {};
    case 'Freeze':
      return orFailPreparation(observation, freeze(services, observation, action.revision, action.digests));
    case 'Prepare':
      return orFailPreparation(observation, prepare(services, observation, action.revision, action.attempt));
    case 'StoreLock':
      return orFailPreparation(observation, storeLock(services, observation, action.revision, action.attempt));
    case 'FailPreparation':
      return failPreparation(observation, action.failure);
    case 'BeginRun':
      return beginRun(observation, action.run, action.because);
    case 'ApplyRun':
      return applyRun(services, observation, action.run, action.names);
    case 'EndRun':
      return endRun(observation, action.run, action.failure);
    case 'Wait':
      return {};
  }
}
