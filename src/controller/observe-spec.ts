// What a job's spec asks for, or why it cannot be had.
import { JobError } from '../api/failure.js';
import { policyOf, type Policy } from '../api/policy.js';
import { Redactor } from '../api/redact.js';
import { configMapsNamedBy, revisionOf, type Revision } from '../api/revision.js';
import { specSchema, type Spec } from '../api/spec.js';
import { describeProblem, validate, type Validated } from '../api/validate.js';
import { keyOf, type PyFlinkJob } from '../kube/kinds.js';
import type { Wanted } from './observation.js';
import type { Services } from './services.js';

/** What follows from one version of a spec. A job has many turns for each. */
interface Reading {
  validated: Validated<Spec>;
  policy: Policy;
  redactor: Redactor;
  revision?: { digests: string; value: Revision };
}

const readings = new WeakMap<object, Reading>();

function readingOf(spec: object): Reading {
  const known = readings.get(spec);
  if (known) return known;
  const validated = validate(specSchema, spec);
  const reading = { validated, policy: validated.value ?? policyOf(spec), redactor: new Redactor(validated.value) };
  readings.set(spec, reading);
  return reading;
}

export const redactorOf = ({ spec }: PyFlinkJob): Redactor => readingOf(spec).redactor;

const invalid = (message: string, spec?: Spec): Wanted => ({ spec, refusal: { reason: 'InvalidSpec', message } });

async function observeWanted(
  { digests: reader, settings }: Services,
  { metadata, status }: PyFlinkJob,
  reading: Reading,
): Promise<Wanted> {
  const { value: spec, problems } = reading.validated;
  if (problems) {
    return invalid(
      problems.map(({ path, message }) => describeProblem({ path: ['spec', ...path], message })).join('; '),
    );
  }
  if (!spec.image && !settings.defaults.image)
    return invalid('spec.image: is required, since the platform has set no default image', spec);
  if (status?.run?.storage && !spec.storage && !spec.job.upgradeMode) {
    return invalid(
      'spec.storage: without it the job would lose its state; put it back, or set spec.job.upgradeMode to stateless',
      spec,
    );
  }
  const names = [...new Set(configMapsNamedBy(spec).map(({ name }) => name))];
  const digests = await reader.read(keyOf(metadata), metadata.namespace, names);
  try {
    const key = [...digests].join();
    if (reading.revision?.digests !== key)
      reading.revision = { digests: key, value: revisionOf(spec, digests, settings.defaults) };
    return { spec, digests, revision: reading.revision.value };
  } catch (error) {
    if (error instanceof JobError) return { spec, refusal: error.failure };
    throw error;
  }
}

export async function observeSpec(services: Services, job: PyFlinkJob): Promise<{ wanted: Wanted; policy: Policy }> {
  const reading = readingOf(job.spec);
  return { wanted: await observeWanted(services, job, reading), policy: reading.policy };
}
