// Fetches a model, or a file or folder of one, from the Hugging Face Hub or a mirror of it.
import fs from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { JobError } from '../../api/status/failure.js';
import { hashFile } from '../../system/file-tree.js';
import { parseJson } from '../../values/json.js';
import { listed } from '../../values/suggest.js';
import { failedFor, inside, lastSegment, lockMismatch, mendable, notFound, parseUrl, unescaped } from './download.js';
import type { Arrival, SourceRequest } from './download.js';
import { HttpClient } from './http-client.js';

const HUB = 'https://huggingface.co';
/** A revision ends at the next slash, except for the Hub's own references, such as refs/pr/7. */
const ADDRESS = /^hf:\/\/(\w[-.\w]*\/\w[-.\w]*)(?:@(refs\/(?:pr|convert)\/[^/]+|[^/]+))?(?:\/(.*?)\/*)?$/;
const COMMIT = /^[0-9a-f]{40}$/;
const GIVE_TOKEN = 'give it a secretRef whose HF_TOKEN may read the model';

const revisionSchema = z.object({ sha: z.string().regex(COMMIT) });
const entrySchema = z.object({
  type: z.string(),
  path: z.string(),
  size: z.number().optional(),
  /** For a large file. `oid` is its SHA-256. */
  lfs: z.object({ oid: z.string() }).nullish(),
});

type Entry = z.output<typeof entrySchema>;

function parseAddress(url: string): { model: string; revision: string; path: string } {
  const [, model, revision = 'main', path = ''] = ADDRESS.exec(url) ?? [];
  if (!model) throw new JobError('InvalidSpec', 'it names no model. Write hf://ORG/MODEL[@REVISION][/PATH].');
  if (/^(datasets|spaces)\//.test(model))
    throw new JobError('InvalidSpec', "hf:// fetches only models. Name a data set's file by its https:// URL.");
  return { model, revision: unescaped(revision), path };
}

/** The Secret comes first. The job's own HF_TOKEN is for the job's own hub, so it goes to no other that a Secret names. */
function hubOf({ credentials: secret, context: { env } }: SourceRequest): { hub: URL; token?: string } {
  const asFolder = (endpoint: string): URL => parseUrl(endpoint.replace(/\/*$/, '/'));
  const usual = asFolder([env.HF_ENDPOINT].find(Boolean) ?? HUB);
  const hub = secret.HF_ENDPOINT ? asFolder(secret.HF_ENDPOINT) : usual;
  const token = secret.HF_TOKEN ?? secret.token ?? (hub.origin === usual.origin ? env.HF_TOKEN?.trim() : undefined);
  return { hub, token };
}

/** Explains the refusals that are the Hub's own. Any other is left to the rules for every web server. */
function explainHub({ statusCode, headers }: IncomingMessage, hasToken: boolean): JobError | undefined {
  const code = headers['x-error-code'];
  if (code === 'GatedRepo') return mendable(`the model is gated. Accept its terms on its page, and ${GIVE_TOKEN}.`);
  if (code === 'RevisionNotFound') return notFound('the model has no such branch, tag or commit');
  if (statusCode === 404 && code === 'RepoNotFound') return notFound('there is no such model that its token may see');
  if ((statusCode !== 401 && statusCode !== 403) || headers['retry-after']) return undefined;
  // Without a token, the Hub answers alike for a model that is private and for one that does not exist.
  const cause = hasToken ? 'its token was refused' : 'the model is private, or does not exist';
  return mendable(`${cause} (HTTP ${statusCode}). Check the model's name, or ${GIVE_TOKEN}.`);
}

function answerOf<T>(schema: z.ZodType<T>, text: string, { host }: URL): T {
  const answer = parseJson(schema, text);
  if (answer) return answer;
  throw new JobError('SourceNotFound', `${host} does not answer as the Hugging Face Hub does. Check HF_ENDPOINT.`);
}

async function filesAt(client: HttpClient, tree: URL, { budget }: SourceRequest): Promise<Entry[]> {
  const files: Entry[] = [];
  let entries = 0;
  for (let query: string | undefined = '?recursive=true'; query;) {
    const { text, headers } = await client.page(new URL(query, tree));
    const page = answerOf(z.array(entrySchema), text, tree);
    budget.expect('entries', (entries += Math.max(page.length, 1)));
    files.push(...page.filter(({ type }) => type === 'file'));
    // A mirror may pass on the Hub's own link to the next page, so only the link's query is taken.
    query = /<[^>?]*(\?[^>]*)>; *rel="next"/.exec(String(headers.link))?.[1];
  }
  return files;
}

function verify({ path, size, lfs }: Entry, file: string): void {
  const hasSize = size === undefined || fs.statSync(file).size === size;
  if (hasSize && (!lfs || hashFile(file) === lfs.oid)) return;
  const message = `its ${path} is not the file that the model's commit lists. If HF_ENDPOINT names a mirror, have that mended.`;
  throw new JobError('ChecksumMismatch', message, { transient: true });
}

/** The one file that `path` names, or else all files under it. */
function chosenFrom(files: Entry[], path: string): Entry[] {
  const chosen = files.filter((file) => path === '' || `${file.path}/`.startsWith(`${path}/`));
  if (chosen.length > 0) return chosen;
  const names = files.map((file) => file.path);
  throw notFound(names.length > 0 ? `the model has no ${path}, but ${listed(names, 12)}` : 'the model has no files');
}

export async function fetchModel(url: string, request: SourceRequest): Promise<Arrival> {
  const { destination, budget, locked, credentials } = request;
  const { model, revision, path } = parseAddress(url);
  const { hub, token } = hubOf(request);
  request.context.redactor.learn(token ?? '');
  const asking = { ...request, credentials: { token, 'ca.crt': credentials['ca.crt'] }, corrects: () => true };
  const client = new HttpClient(hub, asking, (response) => explainHub(response, !!token));
  const at = (...steps: string[]): URL => new URL(steps.join('/'), hub);

  async function resolve(): Promise<string> {
    if (COMMIT.test(revision)) return revision;
    const text = await client.text(at('api/models', model, 'revision', encodeURIComponent(revision)));
    return answerOf(revisionSchema, text, hub).sha;
  }

  const commit = locked?.commit ?? (await resolve());
  const files = await filesAt(client, at('api/models', model, 'tree', commit), request).catch((error: unknown) => {
    const isGone = locked?.commit && failedFor(error, 'SourceNotFound');
    throw isGone ? lockMismatch(`the locked commit ${commit} is no longer on ${hub.host}`) : error;
  });
  const chosen = chosenFrom(files, path);
  budget.expect(
    'downloadBytes',
    chosen.reduce((sum, { size = 0 }) => sum + size, 0),
  );
  for (const entry of chosen) {
    const file = entry.path === path ? destination : inside(destination, entry.path.slice(path ? path.length + 1 : 0));
    await client.save(at(model, 'resolve', commit, ...entry.path.split('/').map(encodeURIComponent)), file);
    verify(entry, file);
  }
  return { name: lastSegment(path || model), commit };
}
