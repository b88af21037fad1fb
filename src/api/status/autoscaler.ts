// What the autoscaler reports, and what it must remember across the operator's restarts.
import { z } from 'zod';
import { time } from './run.js';

const low = z.object({
  parallelism: z.int().describe('A lower parallelism.'),
  since: time.describe('Since when it would have been enough.'),
});

const move = z.object({
  from: z.int().describe('The parallelism before it.'),
  capacity: z.number().describe('The records a second that the job could take then, if that was known.').optional(),
});

const limit = z.object({
  least: z.int().describe('The parallelism below which it does not go.').optional(),
  most: z.int().describe('The parallelism above which it does not go.').optional(),
  why: z.string().describe('The cause.'),
  until: time.describe('When it ends. Default: with the next revision.').optional(),
  capacity: z.number().describe('It also ends when the job takes far more records a second than this.').optional(),
});

export const autoscalerSchema = z.object({
  parallelism: z.int().describe('The parallelism in force.'),
  recommended: z.int().describe('The parallelism that it wants, or would choose in the mode advise.').optional(),
  utilization: z.number().describe('The share of its time in which the busiest task is at work.').optional(),
  backlog: z.int().describe('The records that wait at the sources, if those tell.').optional(),
  lastScaleTime: time.describe('When it last decided on another parallelism.').optional(),
  reason: z.string().describe('A stable name for what message says.'),
  message: z.string().describe('What it has decided, and why.'),
  updatedAt: time.describe('When it said so. Small changes of the load are not written.'),
  revision: z.string().describe('The revision for which the autoscaler has learnt its limits.'),
  lows: z.array(low).describe('The lower parallelisms that wait for scaleDownDelay, the highest first.').optional(),
  move: move.describe('Its last move, until it has seen what that did.').optional(),
  limit: limit.describe('The bound that it has learnt last.').optional(),
  lastingLimits: z
    .array(limit)
    .describe('The bounds that failed rescales have taught it. They hold until the next revision.')
    .optional(),
});

export type AutoscalerStatus = z.output<typeof autoscalerSchema>;
export type Low = z.output<typeof low>;
export type ScalingLimit = z.output<typeof limit>;
