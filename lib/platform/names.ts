import pMap from 'p-map';
import { MINUTE } from '../base/clock.ts';
import { chunks } from '../base/collections.ts';
import type { Key } from './aws/table.ts';
import type { Context } from './context.ts';

/**
 * Unique, changeable names without transactions. A name is claimed first and saved in its owner second, and it
 * counts only while both agree. So a crash in between, or a rename, leaves a claim that the next comer takes over.
 */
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

export interface Name<T extends Owner> {
  key: Key;
  load: (id: number) => Promise<T | undefined>;
  isHeldBy: (owner: T) => boolean;
}

/** Longer than any request that may sit between claiming and saving. */
const SAVE_TIME = 2 * MINUTE;

export async function findByName<T extends Owner>({ table }: Context, name: Name<T>): Promise<T | undefined> {
  const claim = await table.get<Claim>(name.key);
  const owner = claim && (await name.load(claim.ownerId));
  return owner && name.isHeldBy(owner) ? owner : undefined;
}

/** The owners that these names were claimed for. One may have gone since, or never have been saved. */
export async function findNameOwners({ table }: Context, keys: Key[]): Promise<number[]> {
  const batches = await pMap(chunks(keys, 100), (some) => table.getMany<Claim[]>(some), { concurrency: 8 });
  return batches.flat().flatMap((claim) => claim?.ownerId ?? []);
}

/** False if another owner has the name, or is about to. */
export async function claimName<T extends Owner>(context: Context, name: Name<T>, owner: Owner): Promise<boolean> {
  const { table, clock } = context;
  const mine: Claim = { ...name.key, ownerId: owner.id, revision: owner.revision, claimedAt: clock.now() };
  const free = { if: 'attribute_not_exists(#pk) OR #ownerId = :id', values: { id: owner.id } };
  if (await table.put(mine, free)) return true;

  const claim = await table.get<Claim>(name.key);
  if (!claim) return table.put(mine, free);
  const other = await name.load(claim.ownerId);
  if (other && name.isHeldBy(other)) return false;
  const beingSaved = (other?.revision ?? 0) < claim.revision && clock.now() - claim.claimedAt < SAVE_TIME;
  if (beingSaved) return false;
  const unchanged = '#ownerId = :ownerId AND #revision = :revision AND #claimedAt = :claimedAt';
  return table.put(mine, { if: unchanged, values: { ...claim } });
}

/** For an owner that is gone for good: the name is free at once. */
export async function releaseName({ table }: Context, key: Key, ownerId: number): Promise<void> {
  await table.delete(key, { if: '#ownerId = :ownerId', values: { ownerId } });
}
