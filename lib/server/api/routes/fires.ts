import { z } from 'zod';
import { fireKey } from '../../../platform/keys.ts';
import { backfill, runNow } from '../../../scheduling/fires/by-hand.ts';
import type { Fire } from '../../../scheduling/fires/fire.ts';
import { withMissesJoined } from '../../../scheduling/fires/join-misses.ts';
import { getSchedule } from '../../../scheduling/schedules/store.ts';
import { instant } from '../input/fields.ts';
import { fromPartition, pageQuery, readPage } from '../lists/paging.ts';
import { seconds } from '../present/common.ts';
import { presentRunWithJobs } from '../present/runs.ts';
import { presentFire } from '../present/schedules.ts';
import { defineRoute } from '../router.ts';
import { backfillShape, fireShape, forwardShape, runShape } from '../shapes.ts';

export const FIRE_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/schedules/{org}/{repo}/{name}/fires',
    summary: "Lists what became of a schedule's slots",
    query: pageQuery,
    reply: z.array(fireShape),
    async handle(call) {
      const { id } = await getSchedule(call.context, call.repo, call.params.name);
      const fires = fromPartition<Fire>(call.context, fireKey(id, 0).pk);
      const page = await readPage(call, { ...fires, read: (before) => withMissesJoined(fires.read(before)) });
      return page.map(presentFire);
    },
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/schedules/{org}/{repo}/{name}/run',
    summary: "Starts a schedule's build now, and leaves its slots as they are",
    body: z.strictObject({}),
    status: 201,
    reply: z.union([runShape, forwardShape]),
    async handle({ context, repo, params, caller }) {
      const result = await runNow(context, repo, await getSchedule(context, repo, params.name), caller.name);
      if (!('outcome' in result)) return presentRunWithJobs(context, result);
      return { outcome: result.outcome, reason: result.reason, link: ('link' in result && result.link) || '' };
    },
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/schedules/{org}/{repo}/{name}/backfill',
    summary: 'Runs the slots of a past range that started nothing',
    body: z.strictObject({ from: instant, to: instant, dry_run: z.boolean().default(false) }),
    reply: z.array(backfillShape),
    async handle({ context, repo, params, body }) {
      const schedule = await getSchedule(context, repo, params.name);
      const plan = await backfill(context, repo, schedule, { ...body, dryRun: body.dry_run });
      return plan.map(({ slot, action, outcome }) => ({
        scheduled_for: seconds(slot),
        action,
        outcome: outcome ?? '',
      }));
    },
  }),
];
