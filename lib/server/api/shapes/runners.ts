/** Runners and the credentials around them: registration tokens and API tokens. */
import { z } from 'zod';
import { ROLES } from '../../../tenants/access/scope.ts';
import { time } from './common.ts';

export const scopeShape = z.object({
  scope: z.enum(['instance', 'org', 'repo']),
  org: z.string(),
  repo: z.string().describe('Empty for a wider scope, and once the repo has been removed'),
});

const maker = {
  created_by: z.string().describe('Empty if it was not recorded'),
  created_via: z
    .string()
    .describe('The credential that its maker used, such as "token 3"; empty if it was not recorded'),
};

export const runnerShape = z.object({
  id: z.string(),
  name: z.string(),
  ...scopeShape.shape,
  labels: z.array(z.string()),
  version: z.string(),
  ephemeral: z.boolean(),
  status: z.enum(['online', 'offline']),
  registration_id: z.int().describe('The registration whose maker is shown; 0 if it was not recorded'),
  created_at: time,
  ...maker,
  last_seen_at: time,
});

export const listedRegistrationShape = z.object({
  id: z.int(),
  ...scopeShape.shape,
  single_use: z.boolean(),
  expires_at: time,
  created_at: time,
  ...maker,
});

export const registrationShape = listedRegistrationShape.extend({ token: z.string().describe('Never shown again') });

export const tokenShape = z.object({
  id: z.int(),
  name: z.string(),
  ...scopeShape.shape,
  role: z.enum(ROLES),
  expires_at: z.int().describe('0 if it never expires'),
  created_at: z.int(),
  ...maker,
});

export const descendantsShape = z.object({ tokens: z.array(tokenShape), runners: z.array(runnerShape) });

export type ScopeJson = z.output<typeof scopeShape>;
export type RunnerJson = z.output<typeof runnerShape>;
export type RegistrationJson = z.output<typeof registrationShape>;
export type ListedRegistrationJson = z.output<typeof listedRegistrationShape>;
export type TokenJson = z.output<typeof tokenShape>;
export type DescendantsJson = z.output<typeof descendantsShape>;
