// The lock: what a revision resolved to. Its JSON form is stored in the cluster, and holds no credential.
import { z } from 'zod';
import { relianceSchema } from '../api/status/reliance.js';
import { runtimeSchema } from '../api/status/status.js';
import { keptFilesSchema } from './kept.js';

const artifact = z.object({
  field: z.string(),
  origin: z.string(),
  /** Absent for what comes from a Secret, which may be rotated, and whose hash would let a reader test guesses. */
  sha256: z.string().optional(),
  /** Earlier releases locked a Secret's content by this digest. Nothing is held to it. */
  scrypt: z.string().optional(),
  commit: z.string().optional(),
  /** The version under which a Maven repository stores the snapshot that was taken. */
  build: z.string().optional(),
  /** Set for a file of python.files that is unpacked for the code in it, though its name is not an archive's. */
  unpacked: z.boolean().optional(),
});

const lockedPackage = z.object({
  name: z.string(),
  version: z.string(),
  /** Where pip found it. */
  url: z.string(),
  /** Whether the package is installed from `url`. Otherwise pip asks the index again, whose links may expire. */
  direct: z.boolean().optional(),
  sha256: z.string().optional(),
  /** The options that pip gets when it builds this package, such as --config-settings=KEY=VALUE. */
  buildOptions: z.array(z.string()).optional(),
});

const environment = z.object({
  /** A digest of the packages that the interpreter came with. */
  base: z.string(),
  /** The packages that are installed on top of the interpreter's own. */
  packages: z.array(lockedPackage),
});

const resolved = z.object({
  /** A digest of the requirements, and of all else that decided an environment's packages. */
  question: z.string(),
  /** What the job was told about them. */
  conflict: z.string().optional(),
  warnings: z.array(z.string()).optional(),
});

const condaPackage = z.object({ name: z.string(), version: z.string(), url: z.string(), sha256: z.string() });

const conda = z.object({
  /** A digest of all that the solver was asked. Absent if the job has a lock of its own. */
  question: z.string().optional(),
  /** In the order in which they are installed. */
  packages: z.array(condaPackage),
});

const image = z.object({
  /** The image's name and digest, as the prepare pod's node reported them. */
  id: z.string().optional(),
  /** What pods run in place of the tag. Absent for an image that came from no registry. */
  reference: z.string().optional(),
  /** As in the label kubernetes.io/arch. */
  architecture: z.string().optional(),
});

export const lockSchema = z.object({
  format: z.literal(1),
  runtime: runtimeSchema,
  /** Added by the operator, which learns it from the prepare pod's status. */
  image: image.optional(),
  artifacts: z.array(artifact),
  /** Present when the interpreter comes from conda. */
  conda: conda.optional(),
  worker: environment,
  /** Set when optional requirements could not be installed. */
  withoutRequirements: z.literal(true).optional(),
  /** The modules that are imported from the interpreter, even though the job has files with the same names. */
  shieldedModules: z.array(z.string()).optional(),
  /** Present when the driver has an interpreter of its own. */
  driver: environment.optional(),
  /** The environments whose packages the next revision may take, if it asks the same question. */
  resolved: z.object({ worker: resolved.optional(), driver: resolved.optional() }).optional(),
  /** The JARs in the image's opt/ that are enabled as plugins. If no plugin serves s3://, Presto's is enabled too. */
  builtInPlugins: z.array(z.string()).optional(),
  /** The file names of the JARs that are also put on Flink's own class path: some of spec.jars, or PyFlink's JAR. */
  jarsInLibs: z.array(z.string()).optional(),
  /** The copies of sources and packages in the job's storage, and the folder that holds them. */
  kept: z.object({ url: z.string(), files: keptFilesSchema }).optional(),
  /** What is not kept. Absent from the locks of earlier releases, which kept nothing. */
  reliances: z.array(relianceSchema).optional(),
});

export type Lock = z.output<typeof lockSchema>;
export type LockedImage = z.output<typeof image>;
export type LockedArtifact = z.output<typeof artifact>;
export type LockedPackage = z.output<typeof lockedPackage>;
export type LockedEnvironment = z.output<typeof environment>;
export type CondaPackage = z.output<typeof condaPackage>;
export type LockedConda = z.output<typeof conda>;
export type Resolved = z.output<typeof resolved>;
export type Side = 'worker' | 'driver';

/** An image's repository, without its tag, its digest, or the prefixes that a node adds to Docker Hub's names. */
const repositoryOf = (name: string): string =>
  name.replace(/^(docker-pullable:\/\/)?((index\.)?docker\.io\/)?(library\/)?/, '').replace(/(:[^/@:]+)?(@.*)?$/, '');

/**
 * Pins the job's image, `name`, to the digest that a node reported. If the node knows the image under another
 * repository or under none, it is not pinned, since other nodes could not pull it by that digest.
 */
export function lockedImage(name: string, { id = '', architecture }: LockedImage): LockedImage {
  const digest = repositoryOf(id) === repositoryOf(name) ? /@sha256:\w+$/.exec(id)?.[0] : undefined;
  const reference = digest && !name.includes('@') ? `${name}${digest}` : undefined;
  return { id: id || undefined, reference, architecture };
}

/** The commit of the job's code, if that is a git source. A model from Hugging Face has a commit too. */
export const commitOfCode = ({ artifacts }: Lock): string | undefined =>
  artifacts.find(
    ({ field, origin, commit }) =>
      commit && !origin.startsWith('hf:') && /^spec\.python\.(project$|files\[)/.test(field),
  )?.commit;

export const formatLock = (lock: Lock): string => `${JSON.stringify(lock, undefined, 2)}\n`;
