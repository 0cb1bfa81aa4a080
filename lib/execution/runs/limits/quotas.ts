/** Runs per calendar month, in UTC, for an org or a repo. They are counted only while a limit is set. */
import { DAY, toIso, toSeconds } from '../../../base/clock.ts';
import { LimitReached } from '../../../base/errors.ts';
import type { Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { repoKey } from '../../../platform/keys.ts';
import type { LimitedRepo } from '../../../tenants/access/repo-limits.ts';
import { fullName } from '../../../tenants/repos/repo.ts';

export interface Org extends Key {
  monthlyLimit?: number;
}

export interface Quota {
  key: Key;
  owner: string;
  limit: number;
}

interface Count extends Key {
  used: number;
  /** The reservations of the unfinished runs that are counted in `used`, so that a retry does not count twice. */
  held: Record<string, true>;
  expiresAt: number;
}

export function orgKey(org: string): Key {
  return { pk: `org#${org.toLowerCase()}`, sk: 'limits' };
}

export async function runsThisMonth(context: Context, owner: Key): Promise<number> {
  return (await context.table.get<Count>(countKey(context, owner)))?.used ?? 0;
}

/**
 * Returns the quotas that apply to a repo, and creates this month's counters for them. Throws if one is already used
 * up, which spares a run number; `chargeQuota` is the check that holds in a race. `holder` is the id of a reservation.
 */
export async function openMonthlyQuotas(context: Context, repo: LimitedRepo, holder: string): Promise<Quota[]> {
  const { table, clock, settings } = context;
  const [org] = await table.getMany<[Org]>([orgKey(repo.org)]);
  const counted = repoKey(repo.countedAs ?? repo.id);
  const quotas = [
    { key: countKey(context, counted), owner: fullName(repo), limit: repo.monthlyLimit ?? settings.monthlyLimit },
    { key: countKey(context, orgKey(repo.org)), owner: `the org ${repo.org}`, limit: org?.monthlyLimit ?? 0 },
  ].filter(({ limit }) => limit > 0);
  for (const quota of quotas) {
    const count = await table.get<Count>(quota.key);
    if (!count) {
      await table.create<Count>({ ...quota.key, used: 0, held: {}, expiresAt: toSeconds(clock.now() + 62 * DAY) });
    } else if (count.used >= quota.limit && !count.held[holder]) {
      throw usedUp(quota);
    }
  }
  return quotas;
}

/** Counts a reservation, once however often it is called. Throws if the quota is used up. */
export async function chargeQuota({ table }: Context, quota: Quota, holder: string): Promise<void> {
  const charged = await table.update<Count>(quota.key, {
    add: { used: 1 },
    assign: ['#held.#holder = :yes'],
    if: 'attribute_not_exists(#held.#holder) AND #used < :limit',
    names: { holder },
    values: { yes: true, limit: quota.limit },
  });
  if (charged) return;
  const count = await table.get<Count>(quota.key);
  if (!count?.held[holder]) throw usedUp(quota);
}

/** Forgets a reservation. Its run stays counted, unless `refund` says that the run never began. */
export async function settleQuota(
  { table }: Context,
  key: Key,
  holder: string,
  { refund }: { refund: boolean },
): Promise<void> {
  await table.tryUpdate<Count>(key, {
    remove: ['#held.#holder'],
    ...(refund && { add: { used: -1 } }),
    if: 'attribute_exists(#held.#holder)',
    names: { holder },
  });
}

function countKey({ clock }: Context, owner: Key): Key {
  return { pk: `quota#${owner.pk}`, sk: toIso(clock.now()).slice(0, 7) };
}

function usedUp({ owner, limit }: Quota): LimitReached {
  return new LimitReached(`${owner} has reached its limit of ${limit} runs this month`);
}
