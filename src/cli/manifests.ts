// Reads manifest files, and says where in them a mistake is.
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseAllDocuments, type Document } from 'yaml';
import { z } from 'zod';
import { codeOf, messageOf } from '../api/failure.js';
import { GROUP, KIND } from '../api/identity.js';
import { resourceSchema, type Manifest } from '../api/resource.js';
import type { ConfigMapContent } from '../api/revision.js';
import { objectName } from '../api/source.js';
import { decodeText } from '../api/text.js';
import { describeProblem, validate, type FieldPath } from '../api/validate.js';
import { isFolder } from '../dependencies/file-tree.js';
import { UsageError } from './errors.js';

export interface Manifests {
  jobs: Manifest[];
  configMaps: Map<string, ConfigMapContent>;
  /** In the shape of a ConfigMap: stringData as data, and data as binaryData. */
  secrets: Map<string, ConfigMapContent>;
}

const keys = z.record(z.string().regex(/^\.?[-\w][-.\w]*$/), z.string()).optional();
const content = z.looseObject({
  metadata: z.looseObject({ name: objectName }),
  data: keys,
  binaryData: keys,
  stringData: keys,
});

interface Parsed {
  value: unknown;
  /** The file and line of a field, or of its nearest parent that is there. */
  locate: (field: FieldPath) => string;
}

function offsetOf(document: Document, field: FieldPath): number {
  let node: unknown = document.contents;
  let offset = isNode(node) ? (node.range?.[0] ?? 0) : 0;
  for (const step of field) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const marker: unknown = isSeq(node) ? node.get(step, true) : pair?.key;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
    node = pair ? pair.value : marker;
  }
  return offset;
}

function parse(name: string, bytes: Buffer): Parsed[] {
  const { text, damagedLine } = decodeText(bytes);
  if (damagedLine)
    throw new UsageError(`${name}:${damagedLine}: this line is not UTF-8 or UTF-16. Save the file as UTF-8.`);
  const lineCounter = new LineCounter();
  const at = (offset: number): string => `${name}:${lineCounter.linePos(offset).line}`;
  // kubectl reads YAML 1.1, where `yes` is a boolean, but it leaves dates and times as text.
  const customTags = (tags: { tag?: string; format?: string }[]): never[] =>
    tags.filter(({ tag = '', format }) => !tag.endsWith(':timestamp') && format !== 'TIME') as never[];
  return parseAllDocuments(text, {
    lineCounter,
    prettyErrors: false,
    version: '1.1',
    customTags: customTags as never,
  }).flatMap((document) => {
    const [error] = document.errors;
    if (error) throw new UsageError(`${at(error.pos[0])}: this is not valid YAML: ${error.message}`);
    const locate = (field: FieldPath): string => at(offsetOf(document, field));
    let value: unknown;
    try {
      value = document.toJS();
    } catch (unresolved) {
      throw new UsageError(`${locate([])}: this is not valid YAML: ${messageOf(unresolved)}`);
    }
    const list = z.object({ kind: z.literal('List'), items: z.array(z.unknown()) }).safeParse(value).data;
    if (!list) return value === null ? [] : [{ value, locate }];
    return list.items.map((item, index) => ({ value: item, locate: (field) => locate(['items', index, ...field]) }));
  });
}

async function read(file: string): Promise<Parsed[]> {
  if (file === '-') return parse('stdin', await buffer(process.stdin));
  const files = isFolder(file)
    ? readdirSync(file)
        .filter((name) => /\.(ya?ml|json)$/.test(name))
        .map((name) => path.join(file, name))
    : [file];
  return files.flatMap((each) => {
    try {
      return parse(each, readFileSync(each));
    } catch (error) {
      if (error instanceof UsageError) throw error;
      throw new UsageError(`${each}: ${codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error)}`);
    }
  });
}

/** Documents of other kinds are passed over. Throws with every mistake in the rest. */
export async function readManifests(files: string[]): Promise<Manifests> {
  const manifests: Manifests = { jobs: [], configMaps: new Map(), secrets: new Map() };
  const mistakes: string[] = [];
  for (const { value, locate } of (await Promise.all(files.map(read))).flat()) {
    const checked = <Schema extends z.ZodType>(schema: Schema): z.output<Schema> | undefined => {
      const result = validate(schema, value);
      mistakes.push(
        ...(result.problems ?? []).map((problem) => `${locate(problem.path)}: ${describeProblem(problem)}`),
      );
      return result.value;
    };
    const { apiVersion = '', kind } = checked(z.object({ apiVersion: z.string(), kind: z.string() })) ?? {};
    if (kind === KIND || apiVersion.startsWith(GROUP)) {
      const job = checked(resourceSchema);
      if (job) manifests.jobs.push(job);
    } else if (kind === 'ConfigMap' || kind === 'Secret') {
      const { metadata, data, binaryData, stringData } = checked(content) ?? {};
      if (metadata && kind === 'Secret') manifests.secrets.set(metadata.name, { data: stringData, binaryData: data });
      else if (metadata) manifests.configMaps.set(metadata.name, { data, binaryData });
    }
  }
  if (mistakes.length > 0) throw new UsageError(mistakes.join('\n'));
  if (manifests.jobs.length === 0) throw new UsageError(`${files.join(', ')}: there is no document with kind: ${KIND}`);
  return manifests;
}
