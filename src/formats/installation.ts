// What the materialiser has put in place. It is all that the launch plan knows of the machine.
import type { Program } from './python/program.js';

export interface PythonEnvironment {
  executable: string;
  /** For PATH, so that console scripts are found. */
  binFolders: string[];
  /** Where packages are imported from: the job's own first, then the interpreter's. */
  siteFolders: string[];
  /** The folder of the pyflink package. */
  pyflink: string;
  /** If its packages lie in the cache, the file to keep touching so that their entry counts as in use. */
  cacheMark?: string;
  /** Under `pyflinkctl run`, if packages come from folders: whether each of their files is a link to its source. */
  linksFolders?: boolean;
}

export interface CondaEnvironment {
  /** The variables that activate the environment. */
  variables: Record<string, string>;
  /** If the environment lies in the cache, the file to keep touching so that its entry counts as in use. */
  cacheMark?: string;
}

export interface FlinkDistribution {
  home: string;
  version: string;
  /** The image's class data archive, which spares the JVMs loading the classes that every job needs. */
  classData?: string;
  /** The folder of Hadoop's settings that Flink's start scripts fall back on, unless HADOOP_CLASSPATH is set. */
  hadoopSettings?: string;
  /** What is needed to start Java without Flink's scripts. Absent if those scripts might do more than find these. */
  plain?: { java: string; javaVersion: number; classpath: string[] };
}

/** The name and the home that are made up for a uid which lacks them in the image. */
export interface StandInUser {
  name?: string;
  home: string;
  variables: Record<string, string>;
}

/** The parts of a TaskManager's memory, by their keys under taskmanager.memory. */
export const TASK_MEMORY_PARTS = [
  'jvm-metaspace.size',
  'jvm-overhead.min',
  'jvm-overhead.max',
  'framework.heap.size',
  'framework.off-heap.size',
  'task.heap.size',
  'task.off-heap.size',
  'managed.size',
  'network.min',
  'network.max',
] as const;

/** In MiB. */
export type TaskSizes = Record<(typeof TASK_MEMORY_PARTS)[number], number>;

export interface Installation {
  flink: FlinkDistribution;
  worker: PythonEnvironment;
  driver: PythonEnvironment;
  /** Present when the interpreter comes from conda. */
  conda?: CondaEnvironment;
  program: Program;
  /** The job's folders that come before the interpreter's own on the import path. */
  importRoots: string[];
  /** The modules that come from the interpreter, although an import root has a module of that name. */
  shielded: string[];
  project?: string;
  workingDirectory: string;
  /** What the archives have put at the top of the working directory. */
  archiveTargets: string[];
  jars: string[];
  /** The JARs for Flink's own class path. */
  libs: string[];
  /** PyFlink's own JAR, if it is not among those. Flink then uploads it with the job. */
  uploadedJar?: string;
  /** The JARs of each plugin, by its folder name. */
  plugins: Record<string, string[]>;
  /** The calls in the job's code that would otherwise hide what the manifest declares, or that change how it is restored. */
  calls: {
    addsArchives: boolean;
    setsExecutable: boolean;
    enablesChangelog: boolean;
    /** The parallelisms that the job's code sets. */
    parallelisms: (number | 'computed')[];
  };
  user?: StandInUser;
  /** For a single pod with memory options of its own: the sizes that Flink has worked out from them. */
  taskSizes?: TaskSizes;
}
