/**
 * Keeps names unique, and lets them change, without transactions. A name is first claimed in an item of its own, and
 * then saved in its owner, such as a repo or a schedule. The name counts only while the claim and the owner agree. A
 * crash between the two writes, or a rename, leaves a stale claim, which the next caller to want the name takes over.
 */
import pMap from 'p-map';
import { MINUTE } from '../base/clock.ts';
import { chunks } from '../base/collections.ts';
import type { Key } from './aws/table.ts';
import type { Context } from './context.ts';

interface Claim extends Key {
  ownerId: number;
  /** The revision that the owner will have once the name is saved. */
  revision: number;
  claimedAt: number;
}

interface Owner {
  id: number;
  revision: number;
}

/** One name: the key of its claim, how to load an owner, and whether an owner has the name saved. */
export interface Name<T extends Owner> {
  key: Key;
  load: (id: number) => Promise<T | undefined>;
  isHeldBy: (owner: T) => boolean;
}

/**
 * The longest that a request can take between claiming something for an item, such as a name, and saving the item. A
 * claim that is older than this and has no item was left by a crash.
 */
export const SAVE_TIME = 2 * MINUTE;

export async function findByName<T extends Owner>({ table }: Context, name: Name<T>): Promise<T | undefined> {
  const claim = await table.get<Claim>(name.key);
  const owner = claim && (await name.load(claim.ownerId));
  return owner && name.isHeldBy(owner) ? owner : undefined;
}

/** Returns the ids of the owners that claimed these names. An owner may have been removed, or never saved. */
export async function findNameOwners({ table }: Context, keys: Key[]): Promise<number[]> {
  const batches = await pMap(chunks(keys, 100), (some) => table.getMany<Claim[]>(some), { concurrency: 8 });
  return batches.flat().flatMap((claim) => claim?.ownerId ?? []);
}

/** Claims a name for `owner`, which the caller then saves. Returns false if another owner has it, or is about to. */
export async function claimName<T extends Owner>(context: Context, name: Name<T>, owner: Owner): Promise<boolean> {
  const { table, clock } = context;
  const mine: Claim = { ...name.key, ownerId: owner.id, revision: owner.revision, claimedAt: clock.now() };
  const ifFreeOrMine = { if: 'attribute_not_exists(#pk) OR #ownerId = :id', values: { id: owner.id } };
  if (await table.put(mine, ifFreeOrMine)) return true;

  const claim = await table.get<Claim>(name.key);
  if (!claim) return table.put(mine, ifFreeOrMine);
  const other = await name.load(claim.ownerId);
  if (other && name.isHeldBy(other)) return false;
  const beingSaved = (other?.revision ?? 0) < claim.revision && clock.now() - claim.claimedAt < SAVE_TIME;
  if (beingSaved) return false;
  // The claim is stale. The condition lets only one of several callers take it over.
  const unchanged = '#ownerId = :ownerId AND #revision = :revision AND #claimedAt = :claimedAt';
  return table.put(mine, { if: unchanged, values: { ...claim } });
}

/** Frees the name of a deleted owner at once, unless another owner has claimed it since. */
export async function releaseName({ table }: Context, key: Key, ownerId: number): Promise<void> {
  await table.delete(key, { if: '#ownerId = :ownerId', values: { ownerId } });
}
