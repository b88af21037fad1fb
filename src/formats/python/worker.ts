// What the Python processes beside a TaskManager are told, and what they report.
import { z } from 'zod';
import { programSchema } from './program.js';
import { recordSettingsSchema } from './records.js';

/** For the server that warm workers are forked from. */
export const serverSettingsSchema = z.object({
  socket: z.string(),
  program: programSchema,
  siteFolders: z.array(z.string()),
  /** The modules to import ahead. Without it, they are found by reading the program. */
  preload: z.array(z.string()).optional(),
  /** How large the server may grow through libraries that `preload` does not list. */
  mostBytes: z.int(),
});

export const metricsAddressSchema = z.object({ host: z.string(), port: z.int() });

/** For the monitor, the profiler, the sampler of records, and each worker. */
export const watchSettingsSchema = z.object({
  /** Holds each worker's socket. */
  folder: z.string(),
  report: z.string(),
  /** How many task slots one worker serves. */
  slotsEach: z.int(),
  metrics: metricsAddressSchema.optional(),
  /** Beside a TaskManager: the file in which its plugin names a task that makes no progress. */
  stalledTask: z.string().optional(),
  records: recordSettingsSchema.optional(),
});

/** The job's own code can write the monitor's report, so each size in that report is bounded. */
const boundedText = z.string().transform((value) => value.slice(-200));

export const pythonCallSchema = z.object({ file: boundedText, function: boundedText, line: z.int() });

export const workerReportSchema = z.object({
  pid: z.int(),
  /** The share of its time in which the worker works, or waits in a function. */
  busy: z.number().min(0).max(1),
  /** In cores. */
  cpu: z.number(),
  memoryBytes: z.number(),
  /** For the monitor's metrics. The operator does not read it. */
  cpuSeconds: z.number().optional(),
  /** The job's calls, the outermost first, if one record has kept the worker for half a minute. */
  stuckIn: z.array(pythonCallSchema).max(20),
  /** For each task with an asynchronous function: the share of its time that Flink counts as busy, and that is not. */
  spare: z
    .array(z.object({ task: boundedText, share: z.number().min(0).max(1) }))
    .max(20)
    .optional(),
});

/** In bytes, and without the cached files that the kernel can drop. */
export const podMemorySchema = z.object({
  /** The container's limit. Absent outside a container, where `used` is the sum of the next two. */
  limit: z.number().optional(),
  used: z.number(),
  flink: z.number(),
  python: z.number(),
  /** What the largest worker has to itself, and so what one more slot costs. */
  slot: z.number(),
  /** What `used` would be if each worker were as large as that one. */
  expected: z.number(),
});

export const workerDeathSchema = z.object({
  /** In milliseconds. */
  time: z.number(),
  signal: boundedText.optional(),
  exitCode: z.int().optional(),
  outOfMemory: z.boolean(),
  /** The job's calls at the crash, the outermost first. */
  calls: z.array(pythonCallSchema).max(20),
});

/** A worker that one record has kept, or else a task that has passed no record while it waited for none. */
export const stallSchema = z.object({
  seconds: z.number(),
  pythonCalls: z.array(pythonCallSchema).max(20),
  task: boundedText.optional(),
  /** The innermost first. */
  javaCalls: z.array(boundedText).max(20),
});

/** The monitor of an earlier release reports only the workers. */
export const workersReportSchema = z.object({
  workers: z.array(workerReportSchema).max(1024),
  memory: podMemorySchema.optional(),
  /** The memory at the time when the most was expected. */
  peak: podMemorySchema.optional(),
  /** The newest last. */
  deaths: z.array(workerDeathSchema).max(10).optional(),
  stall: stallSchema.optional(),
});

/** A file, a function and a line. */
export const profiledCallSchema = z.tuple([z.string(), z.string(), z.int()]);

/** One line of the profiler's output. */
export const profileLineSchema = z.object({
  /** The process ids of the workers. */
  workers: z.array(z.int()),
  /** How many samples were taken, those of idle workers too. */
  looks: z.int(),
  /** Each stack, from its outermost call, with the number of samples that showed it. */
  stacks: z.array(z.tuple([z.array(profiledCallSchema), z.int()])),
});

export type ServerSettings = z.output<typeof serverSettingsSchema>;
export type WatchSettings = z.output<typeof watchSettingsSchema>;
export type WorkerReport = z.output<typeof workerReportSchema>;
export type PodReport = z.output<typeof workersReportSchema>;
export type PodMemory = z.output<typeof podMemorySchema>;
export type PythonCall = z.output<typeof pythonCallSchema>;
export type WorkerDeath = z.output<typeof workerDeathSchema>;
export type Stall = z.output<typeof stallSchema>;
export type ProfiledCall = z.output<typeof profiledCallSchema>;
