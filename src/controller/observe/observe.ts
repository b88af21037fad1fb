// Gathers an observation, from the cache wherever it can. It writes nothing to the cluster, but it does start and stop
// the background polls of Flink, and tells the services which ConfigMaps and pod events to follow.
import { GIT_COMMIT_ANNOTATION, LABELS } from '../../api/identity.js';
import type { Policy } from '../../api/spec/policy.js';
import { sizingOfPlan, type Run, type StagedRun } from '../../api/status/run.js';
import type { Status } from '../../api/status/status.js';
import type { LoadEndpoint } from '../../flink/watch/load-monitor.js';
import type { Slot } from '../../flink/watch/monitor.js';
import { keyOf, type KubeObject, type Pod, type PyFlinkJob } from '../../kube/kinds.js';
import { Names } from '../../resources/objects.js';
import type { Chore } from '../model/chores.js';
import { currentJob, overdueCheckpoint } from '../model/job-health.js';
import type { Observation, RunObservation, WantedSpec } from '../model/observation.js';
import { nextAttempt } from '../model/plans.js';
import { needsRecords } from '../model/proof.js';
import { liveRun, liveStaged } from '../model/run-state.js';
import { trialPodName } from '../model/successor.js';
import type { Children } from '../services/cluster-cache.js';
import type { Services } from '../services/services.js';
import { imageOf, observePreparation, observeTrial } from './check-pods.js';
import { toChildren } from './children.js';
import { oversizedAmong } from './oversized.js';
import { withFatalErrors } from './fatal-errors.js';
import { evictionAmong, hasRun, podProblem, roleOf } from './pod-problems.js';
import { earlierJobOf } from './rivals.js';
import { endpointOf, observeRun, observeStaged, type RunFacts } from './run.js';
import { observeSpec, ownerOf } from './spec.js';

/** `run` is the live or the staged run, as `slot` says. Without a running JobManager, the slot is no longer polled. */
function runFactsOf(
  services: Services,
  { metadata, status }: PyFlinkJob,
  { children, now }: { children: Children; now: number },
  slot: Slot,
  run?: StagedRun | Run,
): RunFacts {
  const inRun = ({ metadata: child }: KubeObject): boolean =>
    !!run && child.labels?.[LABELS.run] === String(run.number) && !child.deletionTimestamp;
  const pods = children.Pod.filter(inRun);
  const sizing = run ? sizingOfPlan(run) : { memory: { jobmanager: '', taskmanager: '' } };
  // An evicted pod stays in the cluster beside its replacement, so evictions are judged apart from the other pods.
  const judged = pods
    .filter((pod) => pod.status?.phase !== 'Failed')
    .map((pod) => ({ pod, problem: podProblem(pod, sizing, now, services.podEvents) }));
  const sound = judged.filter(({ pod, problem }) => roleOf(pod) === 'taskmanager' && !problem);
  // Once the job has enough sound TaskManagers, the problems of further ones count as surplus, and not as the job's.
  const counts = (object: KubeObject): boolean =>
    roleOf(object) === 'jobmanager' || sound.length < (run?.taskManagers ?? 0);
  const problems = [...judged.filter(({ pod }) => counts(pod)).map(({ problem }) => problem), evictionAmong(pods, now)];
  const jobManagers = endpointOf(pods, run, !!status && !!run && 'cause' in run && needsRecords(status, run));
  if (!jobManagers) services.flink.stopPolling(keyOf(metadata), slot);
  const deployments = children.Deployment.filter(inRun);
  return {
    pods,
    podProblems: problems.filter((problem) => problem !== undefined),
    deployments: deployments.filter(counts),
    surplus: {
      podProblems: judged.flatMap(({ pod, problem }) => (problem && !counts(pod) ? [problem] : [])),
      deployments: deployments.filter((each) => !counts(each)),
    },
    exits: judged.flatMap(({ pod, problem }) =>
      problem && roleOf(pod) === 'taskmanager' && counts(pod) && hasRun(pod) ? [{ pod, problem }] : [],
    ),
    jobManagers,
    flink: jobManagers ? services.flink.view(keyOf(metadata), slot, jobManagers) : { state: 'unreachable' },
    setting: {
      flinkVersion: status?.runtime?.flinkVersion ?? '',
      ...sizing,
      hasStorage: !!run?.storage,
      name: metadata.name,
    },
    highAvailability: !!run?.storage,
    sawJob: status?.job !== undefined,
    now,
  };
}

/** Where to measure the job's load. Only the autoscaler, a rescale and an overdue checkpoint need it measured. */
function loadEndpoint(observed: RunObservation, policy: Policy, now: number, run?: Run): LoadEndpoint | undefined {
  const { jobManagers, flink } = observed;
  const job = currentJob(flink);
  if (!run || !job || job.batch || !jobManagers) return undefined;
  const wanted = policy.autoscaler ?? run.rescale ?? overdueCheckpoint(job, run.tasks, now);
  return wanted && { id: jobManagers.id, urls: jobManagers.urls, jobId: job.id, shapeOnly: !!run.rescale };
}

/** The revisions that run, that are to run, or that a rollback would return to. */
const revisionsInUse = ({ run, target, lastStable, onTrial }: Status): string[] =>
  run ? [run, target, lastStable, onTrial].flatMap((plan) => plan?.revision ?? []) : [];

const isUnsettled = ({ refusal }: WantedSpec, pods: Pod[], run: RunObservation): boolean =>
  !!refusal?.transient ||
  refusal?.reason === 'StorageIdTaken' ||
  pods.some((pod) => pod.status?.phase === 'Pending' || pod.metadata.deletionTimestamp) ||
  run.shortOfJobManagersSince !== undefined ||
  !!run.flink.application?.jobs.some(({ state }) => state === 'FAILED');

export async function observe(services: Services, job: PyFlinkJob, busy: Chore[]): Promise<Observation> {
  const { metadata, status = { observedGeneration: -1 } } = job;
  const { generation = 0, finalizers = [], deletionTimestamp } = metadata;
  const owner = ownerOf(job);
  const { wanted, policy, exposure, ceiling } = await observeSpec(services, job);
  const now = services.now();
  const cached = services.cache.childrenOf(metadata);
  const children: Children = { ...cached, Pod: await withFatalErrors(services.api, cached.Pod, now) };
  const podNamed = (name?: string): Pod | undefined => children.Pod.find((pod) => pod.metadata.name === name);

  const { revision } = wanted;
  const preparePod = podNamed(revision && new Names(owner).preparePod(revision.id, nextAttempt({ status, wanted })));
  const preparation = await observePreparation(services, now, preparePod, wanted.spec);

  const live = liveRun(status);
  const staged = liveStaged(status);
  const run = observeRun(runFactsOf(services, job, { children, now }, 'run', live));
  const ofStaged = runFactsOf(services, job, { children, now }, 'staged', staged);
  ofStaged.podProblems.push(...(await oversizedAmong(services.api, ofStaged.pods, children.Pod, now)));
  const earlierJob = earlierJobOf(services, job, now);
  const measured = loadEndpoint(run, policy, now, live);
  if (!measured) services.load.stopSampling(keyOf(metadata));

  const facts = {
    now,
    owner,
    generation,
    finalizers,
    commitAnnotation: metadata.annotations?.[GIT_COMMIT_ANNOTATION],
    deletedAt: deletionTimestamp ? Date.parse(deletionTimestamp) : undefined,
    namespaceEnds: services.namespaces.stateOf(owner.namespace) === 'ending',
    status,
    busy,
    policy,
    ceiling,
    wanted,
    exposure,
    earlierJob,
    children: toChildren(children),
    restorable: services.copies.follow(keyOf(metadata), revisionsInUse(status), children.ConfigMap),
    preparation,
    preparedImage: preparePod && imageOf(preparePod),
    run,
    load: measured && services.load.view(keyOf(metadata), measured),
    staged: staged ? observeStaged(ofStaged, staged) : {},
    unsettled: !!staged || !!earlierJob || isUnsettled(wanted, children.Pod, run),
  };
  return { ...facts, trial: observeTrial(services, now, podNamed(trialPodName(facts)), status.target) };
}
