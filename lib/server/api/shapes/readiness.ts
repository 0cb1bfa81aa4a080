import { z } from 'zod';

export const readinessShape = z.object({
  refusal: z.string().describe('Why Belfry would forward none of its slots; empty if it would'),
  schedule_count: z.int(),
  api_schedules: z.array(z.string()).describe('The names that schedules added through the API have taken'),
  schedule_limit: z.int(),
  min_interval: z.int().describe('Seconds, for a schedule that is added through the API'),
  file_min_interval: z.int().describe("Seconds, for a schedule in the repo's files"),
});

export type ReadinessJson = z.output<typeof readinessShape>;
