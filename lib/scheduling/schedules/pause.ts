import type { Key, TableExpression, Update } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import { withAudit } from '../../tenants/access/audit/log.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { updateAndTell } from '../watch/tell.ts';
import { isPaused } from './pause-state.ts';
import { UNTIMED, type Schedule } from './schedule.ts';

/**
 * Pauses a schedule on Belfry's own initiative, if `condition` holds. The note says why, and is shown on the schedule,
 * in an alert, in the audit log and in the server's log.
 */
export async function pauseWithNote(
  context: Context,
  key: Key,
  note: string,
  condition: TableExpression,
): Promise<void> {
  const { table, clock, log } = context;
  const schedule = await table.get<Schedule>(key);
  const repo = schedule && (await table.get<Repo>(repoKey(schedule.repoId)));
  const now = clock.now();
  if (!schedule || isPaused(schedule, now) || !repo) return;

  const update: Update<Schedule> = {
    set: {
      ...UNTIMED,
      active: false,
      retimedAt: now,
      pauseNote: note,
      pausedUntil: undefined,
      lastFire: { slot: now, at: now, error: note },
    },
    assign: ['#retimes = list_append(if_not_exists(#retimes, :none), :retimed)'],
    add: { revision: 1 },
    if: condition.if,
    values: { ...condition.values, none: [], retimed: [now] },
  };
  const pause = (): Promise<boolean> => updateAndTell(context, schedule, update, 'paused', { reason: note });
  const change = {
    actor: 'belfry',
    action: 'pause schedule',
    target: `${fullName(repo)}/${schedule.name}`,
    org: repo.org,
    repoId: repo.id,
    details: { pause_note: note },
  };
  const hasPaused = await withAudit(context, change, pause, (paused) => paused);
  if (hasPaused) {
    log.warn('schedule paused', {
      repo: fullName(repo),
      schedule: schedule.name,
      scheduleId: schedule.id,
      reason: note,
    });
  }
}
