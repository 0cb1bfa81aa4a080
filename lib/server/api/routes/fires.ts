import { z } from 'zod';
import { branchName } from '../../../formats/fields.ts';
import { backfill } from '../../../scheduling/fires/backfill.ts';
import { isShown, type ShownOutcome } from '../../../scheduling/fires/fire.ts';
import { runBranchesNow, runNow, type BranchBuilds } from '../../../scheduling/fires/run-now.ts';
import { getSchedule } from '../../../scheduling/schedules/store.ts';
import { instant } from '../input/fields.ts';
import { fireQuery, listFires } from '../lists/fires.ts';
import { readPage } from '../lists/paging.ts';
import { seconds } from '../present/common.ts';
import { presentRunWithJobs } from '../present/runs.ts';
import { presentFire } from '../present/schedules.ts';
import { defineRoute } from '../router.ts';
import { backfillShape, fireShape, forwardShape, runShape, type ForwardJson } from '../shapes.ts';

export const FIRE_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/schedules/{org}/{repo}/{name}/fires',
    summary: "Lists what became of a schedule's slots",
    query: fireQuery,
    reply: z.array(fireShape),
    async handle(call) {
      const { context, repo, params, query } = call;
      const schedule = await getSchedule(context, repo, params.name);
      const page = await readPage(call, listFires(context, repo, schedule, query.branch));
      return page.filter(isShown).map(presentFire);
    },
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/schedules/{org}/{repo}/{name}/run',
    summary: "Starts a schedule's build now, and leaves its slots as they are",
    body: z.strictObject({ branch: branchName.optional().describe("One of the schedule's branches, in place of all") }),
    status: 201,
    reply: z.union([runShape, forwardShape]),
    async handle({ context, repo, params, caller, body: { branch } }) {
      const schedule = await getSchedule(context, repo, params.name);
      const actor = caller.name;
      if (schedule.branches && branch === undefined) {
        return presentBranchBuilds(
          await runBranchesNow(context, repo, schedule, { actor, patterns: schedule.branches }),
        );
      }
      const result = await runNow(context, repo, schedule, { actor, branch });
      return 'outcome' in result ? presentOutcome(result) : presentRunWithJobs(context, result);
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
      return plan.map(({ slot, branch = '', action, outcome, reason = '' }) => ({
        scheduled_for: seconds(slot),
        branch,
        action,
        outcome: outcome ?? '',
        reason,
      }));
    },
  }),
];

function presentOutcome(result: ShownOutcome): ForwardJson {
  return { outcome: result.outcome, reason: result.reason, link: ('link' in result && result.link) || '' };
}

function presentBranchBuilds({ builds, note }: BranchBuilds): ForwardJson {
  const shown = builds.map((build) => ({
    ...presentOutcome(build),
    branch: build.branch,
    run_id: 'runId' in build ? build.runId : null,
  }));
  return { outcome: shown[0]?.outcome ?? 'failed', reason: note, link: '', builds: shown };
}
