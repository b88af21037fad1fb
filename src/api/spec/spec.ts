import { z } from 'zod';
import { ingressSchema } from './ingress.js';
import { envFromSource, envVar, podTemplate, resources } from './pod-fields.js';
import { autoscalerPolicy, jobPolicy, stateUrl, storagePolicy } from './policy.js';
import { avoids, exactlyOneOf, matches, needs, withRules, type ValidationRule } from '../schema/rules.js';
import { flinkConfiguration, keysOwnedByStorage, logConfiguration } from './settings.js';
import { archiveSource, httpUrl, objectName, projectSource, secretRef, sourceOrPath } from './source.js';

export const LEAST_MEMORY = { jobmanager: '768Mi', taskmanager: '1Gi', singlePod: '768Mi' };

const path = z.string().min(1).max(1024);
const dottedName = (message: string): z.ZodString =>
  withRules(z.string().max(255), matches(/^[^\s./\\]+(\.[^\s./\\]+)*$/, message));

const job = withRules(
  z.strictObject({
    script: withRules(path, matches(/\.py$/, 'must be a .py file; for a module, use module'))
      .describe('The Python file to run, as -py. A relative path is looked up in python.project and files.')
      .optional(),
    module: dottedName('must be a module name, such as pkg.main; for a file, use script')
      .describe('The Python module to run, as -pym.')
      .optional(),
    sql: withRules(path, avoids(/[;\n]/, 'must be the path of a SQL file; put the statements in python.files'))
      .describe('The SQL file to run, which may create functions with LANGUAGE PYTHON. Looked up as script is.')
      .optional(),
    entryClass: dottedName('must be a Java class name, such as com.example.Main')
      .describe('The Java class to run, from jars. It may use Python UDFs.')
      .optional(),
    args: z.array(z.string()).describe('The arguments of the program, which receives exactly these.').optional(),
    ...jobPolicy,
  }),
  exactlyOneOf(['script', 'module', 'sql', 'entryClass']),
  needs('savepointRedeployNonce', 'initialSavepointPath', 'savepointRedeployNonce needs initialSavepointPath'),
);

const packageNames = z
  .array(
    withRules(z.string().max(100), matches(/^[A-Za-z0-9][-.\w]*$/, 'must be a name of letters, digits, -, _ and .')),
  )
  .max(32);

const requirements = z.strictObject({
  packages: z
    .array(z.string().min(1).max(2048))
    .describe('Lines of a requirements file, such as mpmath==1.1.0.')
    .optional(),
  file: sourceOrPath
    .describe(
      'A requirements file, as -pyreq, or a pyproject.toml, uv.lock, poetry.lock, pylock.toml, Pipfile.lock, environment.yml, conda-lock file or pixi.lock.',
    )
    .optional(),
  conda: z
    .array(withRules(z.string().max(200), matches(/^\w[^/@]*$/, 'must be a conda package, such as gdal or gdal=3.10')))
    .max(100)
    .describe(
      "Packages from conda-forge, such as gdal or a system library. The job's Python then comes from there too.",
    )
    .optional(),
  extras: packageNames.describe("The project's extras to install too. Default: none.").optional(),
  groups: packageNames.describe("The project's dependency groups to install too. Default: none.").optional(),
  optional: z
    .boolean()
    .describe('Whether the job may run without them, if they cannot be installed and its code imports none of them.')
    .optional(),
  cacheDir: sourceOrPath
    .describe('A folder or archive of wheels or source packages, as -pyreq file#dir. With it, pip uses no index.')
    .optional(),
  indexUrl: httpUrl.describe("The package index. Default: the platform's, or pip's own.").optional(),
  extraIndexUrls: z.array(httpUrl).max(16).describe('Further indexes.').optional(),
  secretRef: secretRef
    .describe('The credentials for the indexes (username and password, or token), and ca.crt for a custom CA.')
    .optional(),
});

const python = z.strictObject({
  project: projectSource
    .describe("The job's folder. It is the working directory of the driver and the workers, and is importable.")
    .optional(),
  files: z
    .array(sourceOrPath)
    .max(200)
    .describe('Code, as -pyfs: importable by the driver and by every worker. Archives are unpacked.')
    .optional(),
  archives: z
    .array(archiveSource)
    .max(32)
    .describe('Archives, as -pyarch: unpacked so that open("target/x") works in the driver and in UDFs.')
    .optional(),
  requirements: requirements.describe('Packages to install for the driver and the workers.').optional(),
  version: withRules(z.string().max(8), matches(/^3\.[0-9]+$/, 'must be a minor version in quotes, such as "3.12"'))
    .describe(
      "The Python to run on, from conda-forge if the image has another. Default: the image's, unless the project rules that out.",
    )
    .optional(),
  executable: path
    .describe("The workers' interpreter, as -pyexec: absolute, or relative into an archive. Default: detected.")
    .optional(),
  clientExecutable: path.describe("The driver's interpreter, as -pyclientexec. Default: executable.").optional(),
  executionMode: z
    .enum(['process', 'thread'])
    .describe("Whether UDFs run in worker processes or inside the TaskManager's JVM.")
    .default('process'),
  warmWorkers: z
    .boolean()
    .describe('Whether workers are forked from a process that has imported their libraries ahead.')
    .default(true),
  preload: z
    .array(dottedName('must be a module name, such as sklearn.linear_model'))
    .max(100)
    .describe("The modules to import ahead for warm workers; [] for PyFlink's alone. Default: the job's own imports.")
    .optional(),
  skipFailedRecords: z
    .strictObject({
      perHour: z
        .int()
        .min(1)
        .max(10_000)
        .describe('How many records each task may set aside in an hour. One more fails the job.'),
    })
    .describe("Sets a record on which a function raises aside in the job's storage, and goes on. Default: fail.")
    .optional(),
});

const storage = z.strictObject({
  url: stateUrl
    .describe(
      "The root, which jobs may share: s3://..., or file://... on a volume that every pod mounts. Default: the platform's.",
    )
    .optional(),
  id: withRules(
    z.string().max(63),
    matches(
      /^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$/,
      'must be a name of lower-case letters, digits, - and ., such as orders',
    ),
  )
    .describe('Names the state, so that a job which is deleted and applied again goes on from it.')
    .optional(),
  keepDependencies: z
    .boolean()
    .describe(
      "Whether a revision's sources and packages are also kept here, so that new pods need no other server. Default: true.",
    )
    .optional(),
  ...storagePolicy,
});

const jobManager = z.strictObject({
  replicas: z.int().min(1).max(5).describe('All but one are standbys, which need storage.').default(1),
  resources: resources(LEAST_MEMORY.jobmanager)
    .describe("The JobManager's CPU and memory, which the driver shares. Default: 100m and 1536Mi.")
    .optional(),
  podTemplate: podTemplate.describe('Merged over spec.podTemplate, for the JobManager and the prepare pod.').optional(),
});

const taskManager = z.strictObject({
  slots: z.int().min(1).max(1024).describe('The task slots of each TaskManager.').default(1),
  spares: z
    .int()
    .min(0)
    .max(100)
    .describe('Idle TaskManagers that take over at once when one is lost. A change restarts nothing.')
    .default(0),
  resources: resources(LEAST_MEMORY.taskmanager)
    .describe("Each TaskManager's CPU and memory, which its Python workers share. Default: 200m and 2Gi.")
    .optional(),
  podTemplate: podTemplate.describe('Merged over spec.podTemplate, for the TaskManagers.').optional(),
});

const singlePod = z.strictObject({
  resources: resources(LEAST_MEMORY.singlePod)
    .describe("The pod's CPU and memory, which the driver and the workers share with Flink. Default: 100m and 1Gi.")
    .optional(),
});

const fields = z.strictObject({
  image: withRules(z.string().max(1024), matches(/^\S+$/, 'must be an image reference'))
    .describe("Any image with Java and Flink, whose version is detected. Default: the platform's.")
    .optional(),
  imagePullPolicy: z.enum(['Always', 'IfNotPresent', 'Never']).describe('As in a container.').optional(),
  imagePullSecrets: z.array(secretRef).max(32).describe('As in a pod.').optional(),
  serviceAccountName: objectName.describe("The pods' service account, for cloud identity.").optional(),
  job: job.describe('The program to run.'),
  restartNonce: z.int().describe('Change it to run the job again, with its dependencies resolved afresh.').optional(),
  python: python.describe('The Python code, data, packages and interpreters.').prefault({}),
  jars: z.array(sourceOrPath).max(100).describe('Connectors and Java UDFs, as --jarfile.').optional(),
  libs: z.array(sourceOrPath).max(100).describe("JARs for Flink's own class path, as in its lib folder.").optional(),
  classpaths: z
    .array(withRules(z.string().max(1024), matches(/^(file|https?):\/[^\s;]+$/, 'must be a file:// or http(s):// URL')))
    .max(100)
    .describe('JARs that every pod can reach by URL, as -C. They are not fetched or locked.')
    .optional(),
  plugins: z.array(sourceOrPath).max(16).describe('Flink plugins, such as the S3 file system.').optional(),
  storage: storage
    .describe(
      'Where checkpoints, savepoints and HA data go. Without it, a job keeps no state. {} takes the default root.',
    )
    .optional(),
  autoscaler: autoscalerPolicy
    .describe(
      'Lets the operator choose the parallelism by the load. It needs storage. A change restarts nothing by itself.',
    )
    .optional(),
  flinkConfiguration: flinkConfiguration.describe("Flink's options, flat or nested.").optional(),
  logConfiguration: logConfiguration
    .describe('Log4j properties, flat or nested, or a whole file under log4j-console.properties.')
    .optional(),
  env: z.array(envVar).max(256).describe('Environment variables for the driver and the workers.').optional(),
  envFrom: z.array(envFromSource).max(32).describe('ConfigMaps and Secrets to take variables from.').optional(),
  jobManager: jobManager.describe('The JobManager pod, where the driver runs.').prefault({}),
  taskManager: taskManager.describe('The TaskManager pods, where the workers run.').prefault({}),
  singlePod: singlePod
    .describe("Runs the JobManager and the tasks in one pod, which has all of the job's slots. {} takes the defaults.")
    .optional(),
  podTemplate: podTemplate
    .describe('Merged into every pod. Lists of named entries merge by name, and ports by number too.')
    .optional(),
  ingress: ingressSchema
    .describe('An Ingress for the Flink UI, which asks for no login. A change restarts nothing.')
    .optional(),
  metrics: z
    .boolean()
    .describe(
      "Whether Flink and the Python workers serve metrics to Prometheus, on ports 9249 and 19249. Default: the platform's choice.",
    )
    .optional(),
});

export type Spec = z.output<typeof fields>;

const needsStorage = (what: string, cel: string, asks: (spec: Spec) => boolean): ValidationRule<Spec> => ({
  cel: `has(self.storage) || !(${cel})`,
  holds: (spec) => !!spec.storage || !asks(spec),
  message: `${what} needs storage.url`,
});

const needsPods = (what: string, cel: string, asks: (spec: Spec) => boolean): ValidationRule<Spec> => ({
  cel: `!has(self.singlePod) || !(${cel})`,
  holds: (spec) => !spec.singlePod || !asks(spec),
  message: `${what} needs more than one pod; remove it, or singlePod`,
});

export const specSchema = withRules(
  fields,
  needsStorage(
    'job.upgradeMode savepoint or last-state',
    "has(self.job.upgradeMode) && self.job.upgradeMode != 'stateless'",
    ({ job }) => (job.upgradeMode ?? 'stateless') !== 'stateless',
  ),
  needsStorage(
    'job.savepointTriggerNonce',
    'has(self.job.savepointTriggerNonce)',
    ({ job }) => job.savepointTriggerNonce !== undefined,
  ),
  needsStorage(
    'job.savepointOnDeletion',
    'has(self.job.savepointOnDeletion) && self.job.savepointOnDeletion',
    ({ job }) => !!job.savepointOnDeletion,
  ),
  needsStorage('autoscaler', 'has(self.autoscaler)', ({ autoscaler }) => !!autoscaler),
  needsStorage(
    'jobManager.replicas above 1',
    'self.jobManager.replicas > 1',
    ({ jobManager }) => jobManager.replicas > 1,
  ),
  needsPods('autoscaler', 'has(self.autoscaler)', ({ autoscaler }) => !!autoscaler),
  needsPods('jobManager.replicas above 1', 'self.jobManager.replicas > 1', ({ jobManager }) => jobManager.replicas > 1),
  needsPods('taskManager.spares', 'self.taskManager.spares > 0', ({ taskManager }) => taskManager.spares > 0),
)
  // CEL cannot see into a free-form map, so the operator reports these keys in the status.
  .superRefine((spec, context) => {
    if (!spec.storage) return;
    const message = 'spec.storage sets it; remove it';
    for (const key of keysOwnedByStorage(spec.flinkConfiguration))
      context.addIssue({ code: 'custom', path: ['flinkConfiguration', key], message });
  })
  .describe('The job, and everything that it depends on.');
