import { z } from 'zod';
import { NotFound } from '../../../base/errors.ts';
import { storedScope } from '../../../tenants/access/scope.ts';
import { isExpired, RUNNER_LIST, runnerKey, type Runner } from '../../../execution/fleet/registry.ts';
import { revokeRunners } from '../../../execution/fleet/revoke.ts';
import { findAdminVisibility, loadScopeIfAdmin, scopeFields } from '../admin-scopes.ts';
import { fromIndex, pageQuery, readPage } from '../lists/paging.ts';
import { loadScopePresenter, presentRunner } from '../present/access.ts';
import { defineRoute } from '../router.ts';
import { runnerShape } from '../shapes.ts';

export const RUNNER_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/runners',
    summary: 'Lists the runners within what the caller is an admin of',
    access: 'any-admin',
    query: pageQuery.extend(scopeFields),
    reply: z.array(runnerShape),
    async handle(call) {
      const { context } = call;
      const { includes } = await findAdminVisibility(call, call.query);
      const keep = (runner: Runner): boolean => includes(runner) && !isExpired(runner, context.clock.now());
      const runners = await readPage(call, fromIndex(context, RUNNER_LIST, keep));
      const presentScope = await loadScopePresenter(context, runners);
      return runners.map((runner) => presentRunner(context, runner, presentScope(runner)));
    },
  }),
  defineRoute({
    method: 'DELETE',
    path: '/api/v1/runners/{id}',
    summary: 'Revokes a runner, and fails the jobs that it is running',
    access: 'any-admin',
    reply: z.string(),
    async authorize(call) {
      const runner = await call.context.table.get<Runner>(runnerKey(call.params.id));
      const scope = runner && (await loadScopeIfAdmin(call, storedScope(runner)));
      if (!scope) throw new NotFound(`there is no runner with the id ${call.params.id}`);
      return scope;
    },
    async handle({ context, params }) {
      await revokeRunners(context, [params.id]);
      return `runner ${params.id} deleted`;
    },
  }),
];
