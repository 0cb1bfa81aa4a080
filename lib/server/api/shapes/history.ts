import { z } from 'zod';
import { time } from './common.ts';

const summaryShape = z.object({
  results: z
    .record(z.string(), z.int())
    .describe("Counts slots by their fire's run_status, or by its outcome where it has none"),
  late: z
    .object({ median_ms: z.int(), p95_ms: z.int(), worst_ms: z.int() })
    .nullable()
    .describe('Of the builds whose lateness is known, without backfills; null if there is none'),
});

export const historyShape = z.object({
  from: time.describe('The start of the first bucket. The last one holds the present'),
  bucket: z.int().describe('Seconds'),
  buckets: z.array(summaryShape),
  total: summaryShape,
  truncated: z.boolean().describe('There were too many schedules or fires to count them all'),
});

export type HistoryJson = z.output<typeof historyShape>;
export type SummaryJson = z.output<typeof summaryShape>;
