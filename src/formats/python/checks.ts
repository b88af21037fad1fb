// What the scripts in src/python/checks are told, as JSON in their one argument, and what they print.
import { z } from 'zod';
import { programSchema } from './program.js';

/** Opens the line that holds a check's result, since an interpreter may print other lines as it starts. */
export const resultMarkSchema = z.literal('pyflink-result: ');

const strings = z.array(z.string());

/** The result of probe.py. */
export const interpreterSchema = z.object({
  executable: z.string(),
  /** The real binary behind any venv. */
  binary: z.string(),
  version: z.string(),
  siteFolders: strings,
  /** Versions by normalised name. A package with damaged metadata has no version. */
  packages: z.record(z.string(), z.string().nullable()),
  /** The folder of the pyflink package. */
  pyflink: z.string().nullable(),
  /** Installed packages that were built for another platform, each with its tag. */
  foreign: strings,
  platform: z.string(),
  /** The values of environment markers. */
  markers: z.record(z.string(), z.string()),
});

export const programCheckSchema = z.object({
  program: programSchema,
  /** The modules of the Python functions that a SQL program declares. */
  functionModules: strings,
  /** The folders that go before and after the interpreter's own on the import path. */
  first: strings,
  last: strings,
  /** The folders that hold the job's own code. */
  own: strings,
  /** Whether imports inside functions and conditions count too. Those under `try` never do. */
  nested: z.boolean(),
});

/** The result of check_program.py, which is null when all is well. `detail` is Python's error, or the missing module. */
export const programFindingSchema = z
  .discriminatedUnion('problem', [
    z.object({ problem: z.literal('module'), name: z.string() }),
    z.object({
      problem: z.enum(['syntax', 'import']),
      file: z.string(),
      line: z.int(),
      detail: z.string(),
      traceback: z.string(),
    }),
  ])
  .nullable();

/** Without `shielded`, check_hiding.py answers with the hiding modules. With it, it answers with a worker's trial. */
export const hidingCheckSchema = z.object({ importRoots: strings, shielded: strings.optional() });
/** The job's file or folder for each module that it hides from PyFlink's worker. */
export const hidingModulesSchema = z.record(z.string(), z.string());
/** The traceback of importing the worker, or null if the import works. */
export const workerTrialSchema = z.string().nullable();

/** `site` is the folder of the job's packages, among which check_worker.py looks for the one to blame. */
export const workerCheckSchema = z.discriminatedUnion('task', [
  z.object({ task: z.literal('blame'), site: z.string() }),
  z.object({ task: z.literal('libpython') }),
]);
/** `hides` is another package that has the same module. */
export const culpritSchema = z.object({
  name: z.string(),
  version: z.string(),
  module: z.string(),
  hides: z.string().nullable(),
});
/** Empty when the worker can be imported. */
export const workerFindingSchema = z.object({
  traceback: z.string().optional(),
  culprit: culpritSchema.nullable().optional(),
});
/** The path of the shared library that thread mode loads, if the interpreter has one. */
export const libpythonSchema = z.string().nullable();

/** `site` is the folder of the job's packages, and `roots` are the folders of its own code. */
export const libraryCheckSchema = z.object({ program: programSchema, site: z.string(), roots: strings });
/** The result of check_libraries.py: the packages that fail to import, and the system libraries that each lacks. */
export const unloadablesSchema = z.array(z.object({ name: z.string(), libraries: strings, isImported: z.boolean() }));

export type Interpreter = z.output<typeof interpreterSchema>;
export type ProgramCheck = z.output<typeof programCheckSchema>;
export type HidingCheck = z.output<typeof hidingCheckSchema>;
export type LibraryCheck = z.output<typeof libraryCheckSchema>;
export type WorkerCheck = z.output<typeof workerCheckSchema>;
export type WorkerFinding = z.output<typeof workerFindingSchema>;
