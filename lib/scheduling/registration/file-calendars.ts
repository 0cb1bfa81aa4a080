import { calendarsNamedIn } from '../../formats/calendar/dates.ts';
import { SCHEDULES_FILE, type FileSchedule } from '../../formats/schedules-file/parse.ts';
import type { Context } from '../../platform/context.ts';
import type { FileProblem, Repo } from '../../tenants/repos/repo.ts';
import { findMissingCalendars } from '../calendars/load.ts';

/**
 * Reports the schedules of the schedules file that name a calendar which their org does not have. They are stored all
 * the same: refusing a change would leave the old schedule building through the freeze that the change asks for.
 */
export async function findCalendarProblems(
  context: Context,
  { org }: Repo,
  schedules: FileSchedule[],
): Promise<FileProblem[]> {
  const named = new Set(schedules.flatMap(({ fields }) => calendarsNamedIn(fields.except)));
  const missing = new Set(await findMissingCalendars(context, org, [...named]));
  return schedules.flatMap(({ fields, line, column }) => {
    const name = fields.except?.find((item) => missing.has(item));
    if (name === undefined) return [];
    const message = `except: the org ${org} has no calendar named "${name}", so this schedule's slots fail until it is added.`;
    return [{ file: SCHEDULES_FILE, line, column, severity: 'error', message }];
  });
}
