/** Turns stored tokens, registrations and runners into what the API shows. */
import type { Context } from '../../../platform/context.ts';
import type { Maker } from '../../../tenants/access/maker.ts';
import type { Token } from '../../../tenants/access/tokens.ts';
import type { ListedRegistration } from '../../../execution/fleet/registrations.ts';
import { isOnline, type Runner } from '../../../execution/fleet/registry.ts';
import { seconds } from './schedules.ts';
import type { ListedRegistrationJson, RunnerJson, ScopeJson, TokenJson } from '../shapes.ts';

function presentMaker({ createdBy = '', createdVia = '' }: Maker): Pick<TokenJson, 'created_by' | 'created_via'> {
  return { created_by: createdBy, created_via: createdVia };
}

export function presentToken(token: Token, scope: ScopeJson): TokenJson {
  return {
    id: token.id,
    name: token.name,
    ...scope,
    role: token.role,
    expires_at: seconds(token.until),
    created_at: seconds(token.createdAt),
    ...presentMaker(token),
  };
}

export function presentRegistration(registration: ListedRegistration, scope: ScopeJson): ListedRegistrationJson {
  return {
    id: registration.id,
    ...scope,
    single_use: registration.singleUse === true,
    expires_at: registration.expiresAt,
    created_at: seconds(registration.createdAt),
    ...presentMaker(registration),
  };
}

export function presentRunner({ clock }: Context, runner: Runner, scope: ScopeJson): RunnerJson {
  return {
    id: runner.id,
    name: runner.name,
    ...scope,
    labels: runner.labels,
    version: runner.version,
    ephemeral: runner.ephemeral,
    status: isOnline(runner, clock.now()) ? 'online' : 'offline',
    registration_id: runner.registrationId ?? 0,
    created_at: seconds(runner.createdAt),
    ...presentMaker(runner),
    last_seen_at: seconds(runner.lastSeenAt),
  };
}
