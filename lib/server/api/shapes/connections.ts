import { z } from 'zod';
import { HOST_TYPES } from '../../../tenants/hosts/config.ts';
import { time } from './common.ts';

export const connectionShape = z
  .object({
    id: z.int(),
    org: z.string(),
    host: z.string().describe("The host's name in Belfry"),
    type: z.enum(HOST_TYPES),
    url: z.string().describe("The host's home page"),
    status: z.enum(['awaiting_app', 'awaiting_install', 'finding', 'ok', 'failed']),
    next_url: z.string().describe('The page that a person has to open. For awaiting_app, only a POST returns it'),
    error: z.string().describe('Why the last listing failed'),
    webhook_url: z.string(),
    webhook_problem: z.string().describe('Why the webhook could not be set up'),
    repo_count: z.int().describe("How many of the org's repos are in Belfry"),
    removed_count: z.int().describe('How many are not, because someone removed them'),
    left_out: z.array(z.object({ path: z.string(), reason: z.string() })).describe('Up to 20 that could not be added'),
    listed_at: time,
  })
  .meta({ id: 'Connection' });

export type ConnectionJson = z.output<typeof connectionShape>;
