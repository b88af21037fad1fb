// `status`: a job on one screen.
import { stripVTControlCharacters } from 'node:util';
import { LOCK_KEY } from '../../formats/pod-layout.js';
import { lockSchema, type Lock } from '../../formats/lock.js';
import type { ConfigMapContent } from '../../formats/revision.js';
import { policyOf } from '../../api/spec/policy.js';
import { conditionHolds, type Status } from '../../api/status/status.js';
import type { PodPeak } from '../../api/status/vitals.js';
import { parseQuantity } from '../../values/quantity.js';
import { listed, shortened } from '../../values/suggest.js';
import type { PyFlinkJob } from '../../kube/kinds.js';
import { Names } from '../../resources/objects.js';
import { table, type Colour, type Terminal } from '../terminal.js';
import type { Cluster } from './connection.js';
import { readyCondition } from './follow.js';

const TRACEBACK_LINES = 12;
const EVENTS = 6;
const EVENT_LENGTH = 100;
const LABEL_WIDTH = 14;

interface JobEvent {
  metadata: { resourceVersion: string };
  type: string;
  reason: string;
  message: string;
  lastTimestamp: string;
}

export function age(time = ''): string {
  const seconds = Math.max(0, Math.round((Date.now() - Date.parse(time)) / 1000));
  if (seconds < 120) return `${seconds}s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)}m`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)}h` : `${Math.floor(seconds / 86_400)}d`;
}

/** The word for the job's conditions, and the colour in which it is shown. */
function readiness(status: Status): { word: string; colour: Colour } {
  if (conditionHolds(status, 'Ready')) return { word: 'Ready', colour: 'green' };
  return conditionHolds(status, 'Stalled')
    ? { word: 'Stalled', colour: 'red' }
    : { word: 'not Ready', colour: 'yellow' };
}

async function lockOf({ api }: Cluster, { metadata, status }: PyFlinkJob): Promise<Lock | undefined> {
  const revision = status?.revision ?? status?.target?.revision;
  if (!revision) return undefined;
  const name = new Names(metadata).lock(revision);
  const configMap = await api.get<ConfigMapContent>({ kind: 'ConfigMap', namespace: metadata.namespace, name });
  return lockSchema.safeParse(JSON.parse(configMap?.data?.[LOCK_KEY] ?? 'null')).data;
}

async function eventsOf({ api, namespace }: Cluster, { metadata }: PyFlinkJob): Promise<JobEvent[]> {
  const query = { fieldSelector: `involvedObject.uid=${metadata.uid}` };
  const events = (await api.list<JobEvent>({ kind: 'Event', namespace, query })).items ?? [];
  // Events are sorted by resource version, since their times have only whole seconds.
  return events.sort((a, b) => Number(a.metadata.resourceVersion) - Number(b.metadata.resourceVersion)).slice(-EVENTS);
}

function lockFacts({ artifacts, conda, worker }: Lock): Record<string, string> {
  const sources = artifacts.map(({ origin }) => origin);
  const packages = [...worker.packages, ...(conda?.packages.toReversed() ?? [])].map(
    ({ name, version }) => `${name} ${version}`,
  );
  return { Sources: listed(sources, 5), Packages: packages.length > 0 ? listed(packages, 8) : "only the image's" };
}

/** Why the revision that runs may not stay, or is not the one that the spec describes. */
function standingFacts({ run, rollback, refusal, target }: Status, spec: object): Record<string, string | undefined> {
  const { rollbackTo } = policyOf(spec).job;
  const awaited = run?.quietSince ? 'no record has come yet' : 'it has not been stable yet';
  return {
    'On trial': run?.tasks && !run.stable && !run.endedAt ? awaited : undefined,
    'Rolled back': rollback && `from ${rollback.revision} (${rollback.failure.reason}) to ${target?.revision ?? ''}`,
    Refused: refusal && `${refusal.revision} (${refusal.failure.reason}), which never ran`,
    'Held at': rollbackTo && `${rollbackTo}, by spec.job.rollbackTo, until the next submit`,
  };
}

function describeReliances({ reliesOn = [] }: Status): string | undefined {
  const [first] = reliesOn;
  return (
    first &&
    `${listed(
      reliesOn.map(({ origin }) => origin),
      5,
    )}, as ${first.reason}`
  );
}

function describePeak({ field, limit, usedMiB, flinkMiB, pythonMiB, recommended }: PodPeak): string {
  const advice =
    parseQuantity(recommended) === parseQuantity(limit) ? 'which fits' : `and ${recommended} is recommended`;
  return `${field} has used up to ${usedMiB} MiB (Flink ${flinkMiB}, Python ${pythonMiB}) of ${limit}, ${advice}`;
}

function vitalFacts({ skippedRecords: skipped, memory, run }: Status): Record<string, string | undefined> {
  const lines = (texts: string[] = []): string => texts.join(`\n${' '.repeat(LABEL_WIDTH)}`);
  const whose = memory?.revision === run?.revision ? 'this revision' : `revision ${memory?.revision ?? ''}`;
  const newest = skipped?.lastTime ? `, the last ${age(skipped.lastTime)} ago, in ${skipped.path ?? ''}` : '';
  return {
    Skipped: skipped && `${skipped.count} record${skipped.count === 1 ? '' : 's'}${newest}`,
    Memory:
      memory &&
      lines([
        ...memory.pods.map(describePeak),
        `These are the peaks of ${whose}, first measured ${age(memory.since)} ago.`,
      ]),
    Warning: lines(memory?.pods.flatMap(({ warning }) => warning ?? [])),
  };
}

function facts(status: Status, spec: object, lock?: Lock): Record<string, string | undefined> {
  const { job, run, runtime, lastCheckpoint: checkpoint, savepoints, target, autoscaler } = status;
  const savepoint = savepoints?.at(-1);
  const coming = target && target.revision !== run?.revision ? `; next is ${target.revision}` : '';
  return {
    Job: job && `${job.name} (${job.id}), ${job.state}, ${job.restarts} restarts`,
    Revision:
      run &&
      `${run.revision}, run ${run.number} (${run.cause}, ${age(run.startedAt)} ago), parallelism ${run.parallelism}${coming}`,
    ...standingFacts(status, spec),
    Autoscaler: autoscaler?.message,
    Runtime: runtime && `Flink ${runtime.flinkVersion}, Python ${runtime.pythonVersion}`,
    ...(lock && lockFacts(lock)),
    'Relies on': describeReliances(status),
    Restored: job?.restoredFrom,
    Checkpoint: checkpoint
      ? `${checkpoint.id}, ${age(checkpoint.time)} ago, at ${checkpoint.path}`
      : run && (run.storage ? 'none yet' : 'none, as the job has no storage'),
    Savepoint: savepoint && `${savepoint.cause}, ${age(savepoint.time)} ago, at ${savepoint.path}`,
    ...vitalFacts(status),
  };
}

/** The lock and the events are left out for a user who may not read them. */
export async function statusScreen(cluster: Cluster, job: PyFlinkJob, terminal: Terminal): Promise<string> {
  const { metadata, status = { observedGeneration: -1 } } = job;
  const [lock, events] = await Promise.all([
    lockOf(cluster, job).catch(() => undefined),
    eventsOf(cluster, job).catch(() => []),
  ]);
  const row = (label: string, text: string): string =>
    terminal.coloured(`${label}:`.padEnd(LABEL_WIDTH), 'bold') + text;
  const indented = (text: string): string => `  ${stripVTControlCharacters(text)}`;
  const { word, colour } = readiness(status);
  const { error } = status;
  const progress =
    status.observedGeneration === metadata.generation
      ? readyCondition(status)?.message
      : 'The operator has not seen this spec yet.';
  const traceback = error?.traceback?.split('\n') ?? [];
  const phase = terminal.coloured(`${status.phase ?? 'New'}, ${word}`, colour);
  return [
    row('Name', `${metadata.name}, in ${metadata.namespace}, ${age(metadata.creationTimestamp)} old`),
    row('Phase', error ? phase : `${phase}. ${progress ?? ''}`),
    ...(error
      ? [row('Cause', `${terminal.coloured(error.reason, 'red')}: ${stripVTControlCharacters(error.message)}`)]
      : []),
    ...(traceback.length > TRACEBACK_LINES ? [indented('... (-o yaml has all of it)')] : []),
    ...traceback.slice(-TRACEBACK_LINES).map(indented),
    ...Object.entries(facts(status, job.spec, lock)).flatMap(([label, text]) =>
      text ? [row(label, stripVTControlCharacters(text))] : [],
    ),
    ...(events.length > 0 ? [terminal.coloured('Events:', 'bold')] : []),
    ...events.map(({ reason, message, lastTimestamp }) => {
      const [line = ''] = message.split('\n');
      return indented(`${age(lastTimestamp).padStart(4)}  ${reason.padEnd(18)}  ${shortened(line, EVENT_LENGTH)}`);
    }),
  ].join('\n');
}

export function jobTable(jobs: PyFlinkJob[], withNamespaces = false): string {
  const rows = jobs.map(({ metadata, status = { observedGeneration: -1 } }) => [
    metadata.namespace,
    metadata.name,
    status.phase ?? '',
    conditionHolds(status, 'Ready') ? 'True' : 'False',
    status.error?.reason ?? '',
    age(metadata.creationTimestamp),
  ]);
  const all = [['NAMESPACE', 'NAME', 'PHASE', 'READY', 'ERROR', 'AGE'], ...rows];
  return table(all.map((row) => row.slice(withNamespaces ? 0 : 1)));
}
