/**
 * The address of a schedule's status badge is a random token. An item under the token names the schedule, and counts
 * only while the schedule holds that token. So the save of the schedule alone switches a badge on or off, and an item
 * that a crash or a lost race leaves behind shows nothing.
 */
import { randomToken } from '../../base/ids.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { scheduleKey } from '../../platform/keys.ts';
import type { Schedule } from '../schedules/schedule.ts';

interface BadgeAddress extends Key {
  repoId: number;
  scheduleId: number;
}

function addressKey(token: string): Key {
  return { pk: `badge#${token}`, sk: 'badge' };
}

/** Call it before a save, and store what it returns as `badgeToken`. A badge that was off gets a new token. */
export async function badgeTokenToStore({ table }: Context, schedule: Schedule): Promise<string | undefined> {
  if (!schedule.badge) return undefined;
  if (schedule.badgeToken) return schedule.badgeToken;
  const token = randomToken();
  await table.put<BadgeAddress>({ ...addressKey(token), repoId: schedule.repoId, scheduleId: schedule.id });
  return token;
}

/** Cleans up after a schedule that has been removed, or has given up this token. */
export async function releaseBadgeToken({ table }: Context, { badgeToken }: Partial<Schedule>): Promise<void> {
  if (badgeToken) await table.delete(addressKey(badgeToken));
}

export async function findByBadgeToken({ table }: Context, token: string): Promise<Schedule | undefined> {
  const address = await table.get<BadgeAddress>(addressKey(token));
  const schedule = address && (await table.get<Schedule>(scheduleKey(address.repoId, address.scheduleId)));
  return schedule?.badgeToken === token ? schedule : undefined;
}
