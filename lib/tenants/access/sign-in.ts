/** Signs a user in with a personal token for a git host, and caches the roles that the host reports. */
import { MINUTE, toSeconds } from '../../base/clock.ts';
import { Unauthenticated } from '../../base/errors.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { loadHost } from '../hosts/registry.ts';
import { signInHostName } from '../hosts/store.ts';
import { repoIdsOnHost } from '../repos/store.ts';
import { ROLES, type Caller, type Role } from './scope.ts';

export const SESSION_LIFE = 15 * MINUTE;
/** A host's answer is used for this long, so that a script's many exchanges do not spend the user's rate limit. */
const ANSWER_LIFE = 5 * MINUTE;

/** What a host reported about a personal token. It is stored under the token's fingerprint, a keyed hash. */
interface SignIn extends Key {
  host: string;
  login: string;
  repoIds: Record<Role, number[]>;
  askedAt: number;
  expiresAt: number;
}

function signInKey(fingerprint: string): Key {
  return { pk: `sign-in#${fingerprint}`, sk: 'sign-in' };
}

/**
 * Asks the host for a token's owner and roles, and stores them. Returns false if no host is set up for sign-in, or if
 * the text cannot be a token. Throws `Unauthenticated` if the host refuses the token.
 */
export async function signIn(context: Context, fingerprint: string, personalToken: string): Promise<boolean> {
  const { table, clock } = context;
  const host = await signInHostName(context);
  if (host === undefined || !/^[!-~]{1,1000}$/.test(personalToken)) return false;
  const key = signInKey(fingerprint);
  const askedAt = clock.now();
  const earlier = await table.get<SignIn>(key);
  if (earlier?.host === host && askedAt - earlier.askedAt < ANSWER_LIFE) return true;

  const { api } = await loadHost(context, { host });
  if (!api) return false;
  const { login, roles } = await api.signIn(personalToken).catch(async (error: unknown) => {
    if (earlier && error instanceof Unauthenticated) await table.delete(key);
    throw error;
  });
  const findReposWithRole = (role: Role): Promise<number[]> => {
    const externalIds = Object.keys(roles).filter((id) => roles[id] === role);
    return repoIdsOnHost(context, host, externalIds);
  };
  const [viewer, admin] = await Promise.all([findReposWithRole('viewer'), findReposWithRole('admin')]);
  const expiresAt = toSeconds(clock.now() + ANSWER_LIFE + SESSION_LIFE);
  return table.put<SignIn>({ ...key, host, login, repoIds: { viewer, admin }, askedAt, expiresAt });
}

/** Returns undefined once the host has refused the personal token, or is no longer the host for sign-in. */
export async function findSignedInCaller(context: Context, fingerprint: string): Promise<Caller | undefined> {
  const stored = await context.table.get<SignIn>(signInKey(fingerprint));
  if (!stored || stored.host !== (await signInHostName(context))) return undefined;
  const grants = ROLES.flatMap((role) => stored.repoIds[role].map((repoId) => ({ repoId, role })));
  return { name: stored.login, via: `sign-in on ${stored.host}`, grants, signedIn: true };
}
