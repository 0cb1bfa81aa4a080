import { z } from 'zod';
import { authorship, time } from './common.ts';

export const repoShape = z.object({
  id: z.int(),
  org: z.string(),
  name: z.string(),
  full_name: z.string(),
  host: z.string(),
  path: z.string().describe('Its full name on the host'),
  link: z.string().describe('Where the repo lives, without credentials'),
  branch: z.string().describe('The default branch'),
  active: z.boolean(),
  state: z.enum(['ok', 'archived', 'gone']).describe('What its host says; gone may also mean no access'),
  role: z.enum(['viewer', 'admin']).describe("The caller's"),
  build_limit: z.int(),
  monthly_limit: z.int().describe('0 for none'),
  schedule_limit: z.int(),
  import_pending: z.array(z.string()).optional().describe('The fields that an unfinished import has yet to set'),
  run_workflows: z.boolean(),
  fork_pull_requests: z.boolean(),
  has_clone_token: z.boolean(),
  host_token: z.enum(['none', 'read', 'write']).describe("The most that a job's token of the git host may do"),
  has_supplied_token: z.boolean(),
  webhook_url: z.string().describe('Empty for plain git, which is polled'),
  synced_at: time,
  sync_error: z.string(),
  problems: z.array(
    z.object({
      file: z.string(),
      line: z.int(),
      column: z.int(),
      severity: z.enum(['error', 'warning']),
      message: z.string(),
    }),
  ),
  ...authorship,
});

export const orgShape = z.object({
  name: z.string(),
  monthly_limit: z.int().describe('0 for none'),
  runs_this_month: z.int().describe('Counted only while there is a limit'),
});

export type RepoJson = z.output<typeof repoShape>;
export type OrgJson = z.output<typeof orgShape>;
