// The jobs, ConfigMaps and Secrets in manifest files, checked.
import { z } from 'zod';
import { GROUP, KIND } from '../api/identity.js';
import { resourceSchema, type Manifest } from '../api/resource.js';
import type { ConfigMapContent } from '../formats/revision.js';
import { objectName } from '../api/spec/source.js';
import { MAX_PROBLEMS, validate } from '../api/schema/validate.js';
import { isMap } from '../values/json.js';
import { parseDocuments, type Parsed } from './documents.js';
import { UsageError } from './errors.js';
import { InputBudget, holdTo } from './input/limits.js';
import { readTexts, type Text } from './input/texts.js';

export interface Manifests {
  jobs: Manifest[];
  /** The jobs as they are written, without defaults. */
  drafts: unknown[];
  /** The files that were read, and those of them that hold a job. Stdin is in neither. */
  files: string[];
  jobFiles: string[];
  configMaps: Map<string, ConfigMapContent>;
  /** Each Secret in the shape of a ConfigMap: its stringData as data, and its data as binaryData. */
  secrets: Map<string, ConfigMapContent>;
}

const typed = z.object({ apiVersion: z.string(), kind: z.string() });
const keys = z.record(z.string().regex(/^\.?[-\w][-.\w]*$/), z.string()).optional();
const content = z.looseObject({
  metadata: z.looseObject({ name: objectName }),
  data: keys,
  binaryData: keys,
  stringData: keys,
});

export const noManifests = (): Manifests => ({
  jobs: [],
  drafts: [],
  files: [],
  jobFiles: [],
  configMaps: new Map(),
  secrets: new Map(),
});

/** Adds a valid job, ConfigMap or Secret to `manifests`, and passes over other kinds. Returns the mistakes found. */
function addDocument(manifests: Manifests, { value, locate, explain }: Parsed): string[] {
  const head = validate(typed, isMap(value) ? { apiVersion: value.apiVersion, kind: value.kind } : value);
  if (head.problems) return explain(head.problems);
  const { apiVersion, kind } = head.value;
  if (kind === KIND || apiVersion.startsWith(GROUP)) {
    holdTo('job', Buffer.byteLength(JSON.stringify(value)), () => locate([]));
    const job = validate(resourceSchema, value);
    if (job.problems) return explain(job.problems);
    manifests.jobs.push(job.value);
    manifests.drafts.push(value);
  } else if (kind === 'ConfigMap' || kind === 'Secret') {
    const object = validate(content, value);
    if (object.problems) return explain(object.problems);
    const { metadata, data, binaryData, stringData } = object.value;
    if (kind === 'Secret') manifests.secrets.set(metadata.name, { data: stringData, binaryData: data });
    else manifests.configMaps.set(metadata.name, { data, binaryData });
  }
  return [];
}

/** Throws a UsageError that lists the mistakes in all of the texts. */
export function manifestsIn(texts: Text[], budget = new InputBudget()): Manifests {
  const manifests = noManifests();
  const mistakes: string[] = [];
  for (const text of texts) {
    const jobsBefore = manifests.jobs.length;
    for (const document of parseDocuments(text, budget))
      if (mistakes.length < MAX_PROBLEMS) mistakes.push(...addDocument(manifests, document));
    if (!text.file) continue;
    manifests.files.push(text.file);
    if (manifests.jobs.length > jobsBefore) manifests.jobFiles.push(text.file);
  }
  if (mistakes.length >= MAX_PROBLEMS) mistakes.push('There may be more mistakes than these.');
  if (mistakes.length > 0) throw new UsageError([...new Set(mistakes)].join('\n'));
  return manifests;
}

export async function readManifests(files: string[]): Promise<Manifests> {
  const budget = new InputBudget();
  const manifests = manifestsIn(await readTexts(files, budget), budget);
  if (manifests.jobs.length === 0) throw new UsageError(`${files.join(', ')}: there is no document with kind: ${KIND}`);
  return manifests;
}
