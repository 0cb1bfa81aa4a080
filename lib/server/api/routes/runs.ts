import { z } from 'zod';
import { Conflict, NotFound } from '../../../base/errors.ts';
import { fullName } from '../../../tenants/repos/repo.ts';
import { readJobLog } from '../../../execution/fleet/logs.ts';
import { cancelRun } from '../../../execution/runs/cancel.ts';
import { dispatchRun, removeRun, rerun } from '../../../execution/runs/manual.ts';
import type { Run } from '../../../execution/runs/run.ts';
import { refName, repoPath, workflowInputs } from '../input/fields.ts';
import { optional } from '../input/read.ts';
import { pageQuery, readPage } from '../lists/paging.ts';
import { findRunEvenIfNew, listRuns } from '../lists/runs.ts';
import { presentRun, presentRunWithJobs } from '../present/runs.ts';
import { defineRoute, type Call } from '../router.ts';
import { LOG_HEADERS, runShape } from '../shapes.ts';

/** Reads the run whose id or number is in the path, or throws `NotFound`. */
export async function getRun({
  context,
  repo,
  params,
}: Pick<Call<'{repo}{id}'>, 'context' | 'repo' | 'params'>): Promise<Run> {
  const run = /^\d{1,16}$/.test(params.id) ? await findRunEvenIfNew(context, repo.id, Number(params.id)) : undefined;
  if (!run) throw new NotFound(`${fullName(repo)} has no run ${params.id}`);
  return run;
}

export const RUN_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/runs/{org}/{repo}',
    summary: "Lists a repo's runs",
    query: pageQuery.extend({
      schedule: z.string().optional(),
      workflow: z.string().optional(),
      event: z.string().optional(),
      status: runShape.shape.status.optional(),
    }),
    reply: z.array(runShape),
    async handle(call) {
      const matches = (run: Run): boolean => {
        const shown = presentRun(run);
        const filters = ['schedule', 'workflow', 'event', 'status'] as const;
        return filters.every((name) => call.query[name] === undefined || call.query[name] === shown[name]);
      };
      return (await readPage(call, listRuns(call.context, call.repo.id, matches))).map(presentRun);
    },
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/runs/{org}/{repo}',
    summary: 'Starts a run by hand',
    body: z.strictObject({
      workflow: repoPath,
      ref: optional(refName).describe('A branch or a tag'),
      inputs: optional(workflowInputs),
    }),
    status: 201,
    reply: runShape,
    handle: async ({ context, repo, body, caller }) =>
      presentRunWithJobs(context, await dispatchRun(context, repo, body, caller.name)),
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/runs/{org}/{repo}/{id}',
    summary: 'Shows a run with its jobs',
    reply: runShape,
    handle: async (call) => presentRunWithJobs(call.context, await getRun(call)),
  }),
  defineRoute({
    method: 'DELETE',
    path: '/api/v1/runs/{org}/{repo}/{id}',
    summary: 'Removes a run that has ended',
    reply: z.string(),
    async handle(call) {
      const run = await getRun(call);
      await removeRun(call.context, run);
      return `run ${run.number} deleted`;
    },
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/runs/{org}/{repo}/{id}/cancel',
    summary: 'Cancels a run, or the pending retry of one that has failed',
    reply: runShape,
    async handle(call) {
      const run = await getRun(call);
      const cancelled = await cancelRun(call.context, run, `cancelled by ${call.caller.name}`);
      if (!cancelled) throw new Conflict(`run ${run.number} has already ended`);
      return presentRunWithJobs(call.context, cancelled);
    },
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/runs/{org}/{repo}/{id}/rerun',
    summary: 'Runs a run again, or only its failed jobs and what comes after them',
    body: z.strictObject({ failed_only: z.boolean().default(false) }),
    reply: runShape,
    async handle(call) {
      const { context, repo, body, caller } = call;
      const run = await getRun(call);
      return presentRunWithJobs(context, await rerun(context, repo, run, body.failed_only, caller.name));
    },
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/runs/{org}/{repo}/{id}/jobs/{job}/log',
    summary: "Reads a job's log",
    query: z.object({ from: z.coerce.number().int().min(0).default(0) }),
    reply: z.string(),
    text: 'text/plain',
    async handle(call) {
      const { context, params, headers, request } = call;
      const run = await getRun(call);
      const { lines, next, more, complete } = await readJobLog(context, run, params.job, call.query.from);
      headers[LOG_HEADERS.next] = String(next);
      headers[LOG_HEADERS.complete] = String(complete);
      if (more) headers.link = `<${new URL(`?from=${next}`, request.url).href}>; rel="next"`;
      return lines.map((line) => `${line}\n`).join('');
    },
  }),
];
