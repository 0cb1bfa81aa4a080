/** A repo's unfinished runs. One write numbers a run and settles the build limit and overlap for it. */
import { MINUTE } from '../../../base/clock.ts';
import { LimitReached, NotFound, UserError } from '../../../base/errors.ts';
import { retryOnConflict } from '../../../platform/aws/retry.ts';
import type { Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { repoKey, runKey } from '../../../platform/keys.ts';
import { fullName, type Repo } from '../../../tenants/repos/repo.ts';
import type { Run } from '../run.ts';
import { chargeQuota, openMonthlyQuotas, settleQuota } from './quotas.ts';

/** An attempt of a run, which has its place before it exists. Taking the same place again counts nothing twice. */
export interface RunAttempt {
  runId: number;
  attempt: number;
}

export interface Reservation extends RunAttempt {
  at: number;
  schedule?: { id: number; slot?: number; backfill?: boolean };
  quotas?: Key[];
}

interface Ledger extends Key {
  /** The last run number. It also tells that no place has been taken since a read. */
  last: number;
  open: Record<string, Reservation>;
}

export interface ReservationRules {
  /** In place of the repo's build limit. */
  limit?: number;
  /** Refuses by throwing. It has seen every other place that there is when this one is taken. */
  admit?: (others: Reservation[]) => void;
}

/** Longer than any invocation that may sit between taking a place and creating the run. */
export const RESERVATION_TIMEOUT = 3 * MINUTE;

export function emptyLedger(repoId: number): Ledger {
  return { pk: repoKey(repoId).pk, sk: 'runs', last: 0, open: {} };
}

export function reservationSchedule({ schedule }: Pick<Run, 'schedule'>): Reservation['schedule'] {
  return schedule && { id: schedule.id, slot: schedule.slot, backfill: schedule.backfill };
}

/** Answers with a run number, which only a first attempt uses up. */
export async function reserveRun(
  context: Context,
  repo: Repo,
  wanted: RunAttempt & Pick<Reservation, 'schedule'>,
  terms: ReservationRules = {},
): Promise<number> {
  return attempt(context, repo, wanted, terms).catch(async (error: unknown) => {
    // A refusal may rest on a place that a crash left behind.
    if (error instanceof UserError && (await releaseAbandonedReservations(context, repo.id)))
      return attempt(context, repo, wanted, terms);
    throw error;
  });
}

async function attempt(
  context: Context,
  repo: Repo,
  wanted: Omit<Reservation, 'at'>,
  terms: ReservationRules,
): Promise<number> {
  const quotas = await openMonthlyQuotas(context, repo, nameOf(wanted));
  const place = {
    ...wanted,
    at: context.clock.now(),
    ...(quotas.length > 0 && { quotas: quotas.map(({ key }) => key) }),
  };
  const number = await enter(context, repo, place, terms);
  try {
    for (const quota of quotas) await chargeQuota(context, quota, nameOf(place));
  } catch (error) {
    if (error instanceof LimitReached) await vacate(context, repo.id, place, true);
    throw error;
  }
  return number;
}

/** With `refund`, for a run that never came to be. */
export async function releaseReservation(
  context: Context,
  repoId: number,
  holder: RunAttempt,
  refund = false,
): Promise<void> {
  const place = (await context.table.get<Ledger>(emptyLedger(repoId)))?.open[nameOf(holder)];
  if (place) await vacate(context, repoId, place, refund);
}

export async function listReservations({ table }: Context, repoId: number): Promise<Reservation[]> {
  return Object.values((await table.get<Ledger>(emptyLedger(repoId)))?.open ?? {});
}

/** The unfinished runs whose numbers are above `number`, newest first. */
export async function openRunsAfter({ table }: Context, repoId: number, number: number): Promise<Run[]> {
  const ledger = await table.get<Ledger>(emptyLedger(repoId));
  if (!ledger || ledger.last <= number) return [];
  const runIds = new Set(Object.values(ledger.open).map(({ runId }) => runId));
  const runs = (await table.getMany<Run[]>([...runIds].map(runKey))).filter((run) => run !== undefined);
  return runs.filter((run) => run.number > number).sort((one, other) => other.number - one.number);
}

function enter(
  context: Context,
  repo: Repo,
  place: Reservation,
  { admit, ...terms }: ReservationRules,
): Promise<number> {
  const { table, settings } = context;
  const key = emptyLedger(repo.id);
  const limit = terms.limit ?? repo.buildLimit ?? settings.buildLimit;
  const holder = nameOf(place);
  const write = async (last?: number): Promise<number | undefined> => {
    const room = 'attribute_exists(#open.#holder) OR size(#open) < :limit';
    const ledger = await table.updateFields<Ledger>(key, {
      add: { last: place.attempt === 1 ? 1 : 0 },
      assign: ['#open.#holder = :place'],
      if: last === undefined ? room : `(${room}) AND #last = :last`,
      names: { holder },
      values: { place, limit, last },
    });
    return ledger?.last;
  };
  return retryOnConflict(`the runs of ${fullName(repo)}`, async () => {
    // Without a rule to apply, the usual case needs no read.
    const number = admit ? undefined : await write();
    if (number !== undefined) return number;
    const ledger = await table.get<Ledger>(key);
    if (!ledger) throw new NotFound(`${fullName(repo)} has been removed`);
    const { [holder]: mine, ...others } = ledger.open;
    if (!mine) admit?.(Object.values(others));
    if (!mine && Object.keys(others).length >= limit) {
      throw new LimitReached(`${fullName(repo)} has reached its limit of ${limit} unfinished runs`);
    }
    return write(ledger.last);
  });
}

/** Frees the places whose runs have ended or never came. True if there were any. */
export async function releaseAbandonedReservations(context: Context, repoId: number): Promise<boolean> {
  const places = await listReservations(context, repoId);
  const runs = await context.table.getMany<Run[]>([...new Set(places.map(({ runId }) => runId))].map(runKey));
  const byId = new Map(runs.map((run) => [run?.id, run]));
  let freed = false;
  for (const place of places) {
    const run = byId.get(place.runId);
    const neverCame = (run?.attempt ?? 0) < place.attempt;
    const ended = run?.finishedAt !== undefined || run?.attempt !== place.attempt;
    if (neverCame ? place.at > context.clock.now() - RESERVATION_TIMEOUT : !ended) continue;
    await vacate(context, repoId, place, neverCame);
    freed = true;
  }
  return freed;
}

/** The quotas go first: the place is what remembers them. */
async function vacate(context: Context, repoId: number, place: Reservation, refund: boolean): Promise<void> {
  const holder = nameOf(place);
  for (const quota of place.quotas ?? []) await settleQuota(context, quota, holder, refund);
  const untouched = { if: '#open.#holder.#at = :at', names: { holder }, values: { at: place.at } };
  await context.table.tryUpdate<Ledger>(emptyLedger(repoId), { remove: ['#open.#holder'], ...untouched });
}

function nameOf({ runId, attempt }: RunAttempt): string {
  return `${runId}/${attempt}`;
}
