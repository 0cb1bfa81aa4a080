/**
 * A registration is the stored record of a registration token, with which runners join. A listed registration has an id
 * and is in the listing index. An unlisted one was stored by an earlier version, and has neither.
 */
import pMap from 'p-map';
import { SECOND, toSeconds } from '../../base/clock.ts';
import { range } from '../../base/collections.ts';
import { randomToken, sameSecret, sha256 } from '../../base/ids.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { nextNumber, readListing, type Listed } from '../../platform/indexes.ts';
import { repoKey } from '../../platform/keys.ts';
import { madeBy, type Maker } from '../../tenants/access/maker.ts';
import { REGISTRATION_LIFE, registrationId } from '../../tenants/access/registration-token.ts';
import { roleIn, scopeOfRepo, storedScope, type Caller, type Scope } from '../../tenants/access/scope.ts';
import { findTokenHolder, tokenKey, type Token } from '../../tenants/access/tokens.ts';
import { findVisibility } from '../../tenants/access/visibility.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { isUnlistedRevoked, revokeAllUnlisted } from './unlisted-registrations.ts';

/**
 * Revoking a listed one deletes it. An unlisted one has only a scope and an expiry, and its token's hash is in its key.
 */
export interface Registration extends Key, Scope, Maker {
  id?: number;
  hash?: string;
  singleUse?: boolean;
  /** The runner that has used up a single-use token. */
  usedBy?: string;
  createdAt?: number;
  expiresAt: number;
}

export type ListedRegistration = Registration & Listed & { id: number };

export const REGISTRATION_LIST = 'registrations';

const COUNTER_KEY = { pk: 'counter#registrations', sk: 'counter' };
/** The list lags, so this many of the newest registrations are also read by their ids. */
const NEWEST = 100;

export function registrationKey(id: number | string): Key {
  return { pk: `registration#${id}`, sk: 'registration' };
}

/** `maker` must be an admin of the scope. `text` is the token. Only its hash is stored, so it cannot be shown again. */
export async function createRegistration(
  { table, clock }: Context,
  maker: Caller,
  { scope, singleUse }: { scope: Scope; singleUse: boolean },
): Promise<{ registration: ListedRegistration; text: string }> {
  const id = await nextNumber(table, COUNTER_KEY);
  const text = `bfr_${id}_${randomToken()}`;
  const now = clock.now();
  const registration: ListedRegistration = {
    ...registrationKey(id),
    ...storedScope(scope),
    ...madeBy(maker),
    id,
    hash: sha256(text),
    singleUse,
    createdAt: now,
    expiresAt: toSeconds(Math.min(maker.until ?? Infinity, now + REGISTRATION_LIFE)),
    listName: REGISTRATION_LIST,
    listOrder: id,
  };
  await table.put(registration);
  return { registration, text };
}

/** Returns the token's registration, unless it has expired or been revoked. A single-use one may be used up. */
export async function findRegistration(context: Context, text: string): Promise<Registration | undefined> {
  const registration = await context.table.get<Registration>(registrationKey(registrationId(text)));
  if (!registration) return undefined;
  // An unlisted registration is found by its token's hash, which has proved the token already.
  if (registration.hash !== undefined && !sameSecret(sha256(text), registration.hash)) return undefined;
  return (await isInForce(context, registration)) ? registration : undefined;
}

/**
 * A registration ends with its repo and with its maker's token. Both are looked up at each use, so no clean-up is
 * needed.
 */
export async function isInForce(context: Context, registration: Registration): Promise<boolean> {
  const { table, clock } = context;
  const { id, repoId, makerTokenId, expiresAt } = registration;
  if (expiresAt * SECOND <= clock.now()) return false;
  const repo = repoId === undefined ? undefined : await table.get<Repo>(repoKey(repoId));
  if (repoId !== undefined && !repo) return false;
  const scope = repo ? scopeOfRepo(repo) : storedScope(registration);
  if (id === undefined) return !(await isUnlistedRevoked(context, scope, expiresAt));
  if (makerTokenId === undefined) return true;
  const maker = await findTokenHolder(context, await table.get<Token>(tokenKey(makerTokenId)));
  return maker !== undefined && roleIn(maker, scope) === 'admin';
}

/** Returns false if the token is single-use and another runner has used it. */
export async function useRegistration(
  context: Context,
  registration: Registration,
  runnerId: string,
): Promise<boolean> {
  if (!registration.singleUse) return true;
  return context.table.tryUpdate<Registration>(registration, {
    set: { usedBy: runnerId },
    // The SDK repeats a write whose reply was lost.
    if: 'attribute_not_exists(#usedBy) OR #usedBy = :runnerId',
    values: { runnerId },
  });
}

/** Revokes every registration within the scope. Runners that have already registered stay. */
export async function revokeRegistrations(context: Context, scope: Scope): Promise<void> {
  const { table } = context;
  await revokeAllUnlisted(context, scope);
  const { includes } = await findVisibility(context, [scope]);
  const revoke = async (some: (Registration | undefined)[]): Promise<void> => {
    const within = some.filter((each) => each !== undefined).filter(includes);
    await pMap(within, (each) => table.delete(each), { concurrency: 10 });
  };
  const last = (await table.get<Key & { last: number }>(COUNTER_KEY))?.last ?? 0;
  const newest = range(Math.min(last, NEWEST)).map((back) => registrationKey(last - back));
  await revoke(await table.getMany<Registration[]>(newest));
  for await (const page of readListing<ListedRegistration>(table, REGISTRATION_LIST)) await revoke(page);
}
