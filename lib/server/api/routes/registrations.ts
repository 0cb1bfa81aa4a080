import { z } from 'zod';
import { NotFound } from '../../../base/errors.ts';
import { storedScope, type Scope } from '../../../tenants/access/scope.ts';
import {
  createRegistration,
  isInForce,
  REGISTRATION_LIST,
  registrationKey,
  revokeRegistrations,
  type ListedRegistration,
  type Registration,
} from '../../../execution/fleet/registrations.ts';
import { findAdminVisibility, loadScopeIfAdmin, requireAdminScope, scopeFields } from '../admin-scopes.ts';
import { fromIndex, pageQuery, readPage } from '../lists/paging.ts';
import { loadScopePresenter, presentRegistration } from '../present/access.ts';
import { defineRoute, type Call } from '../router.ts';
import { listedRegistrationShape, registrationShape } from '../shapes.ts';

const PATH = '/api/v1/runners/registrations';

async function requireRegistrationScope(call: Pick<Call, 'context' | 'caller'>, id: string): Promise<Scope> {
  const registration = await call.context.table.get<Registration>(registrationKey(id));
  const scope = registration && (await loadScopeIfAdmin(call, storedScope(registration)));
  if (!scope) throw new NotFound('there is no such registration; "belfry get registrations" lists their ids');
  return scope;
}

export const REGISTRATION_ROUTES = [
  defineRoute({
    method: 'GET',
    path: PATH,
    summary: 'Lists the registration tokens that can still be used, within what the caller is an admin of',
    access: 'any-admin',
    query: pageQuery.extend(scopeFields),
    reply: z.array(listedRegistrationShape),
    async handle(call) {
      const { context } = call;
      const { includes } = await findAdminVisibility(call, call.query);
      const keep = async (each: ListedRegistration): Promise<boolean> =>
        includes(each) && each.usedBy === undefined && (await isInForce(context, each));
      const registrations = await readPage(call, fromIndex(context, REGISTRATION_LIST, keep));
      const presentScope = await loadScopePresenter(context, registrations);
      return registrations.map((registration) => presentRegistration(registration, presentScope(registration)));
    },
  }),
  defineRoute({
    method: 'POST',
    path: PATH,
    summary: 'Makes a token with which runners register for the instance, an org or a repo',
    access: 'any-admin',
    body: z.strictObject({
      ...scopeFields,
      single_use: z.boolean().optional().describe('It registers one runner, rather than any number'),
    }),
    status: 201,
    reply: registrationShape,
    authorize: (call) => requireAdminScope(call, call.body),
    async handle({ context, caller, scope, body, audit }) {
      const singleUse = body.single_use ?? false;
      const { registration, text } = await createRegistration(context, caller, { scope, singleUse });
      audit.target = `${PATH}/${registration.id}`;
      const presentScope = await loadScopePresenter(context, [scope]);
      return { ...presentRegistration(registration, presentScope(registration)), token: text };
    },
  }),
  defineRoute({
    method: 'POST',
    path: `${PATH}/revoke-all`,
    summary: 'Revokes every registration token within the instance, an org or a repo, listed or not',
    access: 'any-admin',
    body: z.strictObject(scopeFields),
    reply: z.string(),
    authorize: (call) => requireAdminScope(call, call.body),
    async handle({ context, scope }) {
      await revokeRegistrations(context, scope);
      return 'all registrations revoked';
    },
  }),
  defineRoute({
    method: 'DELETE',
    path: `${PATH}/{id}`,
    summary: 'Revokes a registration token. The runners that it has registered stay',
    access: 'any-admin',
    reply: z.string(),
    authorize: (call) => requireRegistrationScope(call, call.params.id),
    async handle({ context, params }) {
      await context.table.delete(registrationKey(params.id));
      return `registration ${params.id} revoked`;
    },
  }),
];
