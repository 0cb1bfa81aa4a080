/** Turns stored tokens, registrations and runners into what the API shows. */
import type { Context } from '../../../platform/context.ts';
import { repoKey } from '../../../platform/keys.ts';
import type { Maker } from '../../../tenants/access/maker.ts';
import type { Scope } from '../../../tenants/access/scope.ts';
import type { Token } from '../../../tenants/access/tokens.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import type { ListedRegistration } from '../../../execution/fleet/registrations.ts';
import { isOnline, type Runner } from '../../../execution/fleet/registry.ts';
import type { ListedRegistrationJson, RunnerJson, ScopeJson, TokenJson } from '../shapes.ts';
import { seconds } from './common.ts';

/**
 * Reads the repos of these scopes in one batch, and returns a function that shows any of the scopes by name. A removed
 * repo's org and name are empty.
 */
export async function loadScopePresenter({ table }: Context, scopes: Scope[]): Promise<(scope: Scope) => ScopeJson> {
  const ids = [...new Set(scopes.flatMap(({ repoId }) => repoId ?? []))];
  const repos = new Map((await table.getMany<Repo[]>(ids.map(repoKey))).map((repo) => [repo?.id, repo]));
  return ({ org, repoId }) => {
    if (repoId === undefined) return { scope: org === undefined ? 'instance' : 'org', org: org ?? '', repo: '' };
    return { scope: 'repo', org: repos.get(repoId)?.org ?? '', repo: repos.get(repoId)?.name ?? '' };
  };
}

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
