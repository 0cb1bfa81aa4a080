import { DAY, toIso, toSeconds } from '../../base/clock.ts';
import { Forbidden, Unauthenticated } from '../../base/errors.ts';
import { randomToken, sameSecret, sha256 } from '../../base/ids.ts';
import { sortableNumber, type Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { nextNumber, type Listed } from '../../platform/indexes.ts';
import { repoKey } from '../../platform/keys.ts';
import { madeBy, type Maker } from './maker.ts';
import { storedScope, type Caller, type Role, type Scope } from './scope.ts';

/** A named token. Revoking one deletes it. */
export interface Token extends Listed, Maker {
  id: number;
  name: string;
  hash: string;
  scope: Scope;
  role: Role;
  createdAt: number;
  createdBy: string;
  /** Missing if it never expires. */
  until?: number;
  /** When the table deletes the item, which is one retention period after `until`. */
  expiresAt?: number;
}

/** Kept for good, so that what a token made can still be listed and revoked after it. */
export type RevokedToken = Key & Pick<Token, 'id' | 'name' | 'scope' | 'createdVia'>;

export interface TokenRequest extends Pick<Token, 'name' | 'scope' | 'role'> {
  /** Infinity for a token that never expires. */
  life?: number;
}

export const TOKEN_LIST = 'tokens';
const COUNTER_KEY = { pk: 'counter#tokens', sk: 'counter' };
const DEFAULT_LIFE = 90 * DAY;
/**
 * A token's partition has a row for each token that it made. The rows outlive both tokens, so that a revocation can
 * still find a token's descendants when one in between is gone.
 */
const CHILD_PREFIX = 'child#';

export function tokenKey(id: number | string): Key {
  return { pk: `token#${id}`, sk: 'token' };
}

export function revokedTokenKey(id: number | string): Key {
  return { pk: tokenKey(id).pk, sk: 'revoked' };
}

/**
 * Creates a named token. `maker` must be an admin of the scope. Only a hash is stored, so the text that is returned
 * here cannot be read again.
 */
export async function mintToken(
  { table, clock, settings }: Context,
  maker: Caller,
  { name, scope, role, life }: TokenRequest,
): Promise<{ token: Token; text: string }> {
  if (maker.signedIn) throw new Forbidden('a sign-in cannot make tokens, which would outlast your access on the host');
  const now = clock.now();
  const latest = maker.until ?? Infinity;
  const until = life === undefined ? Math.min(now + DEFAULT_LIFE, latest) : now + life;
  if (until > latest) throw new Forbidden(`a token cannot outlive yours, which expires at ${toIso(latest)}`);

  const id = await nextNumber(table, COUNTER_KEY);
  const text = `bft_${id}_${randomToken()}`;
  const token: Token = {
    ...tokenKey(id),
    ...madeBy(maker),
    id,
    name,
    role,
    scope: storedScope(scope),
    hash: sha256(text),
    createdAt: now,
    listName: TOKEN_LIST,
    listOrder: id,
    // An expired token stays in the list for a while, to explain why something has stopped working.
    ...(until < Infinity && { until, expiresAt: toSeconds(until + settings.retention) }),
  };
  const parent = maker.tokenId === undefined ? undefined : tokenKey(maker.tokenId);
  if (parent) await table.put({ pk: parent.pk, sk: CHILD_PREFIX + sortableNumber(id) });
  await table.put(token);
  // The maker's token may be revoked at this moment. A revocation deletes it and then reads its children, so either the
  // revocation finds the new token, or this read finds the maker gone.
  if (parent && !(await table.get(parent))) {
    await table.delete(token);
    throw new Unauthenticated('your token has just been revoked');
  }
  return { token, text };
}

export async function lastTokenId({ table }: Context): Promise<number> {
  return (await table.get<Key & { last: number }>(COUNTER_KEY))?.last ?? 0;
}

/** Returns the ids of the tokens that a token made. Some of those may have been revoked or have expired. */
export async function childTokenIds({ table }: Context, id: number): Promise<number[]> {
  const query = { partition: tokenKey(id).pk, range: 'begins_with(#sk, :prefix)', values: { prefix: CHILD_PREFIX } };
  return (await table.query(query)).map(({ sk }) => Number(sk.slice(CHILD_PREFIX.length)));
}

export async function deleteToken({ table }: Context, { id, name, scope, createdVia }: Token): Promise<void> {
  await table.put<RevokedToken>({ ...revokedTokenKey(id), id, name, scope, createdVia });
  await table.delete(tokenKey(id));
}

/** Returns the stored token with this text, even if it has expired. */
export async function findToken({ table }: Context, text: string): Promise<Token | undefined> {
  const id = /^bft_(\d{1,15})_/.exec(text)?.[1];
  const token = id === undefined ? undefined : await table.get<Token>(tokenKey(id));
  return token && sameSecret(sha256(text), token.hash) ? token : undefined;
}

/** Returns the caller that a token stands for, or undefined if it has expired or its repo has been removed. */
export async function findTokenHolder(
  { table, clock }: Context,
  token: Token | undefined,
): Promise<Caller | undefined> {
  if (!token || (token.until ?? Infinity) <= clock.now()) return undefined;
  const { id, name, scope, role, until } = token;
  if (scope.repoId !== undefined && !(await table.get(repoKey(scope.repoId)))) return undefined;
  return { name: `token:${name}`, via: `token ${id}`, tokenId: id, grants: [{ ...scope, role }], until };
}
