import { z } from 'zod';
import { exchangeToken } from '../../../tenants/access/authenticate.ts';
import { ROLES } from '../../../tenants/access/scope.ts';
import { loadScopePresenter } from '../present/access.ts';
import { seconds } from '../present/common.ts';
import { defineRoute } from '../router.ts';
import { scopeShape } from '../shapes.ts';

export const ACCESS_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/healthz',
    summary: 'Says that the API answers',
    public: true,
    reply: z.object({ status: z.string() }),
    handle: () => ({ status: 'ok' }),
  }),
  defineRoute({
    method: 'POST',
    path: '/authenticate/token',
    summary: 'Exchanges the token in the header "Token" for a short-lived one',
    public: true,
    reply: z.object({ token: z.string() }),
    handle: async ({ context, request }) => ({ token: await exchangeToken(context, request.headers.token?.trim()) }),
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/user',
    summary: 'Says who the caller is, and what they may do',
    access: 'any-caller',
    reply: z.object({
      name: z.string(),
      via: z.string().describe('The credential behind the name'),
      expires_at: z.int().describe('0 if the token never expires'),
      grants: z.array(scopeShape.extend({ role: z.enum(ROLES) })),
    }),
    async handle({ context, caller: { name, via, until, grants } }) {
      const presentScope = await loadScopePresenter(context, grants);
      const shown = grants.map((grant) => ({ ...presentScope(grant), role: grant.role }));
      return { name, via, expires_at: seconds(until), grants: shown };
    },
  }),
];
