import { z } from 'zod';
import { MAX_BUILD_LIMIT, MAX_SCHEDULE_LIMIT } from '../../../platform/settings.ts';
import { checkAdding, checkUrl } from '../../../tenants/access/adding.ts';
import { LIMIT_FIELDS } from '../../../tenants/access/ceilings.ts';
import { HOST_TOKEN_LEVELS, planHostToken } from '../../../tenants/access/host-token.ts';
import { planFirstLimits, planLimits, rememberLimits, saveLimits } from '../../../tenants/access/repo-limits.ts';
import { scopeOfRepo } from '../../../tenants/access/scope.ts';
import { hostToken as tokenText } from '../../../tenants/hosts/config.ts';
import { fullName, type Repo } from '../../../tenants/repos/repo.ts';
import { removeRepo } from '../../../scheduling/registration/remove-repo.ts';
import { addRepo, updateRepo, type RepoChanges } from '../../../scheduling/registration/save-repo.ts';
import { syncOrDefer, syncRepo } from '../../../scheduling/registration/sync.ts';
import { branchName, eventPayload, repoPath, urlSafeName } from '../input/fields.ts';
import { bodySchema, camelCased, clearable, optional } from '../input/read.ts';
import { pageQuery, readPage } from '../lists/paging.ts';
import { presentRepo } from '../present/repos.ts';
import { presentRun } from '../present/runs.ts';
import { defineRoute } from '../router.ts';
import { repoShape, runShape } from '../shapes.ts';
import { visibleRepos } from '../visible.ts';
import { dispatchEvent } from '../../triggers/dispatch.ts';

const repoName = urlSafeName.refine((name) => name !== '-', 'in paths, "-" stands for the whole org');

/**
 * The fields that `belfry import` sets only after it has added the schedules. Maps the name in the code to that in the
 * API.
 */
const SET_LAST = { ...LIMIT_FIELDS, hostToken: 'host_token', active: 'active' } as const;

const CHANGEABLE_FIELDS = {
  url: optional(z.string().trim().max(2000)),
  branch: clearable(branchName).describe("In place of the host's default branch"),
  active: optional(z.boolean()),
  build_limit: clearable(z.int().min(1).max(MAX_BUILD_LIMIT)),
  monthly_limit: clearable(z.int().min(0)),
  schedule_limit: clearable(z.int().min(1).max(MAX_SCHEDULE_LIMIT)),
  run_workflows: optional(z.boolean()),
  fork_pull_requests: optional(z.boolean()),
  host_token: optional(z.string().trim().toLowerCase().pipe(z.enum(HOST_TOKEN_LEVELS))).describe(
    "The most that a job's token of the git host may do",
  ),
  supplied_token: clearable(tokenText).describe('The token that jobs get, if the host cannot mint one'),
  import_pending: optional(z.array(z.enum(SET_LAST)).max(5)).describe(
    'For imports. Setting a field takes it off this list',
  ),
  clone_token: clearable(
    z
      .string()
      .trim()
      .regex(/^[!-~]{1,1000}$/, 'expected at most 1,000 printable characters'),
  ),
};

/**
 * Returns the fields that an unfinished import has yet to set. A field that anybody sets is taken off the list, so that
 * repeating the import does not overwrite it.
 */
function stillPending({ importPending = [] }: Repo, changes: Pick<RepoChanges, 'importPending'>): string[] | undefined {
  const given = Object.entries(SET_LAST).flatMap(([name, field]) => (name in changes ? [field as string] : []));
  const pending = changes.importPending ?? importPending.filter((field) => !given.includes(field));
  return pending.length > 0 ? pending : undefined;
}

export const REPO_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/repos',
    summary: 'Lists the repos that the caller may see',
    access: 'any-caller',
    query: pageQuery,
    reply: z.array(repoShape),
    handle: async (call) => (await readPage(call, await visibleRepos(call))).map((repo) => presentRepo(call, repo)),
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/repos',
    summary: 'Adds a repo',
    access: 'any-admin',
    body: bodySchema(
      {
        org: urlSafeName,
        name: repoName,
        host: urlSafeName.toLowerCase(),
        path: optional(repoPath),
        ...CHANGEABLE_FIELDS,
      },
      repoShape,
    ).transform(camelCased),
    status: 201,
    reply: repoShape,
    async authorize({ context, caller, body }) {
      await checkAdding(context, caller, body);
      return { org: body.org };
    },
    async handle(call) {
      const { context, body, caller, request } = call;
      const { buildLimit, monthlyLimit, scheduleLimit, hostToken, suppliedToken, ...others } = body;
      const checkPath = await checkAdding(context, caller, body);
      const repo = await addRepo(context, others, caller.name, checkPath, async (described) => ({
        ...(await planHostToken(context, caller, described, { hostToken, suppliedToken })),
        ...(await planFirstLimits(context, caller, described, { buildLimit, monthlyLimit, scheduleLimit })),
      }));
      Object.assign(call.audit, scopeOfRepo(repo), { target: `/api/v1/repos/${fullName(repo)}` });
      return presentRepo(call, await syncOrDefer(context, repo, caller.name, request.url.origin));
    },
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/repos/{org}/{repo}',
    summary: 'Shows a repo',
    reply: repoShape,
    handle: (call) => presentRepo(call, call.repo),
  }),
  defineRoute({
    method: 'PATCH',
    path: '/api/v1/repos/{org}/{repo}',
    summary: 'Changes a repo',
    body: bodySchema(CHANGEABLE_FIELDS, repoShape).transform(camelCased),
    reply: repoShape,
    async handle(call) {
      const { context, repo, body, caller, request } = call;
      const { buildLimit, monthlyLimit, scheduleLimit, importPending, hostToken, suppliedToken, ...settings } = body;
      const limits = { buildLimit, monthlyLimit, scheduleLimit };
      checkUrl(caller, body.url);
      // The limits are checked before any write, so that a refused limit leaves the repo unchanged.
      const { ceilings } = await planLimits(context, caller, repo, limits);
      const tokenAttributes = await planHostToken(context, caller, repo, { hostToken, suppliedToken });
      const { branch, ...others } = settings;
      // Sending back the branch that was shown must not pin it.
      const changes: RepoChanges = branch === repo.branch ? others : settings;
      let saved = await updateRepo(context, repo, { ...changes, ...tokenAttributes }, caller.name);
      if (ceilings || importPending || repo.importPending) {
        saved = await saveLimits(context, caller, saved, limits, { importPending: stillPending(saved, body) });
      }
      const affectsFiles = 'branch' in changes || 'url' in changes || saved.runWorkflows !== repo.runWorkflows;
      if (affectsFiles) saved = await syncOrDefer(context, saved, caller.name, request.url.origin);
      return presentRepo(call, saved);
    },
  }),
  defineRoute({
    method: 'DELETE',
    path: '/api/v1/repos/{org}/{repo}',
    summary: 'Removes a repo and its schedules',
    reply: z.string(),
    async handle({ context, repo, caller }) {
      await rememberLimits(context, caller, repo);
      await removeRepo(context, repo);
      return `repo ${fullName(repo)} deleted`;
    },
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/repos/{org}/{repo}/dispatches',
    summary: 'Raises repository_dispatch, and returns the runs that it starts',
    body: z.strictObject({ event_type: z.string().min(1).max(100), client_payload: eventPayload.default({}) }),
    reply: z.array(runShape),
    handle: async ({ context, repo, body, caller }) =>
      (await dispatchEvent(context, repo, body.event_type, body.client_payload, caller.name)).map(presentRun),
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/repos/{org}/{repo}/sync',
    summary: 'Reads the repo from its host again',
    reply: repoShape,
    async handle(call) {
      const cause = { actor: call.caller.name, thorough: true, serverUrl: call.request.url.origin };
      return presentRepo(call, await syncRepo(call.context, call.repo, cause));
    },
  }),
];
