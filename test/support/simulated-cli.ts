// pyflinkctl in this process, against the simulation's cluster and the real operator, behind an API server on loopback.
// Import this before anything of src/cli, whose sleep it replaces.
import type { IncomingMessage } from 'node:http';
import path from 'node:path';
import { Writable } from 'node:stream';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, vi } from 'vitest';
import { KIND } from '../../src/api/identity.js';
import { specSchema } from '../../src/api/spec/spec.js';
import { runCli } from '../../src/cli/main.js';
import { Terminal } from '../../src/cli/terminal.js';
import { ApiError } from '../../src/kube/client.js';
import { KINDS, type Kind } from '../../src/kube/kinds.js';
import { isMap, mergePatched, sameJson } from '../../src/values/json.js';
import { NAMESPACE, type Draft, type Stored } from '../simulation/api-server.js';
import { soundSpec } from '../simulation/random-history.js';
import { World } from '../simulation/world.js';
import { scratch, writeFiles } from './scratch.js';
import { listen } from './web-server.js';

const clock = vi.hoisted(() => ({ step: () => Promise.resolve() }));

// The simulation takes a step whenever the command would sleep, so the command sees every status and waits for none.
vi.mock('node:timers/promises', async (original) => ({
  ...(await original<object>()),
  setTimeout: () => clock.step(),
}));

interface ManagedFields {
  operation: string;
  fieldsV1: { 'f:spec': { 'f:job': object } };
}

/** The patch that takes out what `earlier` has set and `later` does not. */
function removals(earlier: unknown, later: unknown): unknown {
  if (!isMap(earlier)) return later ?? null;
  const next = isMap(later) ? later : undefined;
  if (!next) return later ?? null;
  return Object.fromEntries(Object.entries(earlier).map(([key, value]) => [key, removals(value, next[key])]));
}

export class SimulatedCli {
  readonly world = new World(1, soundSpec);
  readonly requests: string[] = [];
  /** The requests that have changed something. */
  readonly writes: string[] = [];
  /** The fields of spec.job that the CRD lacks, as that of an earlier release does. */
  unknownFields: string[] = [];
  /** Changes the status as the command reads it. */
  seenAs = (status: object) => status;
  private readonly applied = new Map<string, Draft>();
  private readonly uid = this.world.resource?.metadata.uid;
  private kubeconfig = '';

  private constructor(readonly folder: string) {}

  /** The cluster has no job yet. Commands run in `folder`. */
  static async start(folder: string) {
    const cli = new SimulatedCli(folder);
    const { world } = cli;
    if (world.resource) world.api.erase(world.resource);
    const { url } = await listen((request, response) =>
      cli.answer(request).then(
        (body) => response.end(JSON.stringify(body)),
        (error: unknown) => response.writeHead(error instanceof ApiError ? error.status : 500).end(String(error)),
      ),
    );
    const config = JSON.stringify({
      'current-context': 'a',
      contexts: [{ name: 'a', context: { cluster: 'a', user: 'a', namespace: NAMESPACE } }],
      clusters: [{ name: 'a', cluster: { server: url, 'insecure-skip-tls-verify': true } }],
      users: [{ name: 'a', user: {} }],
    });
    cli.kubeconfig = path.join(scratch({ config }), 'config');
    const before = process.cwd();
    process.chdir(folder);
    // Each zip has a temporary folder, which a listener removes when the process ends.
    vi.stubEnv('TMPDIR', scratch());
    process.setMaxListeners(0);
    clock.step = () => world.step();
    onTestFinished(() => {
      process.chdir(before);
      vi.unstubAllEnvs();
      world.close();
    });
    return cli;
  }

  write(files: Parameters<typeof writeFiles>[1]) {
    writeFiles(this.folder, files);
  }

  /** `words` are the arguments, with spaces between them. */
  async run(words: string) {
    const output = { stdout: '', stderr: '' };
    const stream = (name: keyof typeof output) =>
      new Writable({
        write(chunk: Buffer, _, done) {
          output[name] += chunk.toString();
          done();
        },
      });
    const env = { ...process.env, KUBECONFIG: this.kubeconfig };
    const terminal = new Terminal(stream('stdout'), stream('stderr'), env);
    return { exitCode: await runCli(words.split(' '), { env, terminal, tool: '' }), ...output };
  }

  /** Runs a command that must end with this exit code. */
  async exits(code: number, words: string) {
    const result = await this.run(words);
    expect(result.exitCode, result.stdout + result.stderr).toBe(code);
    return result;
  }

  private async answer(request: IncomingMessage) {
    const { api } = this.world;
    const { pathname, searchParams } = new URL(request.url ?? '', 'http://host');
    const [plural, name] = pathname.split(`/${NAMESPACE}/`)[1]?.split('/') ?? [];
    const kind = (Object.keys(KINDS) as Kind[]).find((each) => KINDS[each].plural === plural) ?? 'Event';
    this.requests.push(`${request.method ?? ''} ${kind} ${name ?? '*'}`);
    if (!name) {
      const [key = '', value] = searchParams.get('labelSelector')?.split('=') ?? [];
      return { items: api.all(kind).filter(({ metadata }) => metadata.labels?.[key] === value) };
    }
    const found = api.find(kind, name);
    if (request.method === 'GET') {
      if (!found) throw new ApiError(404, `"${name}" not found`);
      return { ...found, status: found.status && this.seenAs(found.status) };
    }
    const isDry = searchParams.has('dryRun');
    if (!isDry) this.writes.push(`${request.method ?? ''} ${kind} ${name}`);
    if (request.method === 'DELETE') {
      if (found) api.delete(found);
      return {};
    }
    const body = (await json(request)) as Draft;
    const { managedFields } = body.metadata as { managedFields?: ManagedFields[] };
    if (managedFields) return this.takeOver(pathname, managedFields);
    const isApply = request.headers['content-type'] === 'application/apply-patch+yaml';
    const kept = isApply && found ? mergePatched(found, removals(this.applied.get(pathname) ?? {}, body)) : found;
    const merged = JSON.parse(JSON.stringify(mergePatched(kept, body))) as Stored;
    const object = kind === KIND ? this.admitted(merged, found, isApply) : merged;
    if (isDry) return object;
    if (isApply) this.applied.set(pathname, body);
    if (object.metadata.generation !== found?.metadata.generation) this.world.ledger.lastEdit = this.world.now();
    return api.put(object);
  }

  /** Of the fields' managers, this knows only what `submit` has applied, or has claimed. */
  private takeOver(pathname: string, entries: ManagedFields[]) {
    const claimed = Object.keys(
      entries.find(({ operation }) => operation === 'Apply')?.fieldsV1['f:spec']['f:job'] ?? {},
    );
    const job = Object.fromEntries(claimed.map((field) => [field.slice('f:'.length), true]));
    this.applied.set(pathname, mergePatched(this.applied.get(pathname), { spec: { job } }) as Draft);
    return {};
  }

  /** What the CRD makes of a job. An apply fails on a field that it lacks, and a patch drops that field. */
  private admitted(job: Stored, found: Stored | undefined, isApply: boolean): Stored {
    const unknown = this.unknownFields.find((field) => field in (job.spec?.job as object));
    if (unknown && isApply)
      throw new ApiError(
        500,
        `failed to create typed patch object: .spec.job.${unknown}: field not declared in schema`,
      );
    const parsed = specSchema.parse(job.spec);
    const known = Object.entries(parsed.job).filter(([field]) => !this.unknownFields.includes(field));
    const spec = { ...parsed, job: Object.fromEntries(known) };
    const generation = (found?.metadata.generation ?? 0) + (sameJson(spec, found?.spec) ? 0 : 1);
    return { ...job, metadata: { ...job.metadata, uid: this.uid ?? '', generation }, spec };
  }
}

/** Submits the simulation's one job. Its first argument says how its program behaves. */
export const jobFlags = (code = 'sound', flags = '') =>
  `--name job --storage s3://bucket ${flags}${flags && ' '}-py main.py ${code}`;
