/** A schedule's fires, newest first. */
import { z } from 'zod';
import { branchName } from '../../../formats/fields.ts';
import type { Context } from '../../../platform/context.ts';
import { fireKey, parseKey } from '../../../platform/keys.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { isBuild, isShown, type Fire, type ShownFire } from '../../../scheduling/fires/fire.ts';
import { withMissesJoined } from '../../../scheduling/fires/join-misses.ts';
import { scheduleBranch, type Schedule } from '../../../scheduling/schedules/schedule.ts';
import { pageQuery, type List } from './paging.ts';

/** A page can end between two branches of one slot. Its position is then `SLOT:BRANCH`. */
type Position = number | string;

export const fireQuery = pageQuery.extend({
  before: z
    .union([pageQuery.shape.before.unwrap(), z.string().regex(/^\d{1,16}:.{1,250}$/s)], 'expected a whole number')
    .optional()
    .describe('Set by the next link, which thus costs the same on any page'),
  branch: branchName.optional().describe('Only the fires of this branch, and those that are about a whole slot'),
});

export function listFires({ table }: Context, repo: Repo, schedule: Schedule, branch?: string): List<Fire, Position> {
  return {
    read(before = Number.MAX_SAFE_INTEGER) {
      const [slot, branchBefore] = String(before).split(/:(.+)/s);
      const { pk, sk } = fireKey(schedule.id, Number(slot), branchBefore);
      const query = { partition: pk, range: '#sk < :sk', values: { sk }, descending: true, pageSize: 101 };
      return withMissesJoined(table.pages<Fire>(query));
    },
    orderOf(fire) {
      // The key of an outage's summary is not that of its slot.
      const { slot = 0 } = parseKey(fire) as Partial<Fire>;
      return fire.branch === undefined ? slot : `${slot}:${fire.branch}`;
    },
    keep: (fire) => isShown(fire) && (branch === undefined || concerns(fire, branch, scheduleBranch(schedule, repo))),
  };
}

/** A slot that was missed or skipped as a whole accounts for every branch. */
function concerns(fire: Fire, branch: string, usualBranch: string): boolean {
  if (fire.branch !== undefined) return fire.branch === branch;
  return !isBuild(fire) || branch === (fire.refs || usualBranch);
}

export async function latestFires({ table }: Context, scheduleId: number, count: number): Promise<ShownFire[]> {
  const latest = { partition: fireKey(scheduleId, 0).pk, descending: true };
  return table.query<ShownFire>({ ...latest, if: '#outcome <> :expanded', values: { expanded: 'expanded' } }, count);
}
