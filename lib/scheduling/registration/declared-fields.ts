/** What the API may not change on a schedule, because a file in the repo declares it. */
import { isDeepStrictEqual } from 'node:util';
import { Conflict } from '../../base/errors.ts';
import { effectiveControls } from '../../formats/schedule-controls.ts';
import { SCHEDULES_FILE } from '../../formats/schedules-file/format.ts';
import type { Settings } from '../../platform/settings.ts';
import { scheduleInputs, type Schedule } from '../schedules/schedule.ts';
import type { PauseRequest } from './pause-changes.ts';

type Changed = Partial<Omit<Schedule, 'pausedUntil'>> & PauseRequest;

const DECLARED_IN_WORKFLOW = ['name', 'entry', 'entries', 'timezone', 'branch', 'branches', 'workflow'] as const;

/** Returns the changes to save. Throws if one of them has to be made in a file instead. */
export function withoutDeclared<Changes extends Changed>(
  schedule: Schedule,
  changes: Changes,
  settings: Settings,
): Changes | PauseRequest {
  if (schedule.source === 'workflow') {
    const field = DECLARED_IN_WORKFLOW.find((each) => changes[each] !== undefined && changes[each] !== schedule[each]);
    if (field) throw declaredInFile(schedule, `change its ${field}`);
  }
  if (schedule.source !== 'file') return changes;

  // A client may send back all that it was shown, which includes the operator's defaults. That is no change.
  const { active, pauseNote, pausedUntil, ...others }: Changed = changes;
  const shown = (each: Schedule): Record<string, unknown> => ({
    ...each,
    ...effectiveControls(each, settings),
    inputs: scheduleInputs(each),
  });
  const before = shown(schedule);
  const after = shown({ ...schedule, ...others });
  const field = Object.keys(others).find((each) => !isDeepStrictEqual(before[each], after[each]));
  if (field) throw declaredInFile(schedule, `change its ${field.replace(/[A-Z]/g, '_$&').toLowerCase()}`);
  return {
    ...(active !== undefined && { active }),
    ...('pauseNote' in changes && { pauseNote }),
    ...('pausedUntil' in changes && { pausedUntil }),
  };
}

export function declaredInFile({ name, source, workflow }: Schedule, action: string): Conflict {
  const file = source === 'file' ? SCHEDULES_FILE : workflow;
  return new Conflict(`"${name}" is declared in ${file}; ${action} there, or pause it`);
}
