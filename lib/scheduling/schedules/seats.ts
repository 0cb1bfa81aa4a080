/**
 * Enforces the limit on schedules per repo. A seat is one unit of that limit. A schedule takes its seat before it is
 * created, so that racing requests cannot exceed the limit.
 *
 * Seats are a counter, so taking one costs the same in a repo of any size. A crash can leave the counter too high, but
 * never too low. So it is trusted when it admits a schedule, and checked by a recount before it refuses one.
 */
import { LimitReached, NotFound } from '../../base/errors.ts';
import { retryOnConflict } from '../../platform/aws/retry.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey, SCHEDULE_PREFIX } from '../../platform/keys.ts';
import { SAVE_TIME } from '../../platform/names.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import type { Schedule } from './schedule.ts';

interface Seats extends Key {
  /** The schedules that exist or are being created. An older item lacks this, and lists every id in `taken` instead. */
  count?: number;
  /** The schedules that are being created, by id: when each took its seat. */
  taken: Record<string, number>;
  /** Raised whenever a seat is taken or given back, so that a recount can tell that it is out of date. */
  changes?: number;
  /** Raised by each recount, so that a removal can tell whether a recount has already left its schedule out. */
  recounts?: number;
  recountedAt?: number;
}

export function emptySeats(repoId: number): Seats {
  return { pk: repoKey(repoId).pk, sk: 'seats', count: 0, taken: {}, changes: 0, recounts: 0 };
}

/** Throws `LimitReached` if the repo is full. Call `confirmSeat` once the schedule exists. */
export async function takeSeat(context: Context, repo: Repo, id: number): Promise<void> {
  const { table, clock, settings } = context;
  const limit = repo.scheduleLimit ?? settings.scheduleLimit;
  const key = emptySeats(repo.id);
  await retryOnConflict(`the number of schedules of ${fullName(repo)}`, async () => {
    const isSeated = await table.tryUpdate<Seats>(key, {
      add: { count: 1, changes: 1 },
      assign: [`#taken.#${id} = :now`],
      if: `attribute_not_exists(#taken.#${id}) AND #count < :limit`,
      values: { now: clock.now(), limit },
    });
    if (isSeated) return true;
    const seats = await table.get<Seats>(key);
    if (!seats) throw new NotFound(`${fullName(repo)} has been removed`);
    // The SDK has repeated a write whose reply was lost.
    if (seats.taken[id] !== undefined) return true;
    // A seat has been given back since the write. Returning undefined tries again.
    if (seats.count !== undefined && seats.count < limit) return undefined;
    if (isRecountCurrent(seats, clock.now())) {
      throw new LimitReached(`${fullName(repo)} has reached its limit of ${limit} schedules`);
    }
    await recount(context, seats);
    return undefined;
  });
}

/** Never fails, since the schedule exists either way. The next recount clears an entry that is left behind. */
export async function confirmSeat({ table, log }: Context, repoId: number, id: number): Promise<void> {
  await table.tryUpdate<Seats>(emptySeats(repoId), { remove: [`#taken.#${id}`] }).catch((error: unknown) => {
    log.warn('seat not confirmed', { repoId, scheduleId: id, error });
  });
}

/** Deletes a schedule's item, and gives back its seat. */
export async function deleteAndVacateSeat({ table }: Context, schedule: Schedule): Promise<void> {
  const key = emptySeats(schedule.repoId);
  const { recounts = -1 } = (await table.get<Seats>(key)) ?? {};
  const deleted = await table.delete(schedule, { if: 'attribute_exists(#pk)' });
  const remove = [`#taken.#${schedule.id}`];
  // A racing removal, or a recount since the read above, may have taken this schedule off the count already.
  const vacated =
    deleted &&
    (await table.tryUpdate<Seats>(key, {
      add: { count: -1, changes: 1 },
      remove,
      if: '#recounts = :recounts',
      values: { recounts },
    }));
  // The count may now be too high, so the next request that finds the repo full must recount.
  if (!vacated) await table.tryUpdate<Seats>(key, { set: { recountedAt: undefined }, add: { changes: 1 }, remove });
}

/**
 * Whether the last recount can still be trusted: it is recent, and no seat has stayed unconfirmed for longer than a
 * save can take. A recount reads every schedule, so repeated requests to a full repo share one.
 */
function isRecountCurrent({ recountedAt = -Infinity, taken }: Seats, now: number): boolean {
  return [recountedAt, ...Object.values(taken)].every((time) => time >= now - SAVE_TIME);
}

/** Corrects the counter. Does nothing if a seat has been taken or given back since `seats` was read. */
async function recount({ table, clock }: Context, seats: Seats): Promise<void> {
  const now = clock.now();
  const ids = new Set<number>();
  const schedules = { partition: seats.pk, range: 'begins_with(#sk, :prefix)', values: { prefix: SCHEDULE_PREFIX } };
  for await (const page of table.pages<Schedule>(schedules)) {
    for (const { id } of page) ids.add(id);
  }
  // A seat that is still unconfirmed after SAVE_TIME was taken by a request that died.
  const beingCreated = Object.entries(seats.taken).filter(([id, at]) => at >= now - SAVE_TIME && !ids.has(Number(id)));
  await table.tryUpdate<Seats>(seats, {
    set: { count: ids.size + beingCreated.length, taken: Object.fromEntries(beingCreated), recountedAt: now },
    add: { changes: 1, recounts: 1 },
    if: seats.changes === undefined ? 'attribute_not_exists(#changes)' : '#changes = :changes',
    values: { changes: seats.changes },
  });
}
