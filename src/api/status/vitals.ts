// What the status keeps of the reports of a job's pods.
import { z } from 'zod';
import { time } from './run.js';

export const skippedRecordsSchema = z.object({
  count: z.int().describe("How many, in the job's life. One that is read again after a restart counts once."),
  lastTime: time.describe('When the newest was set aside.').optional(),
  path: z.string().describe('The folder that has them.').optional(),
  pods: z
    .array(
      z.object({
        name: z.string().describe("The pod's name."),
        count: z.int().describe('How many records it has set aside.'),
      }),
    )
    .describe('How much of the count each pod that is still there has added.')
    .optional(),
});

const podPeak = z.object({
  field: z
    .enum(['jobManager', 'taskManager', 'singlePod'])
    .describe("The field of the spec with these pods' resources."),
  limit: z.string().describe('Their memory limit.'),
  usedMiB: z.int().describe('The most that one has used, without cached files.'),
  flinkMiB: z.int().describe("The JVM's part of that."),
  pythonMiB: z.int().describe("Python's part of that."),
  slotMiB: z.int().describe('What its largest worker had to itself, and so what one more slot costs.'),
  expectedMiB: z.int().describe('What the pod would have used if every worker had been as large as the largest.'),
  recommended: z.string().describe('The least limit that leaves room above that.'),
  warning: z.string().describe('Present once that is close to the limit.').optional(),
});

export const memorySchema = z.object({
  revision: z.string().describe('The revision that was measured.'),
  since: time.describe('When it was first measured.'),
  pods: z.array(podPeak).describe('The peak of each kind of pod.'),
});

export type SkippedRecords = z.output<typeof skippedRecordsSchema>;
export type PodPeak = z.output<typeof podPeak>;
export type MemoryStatus = z.output<typeof memorySchema>;
