// The actions on a run. Beginning and ending only store the intent; later turns make and remove the objects.
import type { Failure } from '../../api/failure.js';
import type { Run } from '../../api/status.js';
import { NO_JOB } from '../../flink/verdict.js';
import { runConfigMap, runObjects } from '../../resources/run-objects.js';
import { lockOf, type Observation } from '../observation.js';
import type { Services } from '../services.js';
import { applyChild, storedBlueprint } from './children.js';
import { nextSetback, refusalIn, type Outcome } from './outcome.js';

export function beginRun(observation: Observation, run: Run, because?: Failure): Outcome {
  const runtime = lockOf(observation, run.revision)?.runtime ?? observation.status.runtime;
  return {
    record: { run, runtime, job: undefined },
    notices: because
      ? [{ type: 'Warning', reason: because.reason, message: `${because.message} It starts again, without state.` }]
      : [],
  };
}

export function endRun({ now, run: { flink } }: Observation, run: Run, failure?: Failure): Outcome {
  return {
    record: { run: { ...run, failure, endedAt: new Date(now).toISOString(), setback: undefined } },
    notices:
      !failure && flink.application?.jobs.length === 0
        ? [{ type: 'Warning', reason: 'NoJobSubmitted', message: NO_JOB }]
        : [],
  };
}

/** Makes the named objects. One that exists gets only its replicas back, so that a new operator image rolls no pod. */
export async function applyRun(
  services: Services,
  { owner, children, now }: Observation,
  run: Run,
  names: string[],
): Promise<Outcome> {
  try {
    const objects = run.endedAt
      ? [runConfigMap(owner, run)]
      : runObjects(await storedBlueprint(services, owner, run.revision), run);
    for (const object of objects.filter(({ metadata }) => names.includes(metadata.name))) {
      const { kind, metadata, spec } = object;
      if (kind === 'Deployment' && children.some(({ name }) => name === metadata.name)) {
        const patch = { spec: { replicas: (spec as { replicas: number }).replicas } };
        services.cache.remember(
          kind,
          await services.api.mergePatch({ kind, namespace: owner.namespace, name: metadata.name }, patch),
        );
      } else await applyChild(services, owner, object);
    }
    return { record: { run: { ...run, setback: undefined } } };
  } catch (error) {
    return { record: { run: { ...run, setback: nextSetback(run.setback, refusalIn(error), now) } } };
  }
}
