/**
 * A repo's ledger is one item that holds a reservation for each of its unfinished runs. A run is reserved before it is
 * created. That one conditional write gives the run its number and enforces both the build limit and the overlap rule.
 */
import { MINUTE } from '../../../base/clock.ts';
import { LimitReached, NotFound, UserError } from '../../../base/errors.ts';
import { retryOnConflict } from '../../../platform/aws/retry.ts';
import type { Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { repoKey, runKey } from '../../../platform/keys.ts';
import { fullName, type Repo } from '../../../tenants/repos/repo.ts';
import type { Run } from '../run.ts';
import { chargeQuota, openMonthlyQuotas, settleQuota } from './quotas.ts';

/** Identifies a reservation. Reserving the same attempt again does not count twice against a limit or a quota. */
export interface RunAttempt {
  runId: number;
  attempt: number;
}

export interface Reservation extends RunAttempt {
  at: number;
  schedule?: { id: number; slot?: number; branch?: string; backfill?: boolean };
  /** The monthly quotas that the attempt is charged to. */
  quotas?: Key[];
}

interface Ledger extends Key {
  /** The last run number. If it is unchanged since a read, no new run has been reserved in between. */
  last: number;
  /** Counts the reservations of later attempts, which take no run number, for the same purpose. */
  reruns?: number;
  /** By `reservationId`. */
  open: Record<string, Reservation>;
}

/**
 * Returns a reason to refuse a reservation, or undefined to allow it. `others` are the repo's other reservations. If
 * anything is reserved between this check and the write, the check is called again.
 */
export type RefusalCheck<Refusal> = (others: Reservation[]) => Refusal | undefined;

export interface ReservationRules<Refusal> {
  /** Overrides the repo's build limit. */
  limit?: number;
  refuse?: RefusalCheck<Refusal>;
}

/** Longer than any invocation can take between reserving a run and creating it. */
export const RESERVATION_TIMEOUT = 3 * MINUTE;

export function emptyLedger(repoId: number): Ledger {
  return { pk: repoKey(repoId).pk, sk: 'runs', last: 0, open: {} };
}

export function reservationSchedule({ schedule }: Pick<Run, 'schedule'>): Reservation['schedule'] {
  return schedule && { id: schedule.id, slot: schedule.slot, branch: schedule.branch, backfill: schedule.backfill };
}

/**
 * Returns the ledger's run number, which only a first attempt increments, or else the refusal of `rules.refuse`. Throws
 * `LimitReached` at the build limit or a monthly quota.
 *
 * The obstacle may be a reservation that a crash left behind. So before giving up, this releases any such reservations
 * and, if there were some, tries once more.
 */
export async function reserveRun<Refusal extends object = never>(
  context: Context,
  repo: Repo,
  wanted: RunAttempt & Pick<Reservation, 'schedule'>,
  rules: ReservationRules<Refusal> = {},
): Promise<number | Refusal> {
  let result: number | Refusal;
  try {
    result = await reserveOnce(context, repo, wanted, rules);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const released = await releaseAbandonedReservations(context, repo.id);
    if (!released) throw error;
    return reserveOnce(context, repo, wanted, rules);
  }
  if (typeof result === 'number') return result;
  const released = await releaseAbandonedReservations(context, repo.id);
  return released ? reserveOnce(context, repo, wanted, rules) : result;
}

async function reserveOnce<Refusal extends object>(
  context: Context,
  repo: Repo,
  wanted: Omit<Reservation, 'at'>,
  rules: ReservationRules<Refusal>,
): Promise<number | Refusal> {
  const id = reservationId(wanted);
  const quotas = await openMonthlyQuotas(context, repo, id);
  const reservation: Reservation = { ...wanted, at: context.clock.now() };
  if (quotas.length > 0) reservation.quotas = quotas.map(({ key }) => key);

  const result = await addReservation(context, repo, reservation, rules);
  if (typeof result !== 'number') return result;
  try {
    for (const quota of quotas) await chargeQuota(context, quota, id);
  } catch (error) {
    if (error instanceof LimitReached) await removeReservation(context, repo.id, reservation, { refund: true });
    throw error;
  }
  return result;
}

function addReservation<Refusal extends object>(
  context: Context,
  repo: Repo,
  reservation: Reservation,
  rules: ReservationRules<Refusal>,
): Promise<number | Refusal> {
  const { table, settings } = context;
  const key = emptyLedger(repo.id);
  const limit = rules.limit ?? repo.buildLimit ?? settings.buildLimit;
  const id = reservationId(reservation);

  /** Returns undefined if the ledger is missing or full, or if `seen` is given and anything was reserved since. */
  const write = async (seen?: Ledger): Promise<number | undefined> => {
    const hasRoom = 'attribute_exists(#open.#id) OR size(#open) < :limit';
    const isUnchanged = '#last = :last AND (attribute_not_exists(#reruns) OR #reruns = :reruns)';
    const ledger = await table.updateFields<Ledger>(key, {
      add: reservation.attempt === 1 ? { last: 1 } : { last: 0, reruns: 1 },
      assign: ['#open.#id = :reservation'],
      if: seen ? `(${hasRoom}) AND ${isUnchanged}` : hasRoom,
      names: { id },
      values: { reservation, limit, last: seen?.last, reruns: seen?.reruns ?? 0 },
    });
    return ledger?.last;
  };

  return retryOnConflict<number | Refusal>(`the runs of ${fullName(repo)}`, async () => {
    if (!rules.refuse) {
      // The write's condition enforces the limit, so the usual case needs no read.
      const number = await write();
      if (number !== undefined) return number;
    }
    const ledger = await table.get<Ledger>(key);
    if (!ledger) throw new NotFound(`${fullName(repo)} has been removed`);
    // A retry that already holds its reservation has passed these checks.
    if (!ledger.open[id]) {
      const others = Object.values(ledger.open);
      const refusal = rules.refuse?.(others);
      if (refusal) return refusal;
      if (others.length >= limit) {
        throw new LimitReached(`${fullName(repo)} has reached its limit of ${limit} unfinished runs`);
      }
    }
    return write(ledger);
  });
}

/** `refund` also gives back what was charged to the monthly quotas. It is for an attempt that never began. */
export async function releaseReservation(
  context: Context,
  repoId: number,
  attempt: RunAttempt,
  { refund = false } = {},
): Promise<void> {
  const ledger = await context.table.get<Ledger>(emptyLedger(repoId));
  const reservation = ledger?.open[reservationId(attempt)];
  if (reservation) await removeReservation(context, repoId, reservation, { refund });
}

export async function listReservations({ table }: Context, repoId: number): Promise<Reservation[]> {
  const ledger = await table.get<Ledger>(emptyLedger(repoId));
  return Object.values(ledger?.open ?? {});
}

/** Returns the unfinished runs whose numbers are above `number`, newest first. */
export async function openRunsAfter({ table }: Context, repoId: number, number: number): Promise<Run[]> {
  const ledger = await table.get<Ledger>(emptyLedger(repoId));
  if (!ledger || ledger.last <= number) return [];
  const runIds = new Set(Object.values(ledger.open).map(({ runId }) => runId));
  const runs = (await table.getMany<Run[]>([...runIds].map(runKey))).filter((run) => run !== undefined);
  return runs.filter((run) => run.number > number).sort((one, other) => other.number - one.number);
}

/** Releases the reservations of attempts that have ended or were never created. Returns whether there were any. */
export async function releaseAbandonedReservations(context: Context, repoId: number): Promise<boolean> {
  const reservations = await listReservations(context, repoId);
  const runIds = new Set(reservations.map(({ runId }) => runId));
  const runs = await context.table.getMany<Run[]>([...runIds].map(runKey));
  const runsById = new Map(runs.map((run) => [run?.id, run]));
  let released = false;
  for (const reservation of reservations) {
    const run = runsById.get(reservation.runId);
    const isCreated = run !== undefined && run.attempt >= reservation.attempt;
    const isAbandoned = isCreated
      ? run.finishedAt !== undefined || run.attempt > reservation.attempt
      : reservation.at <= context.clock.now() - RESERVATION_TIMEOUT;
    if (!isAbandoned) continue;
    await removeReservation(context, repoId, reservation, { refund: !isCreated });
    released = true;
  }
  return released;
}

async function removeReservation(
  context: Context,
  repoId: number,
  reservation: Reservation,
  { refund }: { refund: boolean },
): Promise<void> {
  const id = reservationId(reservation);
  // Only the reservation lists its quotas. If it were removed first, a crash would leave them unsettled for good.
  for (const quota of reservation.quotas ?? []) await settleQuota(context, quota, id, { refund });
  await context.table.tryUpdate<Ledger>(emptyLedger(repoId), {
    remove: ['#open.#id'],
    // A retry may have renewed the reservation since it was read, and then still needs it.
    if: '#open.#id.#at = :at',
    names: { id },
    values: { at: reservation.at },
  });
}

function reservationId({ runId, attempt }: RunAttempt): string {
  return `${runId}/${attempt}`;
}
