import { NotFound } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey, SCHEDULE_PREFIX, scheduleKey } from '../../platform/keys.ts';
import { findByName, releaseName, type Name } from '../../platform/names.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { releaseBadgeToken } from '../badge/address.ts';
import type { Schedule } from './schedule.ts';
import { deleteAndVacateSeat } from './seats.ts';

/** Describes the item that keeps a schedule's name unique in its repo, for the functions of platform/names.ts. */
export function scheduleName(context: Context, repoId: number, name: string): Name<Schedule> {
  return {
    key: { pk: repoKey(repoId).pk, sk: `name#${name}` },
    load: (id) => context.table.get<Schedule>(scheduleKey(repoId, id)),
    isHeldBy: (schedule) => schedule.name === name,
  };
}

export async function getSchedule(context: Context, repo: Repo, name: string): Promise<Schedule> {
  const schedule = await findByName(context, scheduleName(context, repo.id, name));
  if (!schedule) throw new NotFound(`${fullName(repo)} has no schedule named "${name}"`);
  return schedule;
}

export function listRepoSchedules({ table }: Context, repo: Repo): Promise<Schedule[]> {
  const range = 'begins_with(#sk, :prefix)';
  return table.query<Schedule>({ partition: repo.pk, range, values: { prefix: SCHEDULE_PREFIX } });
}

export async function removeSchedule(context: Context, schedule: Schedule): Promise<void> {
  await deleteAndVacateSeat(context, schedule);
  await releaseName(context, scheduleName(context, schedule.repoId, schedule.name).key, schedule.id);
  await releaseBadgeToken(context, schedule);
}
