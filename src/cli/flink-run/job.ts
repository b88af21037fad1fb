// The job that `run` and `submit` are given: by Flink's flags, by a manifest, or by flags laid over a manifest.
import { API_VERSION, KIND } from '../../api/identity.js';
import { isMap } from '../../values/json.js';
import { manifestSchema, type Manifest } from '../../api/resource.js';
import { describeProblem, validate } from '../../api/schema/validate.js';
import { UsageError } from '../errors.js';
import { noManifests, readManifests, type Manifests } from '../manifests.js';
import { variablesSecret, type VariablesSecret } from './env-file.js';
import type { FlinkCommand } from './flags.js';
import { translateLocally, type Destination, type LocalTranslation, type ProjectOptions } from './local-job.js';
import { programOfManifest } from './manifest-program.js';
import { jobNameOf, pruned, type Draft } from './translate.js';

const PROGRAM_FIELDS = ['script', 'module', 'sql', 'entryClass'];

export interface JobOptions extends ProjectOptions {
  filename?: string[];
  name?: string;
  image?: string;
  singlePod?: boolean;
  extra?: string[];
  group?: string[];
}

export interface DraftManifest {
  apiVersion: string;
  kind: typeof KIND;
  metadata: { name: string; namespace?: string; [field: string]: unknown };
  spec: Draft;
}

export interface GivenJob {
  /** The manifest as short as it was given, without defaults. */
  draft: DraftManifest;
  /** Whether the user gave the name. */
  named: boolean;
  manifests: Manifests;
  /** The Secret that holds the variables of --env-file. */
  secret?: VariablesSecret;
  local: Pick<LocalTranslation, 'project' | 'requirements'>;
}

/** Lays the flags' fields over a manifest's spec, two levels deep. A program in the flags replaces the manifest's. */
function overlay(base: Draft, flags: Draft, hasProgram: boolean): Draft {
  const job = Object.entries(base.job ?? {}).filter(([key]) => !hasProgram || !PROGRAM_FIELDS.includes(key));
  const merged: Draft = { ...base, job: Object.fromEntries(job) };
  for (const [key, value] of Object.entries(flags))
    merged[key] = isMap(value) && isMap(merged[key]) ? { ...merged[key], ...value } : value;
  return merged;
}

/** Adds --extra and --group to the requirements, whether those come from a flag, the project or the manifest. */
function withChoices(spec: Draft, { extra: extras, group: groups }: JobOptions): Draft {
  if (!extras && !groups) return spec;
  const python = spec.python as { requirements?: Draft } | undefined;
  if (!python?.requirements?.file)
    throw new UsageError('--extra and --group need a pyproject.toml or a lock file. Name it with -pyreq.');
  const requirements = pruned({ ...python.requirements, ...pruned({ extras, groups }), optional: undefined });
  return { ...spec, python: { ...python, requirements } };
}

/** The name comes from --name, or else from one of Flink's options, the manifest or the program, in that order. */
function nameOf(command: FlinkCommand, options: JobOptions, base?: DraftManifest): { name: string; named: boolean } {
  const { name, named } = jobNameOf(command, process.cwd());
  return {
    name: options.name ?? (base && !named ? base.metadata.name : name),
    named: named || !!base || !!options.name,
  };
}

/** Reads the files of -f. `base` is the one job in them, which the flags are laid over. */
async function readBase({ filename }: JobOptions): Promise<{ manifests: Manifests; base?: DraftManifest }> {
  const manifests = filename ? await readManifests(filename) : noManifests();
  const [base, ...others] = manifests.drafts as DraftManifest[];
  if (others.length > 0)
    throw new UsageError(`There are ${manifests.jobs.length} PyFlinkJobs here. Run one at a time.`);
  return { manifests, base };
}

const namesProgram = ({ script, module, entryClass }: FlinkCommand): boolean => !!(script ?? module ?? entryClass);

/** Whether the flags bring a program, or files among which a manifest's program may be. */
const bringsCode = (command: FlinkCommand, { project }: JobOptions): boolean =>
  namesProgram(command) ||
  project !== undefined ||
  Object.keys(command.options).some((key) => /^python\.(files|archives)$|^yarn\.ship-/.test(key));

export async function givenJob(command: FlinkCommand, options: JobOptions, where: Destination): Promise<GivenJob> {
  const hasProgram = namesProgram(command);
  if (!hasProgram && !options.filename)
    throw new UsageError(
      'Name the program with -py FILE, -pym MODULE, --sql FILE or -c CLASS, or a manifest with -f FILE.',
    );
  const { manifests, base } = await readBase(options);
  const { name, named } = nameOf(command, options, base);
  const program = bringsCode(command, options) ? undefined : programOfManifest(manifests);
  const { namespace, spec, ...local } = await translateLocally(command, options, { spec: base?.spec, program }, where);
  const flags = {
    ...(options.image && { image: options.image }),
    ...(options.singlePod && { singlePod: {} }),
    ...spec,
  };
  const metadata = { ...base?.metadata, name, namespace: namespace ?? base?.metadata.namespace };
  const merged = withChoices(base ? overlay(base.spec, flags, hasProgram) : flags, options);
  const secret = options.envFile && variablesSecret(name, options.envFile, where.env);
  if (secret)
    merged.envFrom = [...((merged.envFrom as object[] | undefined) ?? []), { secretRef: { name: secret.name } }];
  return { draft: { apiVersion: API_VERSION, kind: KIND, metadata, spec: merged }, secret, local, named, manifests };
}

export function checked(draft: DraftManifest): Manifest {
  const { value, problems } = validate(manifestSchema, draft);
  if (problems) throw new UsageError(problems.map((each) => `These flags give ${describeProblem(each)}`).join('\n'));
  return value;
}
