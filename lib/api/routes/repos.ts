import { z } from 'zod';
import { checkAdding, checkUrl } from '../../access/adding.ts';
import { scopeOfRepo } from '../../access/scope.ts';
import { dispatchEvent } from '../../events/dispatch.ts';
import { syncOrDefer, syncRepo } from '../../registration/sync.ts';
import { removeRepo } from '../../repos/remove.ts';
import { fullName } from '../../repos/repo.ts';
import { addRepo, updateRepo, type RepoChanges } from '../../repos/repos.ts';
import { MAX_BUILD_LIMIT, MAX_SCHEDULE_LIMIT } from '../../settings.ts';
import { bodyOf, branchName, camelCased, clearable, eventPayload, optional, repoPath, urlSafeName } from '../input.ts';
import { pageQuery, readPage } from '../paging.ts';
import { presentRun } from '../present-runs.ts';
import { presentRepo } from '../present.ts';
import { define } from '../router.ts';
import { repoShape, runShape } from '../shapes.ts';
import { visibleRepos } from '../visible.ts';

const repoName = urlSafeName.refine((name) => name !== '-', 'in paths, "-" stands for the whole org');

const changeable = {
  url: optional(z.string().trim().max(2000)),
  branch: clearable(branchName).describe("In place of the host's default branch"),
  active: optional(z.boolean()),
  build_limit: clearable(z.int().min(1).max(MAX_BUILD_LIMIT)),
  monthly_limit: clearable(z.int().min(0)),
  schedule_limit: clearable(z.int().min(1).max(MAX_SCHEDULE_LIMIT)),
  run_workflows: optional(z.boolean()),
  fork_pull_requests: optional(z.boolean()),
  clone_token: clearable(
    z
      .string()
      .trim()
      .regex(/^[!-~]{1,1000}$/, 'expected at most 1,000 printable characters'),
  ),
};

export const REPO_ROUTES = [
  define({
    method: 'GET',
    path: '/api/v1/repos',
    summary: 'Lists the repos that the caller may see',
    access: 'any-caller',
    query: pageQuery,
    reply: z.array(repoShape),
    handle: async (call) => (await readPage(call, await visibleRepos(call))).map((repo) => presentRepo(call, repo)),
  }),
  define({
    method: 'POST',
    path: '/api/v1/repos',
    summary: 'Adds a repo',
    access: 'any-admin',
    body: bodyOf(
      { org: urlSafeName, name: repoName, host: urlSafeName.toLowerCase(), path: optional(repoPath), ...changeable },
      repoShape,
    ).transform(camelCased),
    status: 201,
    reply: repoShape,
    async authorize({ context, caller, body }) {
      await checkAdding(context, caller, body);
      return { org: body.org };
    },
    async handle(call) {
      const { context, body, caller } = call;
      const repo = await addRepo(context, body, caller.name, await checkAdding(context, caller, body));
      Object.assign(call.audit, scopeOfRepo(repo), { target: `/api/v1/repos/${fullName(repo)}` });
      return presentRepo(call, await syncOrDefer(context, repo, caller.name));
    },
  }),
  define({
    method: 'GET',
    path: '/api/v1/repos/{org}/{repo}',
    summary: 'Shows a repo',
    reply: repoShape,
    handle: (call) => presentRepo(call, call.repo),
  }),
  define({
    method: 'PATCH',
    path: '/api/v1/repos/{org}/{repo}',
    summary: 'Changes a repo',
    body: bodyOf(changeable, repoShape).transform(camelCased),
    reply: repoShape,
    async handle(call) {
      const { context, repo, body, caller } = call;
      checkUrl(caller, body.url);
      const { branch, ...others } = body;
      // Sending back the branch that was shown must not pin it.
      const changes: RepoChanges = branch === repo.branch ? others : body;
      const saved = await updateRepo(context, repo, changes, caller.name);
      const affectsFiles = 'branch' in changes || 'url' in changes || saved.runWorkflows !== repo.runWorkflows;
      return presentRepo(call, affectsFiles ? await syncOrDefer(context, saved, caller.name) : saved);
    },
  }),
  define({
    method: 'DELETE',
    path: '/api/v1/repos/{org}/{repo}',
    summary: 'Removes a repo and its schedules',
    reply: z.string(),
    async handle({ context, repo }) {
      await removeRepo(context, repo);
      return `repo ${fullName(repo)} deleted`;
    },
  }),
  define({
    method: 'POST',
    path: '/api/v1/repos/{org}/{repo}/dispatches',
    summary: 'Raises repository_dispatch, and answers with the runs that it starts',
    body: z.strictObject({ event_type: z.string().min(1).max(100), client_payload: eventPayload.default({}) }),
    reply: z.array(runShape),
    handle: async ({ context, repo, body, caller }) =>
      (await dispatchEvent(context, repo, body.event_type, body.client_payload, caller.name)).map(presentRun),
  }),
  define({
    method: 'POST',
    path: '/api/v1/repos/{org}/{repo}/sync',
    summary: 'Reads the repo from its host again',
    reply: repoShape,
    handle: async (call) =>
      presentRepo(call, await syncRepo(call.context, call.repo, { actor: call.caller.name, thorough: true })),
  }),
];
