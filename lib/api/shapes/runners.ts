import { z } from 'zod';
import { time } from './common.ts';

export const scopeShape = z.object({
  scope: z.enum(['instance', 'org', 'repo']),
  org: z.string(),
  repo: z.string().describe('Empty for a wider scope, and once the repo has been removed'),
});

export const runnerShape = z.object({
  id: z.string(),
  name: z.string(),
  ...scopeShape.shape,
  labels: z.array(z.string()),
  version: z.string(),
  ephemeral: z.boolean(),
  status: z.enum(['online', 'offline']),
  created_at: time,
  last_seen_at: time,
});

export const registrationShape = z.object({ token: z.string(), expires_at: time });

export type ScopeJson = z.output<typeof scopeShape>;
export type RunnerJson = z.output<typeof runnerShape>;
export type RegistrationJson = z.output<typeof registrationShape>;
