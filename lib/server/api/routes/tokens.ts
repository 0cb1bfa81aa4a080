import { z } from 'zod';
import { DAY } from '../../../base/clock.ts';
import { parseDuration } from '../../../base/duration.ts';
import { NotFound } from '../../../base/errors.ts';
import { INSTANCE, ROLES, storedScope, type Scope } from '../../../tenants/access/scope.ts';
import {
  lastTokenId,
  mintToken,
  revokedTokenKey,
  TOKEN_LIST,
  tokenKey,
  type RevokedToken,
  type Token,
} from '../../../tenants/access/tokens.ts';
import { revokeRunners } from '../../../execution/fleet/revoke.ts';
import {
  findDescendants,
  revokeToken,
  type Ancestor,
  type Descendants,
} from '../../../execution/fleet/token-descendants.ts';
import { findAdminVisibility, loadScopeIfAdmin, requireAdminScope, scopeFields } from '../admin-scopes.ts';
import { urlSafeName } from '../input/fields.ts';
import { fromIndex, pageQuery, readPage } from '../lists/paging.ts';
import { loadScopePresenter, presentRunner, presentToken } from '../present/access.ts';
import { defineRoute, type Call } from '../router.ts';
import { descendantsShape, tokenShape, type DescendantsJson } from '../shapes.ts';

const mintedShape = tokenShape.extend({ token: z.string().describe('Never shown again') });
export type MintedJson = z.infer<typeof mintedShape>;

type CallerContext = Pick<Call, 'context' | 'caller'>;

const MAX_LIFETIME = 3650 * DAY;

const lifetime = z.string().transform((text, context) => {
  if (text.trim().toLowerCase() === 'never') return Infinity;
  const duration = parseDuration(text);
  if (duration && duration <= MAX_LIFETIME) return duration;
  context.addIssue('expected a duration such as 12h or 30d, of at most 3650d, or never');
  return z.NEVER;
});

function noSuchToken(id: string): NotFound {
  return new NotFound(`there is no token with the id ${id}`);
}

/**
 * Reads a token, and throws `NotFound` unless the caller is an admin of its scope. `token` is missing once it has been
 * revoked or cleaned up; `ancestor` still identifies it, for finding what it made.
 */
async function requireOwnToken(
  call: CallerContext,
  id: string,
): Promise<{ token?: Token; ancestor: Ancestor; scope: Scope }> {
  const { table } = call.context;
  if (!/^[1-9]\d{0,14}$/.test(id)) throw noSuchToken(id);
  const [token, revoked] = await table.getMany<[Token, RevokedToken]>([tokenKey(id), revokedTokenKey(id)]);
  // No item is left of a token that expired long ago, but its runners may be. Its scope is then unknown, so only the
  // instance's admins can reach them.
  const ancestor = token ?? revoked ?? { id: Number(id), scope: INSTANCE };
  const scope = await loadScopeIfAdmin(call, ancestor.scope);
  if (!scope || ancestor.id > (await lastTokenId(call.context))) throw noSuchToken(id);
  return { token, ancestor, scope };
}

/**
 * Finds the tokens and runners that a token made, and with `revoke` revokes them. It leaves out what belongs to a repo
 * that has since moved out of the caller's org.
 */
async function collectOwnDescendants(
  call: CallerContext,
  ancestor: Ancestor,
  { revoke }: { revoke: boolean },
): Promise<Descendants> {
  const { includes } = await findAdminVisibility(call, {});
  const { tokens, runners } = await findDescendants(call.context, ancestor, async (token) => {
    if (revoke && includes(token.scope)) await revokeToken(call.context, token);
  });
  const own = { tokens: tokens.filter(({ scope }) => includes(scope)), runners: runners.filter(includes) };
  const runnerIds = own.runners.map(({ id }) => id);
  if (revoke) await revokeRunners(call.context, runnerIds);
  return own;
}

async function presentDescendants(
  { context }: CallerContext,
  { tokens, runners }: Descendants,
): Promise<DescendantsJson> {
  const presentScope = await loadScopePresenter(context, [
    ...tokens.map(({ scope }) => scope),
    ...runners.map(storedScope),
  ]);
  return {
    tokens: tokens.map((token) => presentToken(token, presentScope(token.scope))),
    runners: runners.map((runner) => presentRunner(context, runner, presentScope(runner))),
  };
}

export const TOKEN_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/tokens',
    summary: 'Lists the tokens within what the caller is an admin of',
    access: 'any-admin',
    query: pageQuery.extend(scopeFields),
    reply: z.array(tokenShape),
    async handle(call) {
      const { includes } = await findAdminVisibility(call, call.query);
      const own = fromIndex<Token>(call.context, TOKEN_LIST, ({ scope }) => includes(scope));
      const tokens = await readPage(call, own);
      const presentScope = await loadScopePresenter(
        call.context,
        tokens.map(({ scope }) => scope),
      );
      return tokens.map((token) => presentToken(token, presentScope(token.scope)));
    },
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/tokens',
    summary: 'Makes a token, and shows it this once',
    access: 'any-admin',
    body: z.strictObject({
      name: urlSafeName,
      role: z.enum(ROLES).default('viewer'),
      ...scopeFields,
      expires_in: lifetime
        .optional()
        .describe("Such as 30d, or never. By default 90d, or what is left of the caller's"),
    }),
    status: 201,
    reply: mintedShape,
    authorize: (call) => requireAdminScope(call, call.body),
    async handle({ context, caller, scope, body, audit }) {
      const { token, text } = await mintToken(context, caller, { ...body, scope, life: body.expires_in });
      audit.target = `/api/v1/tokens/${token.id}`;
      const presentScope = await loadScopePresenter(context, [scope]);
      return { ...presentToken(token, presentScope(token.scope)), token: text };
    },
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/tokens/{id}/descendants',
    summary: 'Lists the tokens and runners that a token made, directly or not. The token may have been revoked',
    access: 'any-admin',
    reply: descendantsShape,
    async handle(call) {
      const { ancestor } = await requireOwnToken(call, call.params.id);
      return presentDescendants(call, await collectOwnDescendants(call, ancestor, { revoke: false }));
    },
  }),
  defineRoute({
    method: 'DELETE',
    path: '/api/v1/tokens/{id}',
    summary: 'Revokes a token, its registration tokens, and the short-lived ones that it was exchanged for',
    access: 'any-admin',
    reply: z.string(),
    authorize: async (call) => (await requireOwnToken(call, call.params.id)).scope,
    async handle(call) {
      const { token } = await requireOwnToken(call, call.params.id);
      if (!token) throw noSuchToken(call.params.id);
      await revokeToken(call.context, token);
      call.headers.link = `<${call.request.url.origin}/api/v1/tokens/${token.id}/descendants>; rel="related"`;
      return `token ${token.name} revoked`;
    },
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/tokens/{id}/revoke-all',
    summary: 'Revokes a token, if it is still there, and all that it made. Returns the latter',
    access: 'any-admin',
    reply: descendantsShape,
    authorize: async (call) => (await requireOwnToken(call, call.params.id)).scope,
    async handle(call) {
      const { token, ancestor } = await requireOwnToken(call, call.params.id);
      if (token) await revokeToken(call.context, token);
      return presentDescendants(call, await collectOwnDescendants(call, ancestor, { revoke: true }));
    },
  }),
];
