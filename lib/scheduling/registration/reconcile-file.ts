/** Compares the schedules that the schedules file declares with those that are stored, and plans the changes. */
import { isDeepStrictEqual } from 'node:util';
import { camelCased } from '../../formats/fields.ts';
import { SCHEDULE_FIELDS } from '../../formats/schedule-fields.ts';
import type { FileSchedule } from '../../formats/schedules-file/parse.ts';
import { recurrenceKey, type RecurrenceFields } from '../../formats/times/recurrence.ts';
import { SCHEDULE_DEFAULTS, type Schedule } from '../schedules/schedule.ts';
import type { NewSchedule, ScheduleChanges } from './save-schedule.ts';

export interface FileReconciliation {
  add: FileSchedule[];
  /** Each of the others, with the stored schedule that it continues. */
  keep: { declared: FileSchedule; schedule: Schedule }[];
  remove: Schedule[];
}

/** These are not copied from the file as they are. The first two are other names, and `changesFromFile` decides on a pause. */
const NOT_COPIED = ['enabled', 'preset', 'active', 'pauseNote', 'pausedUntil'];
const COPIED = Object.keys(camelCased(SCHEDULE_FIELDS)).filter(
  (field) => !NOT_COPIED.includes(field),
) as (keyof ScheduleChanges)[];

/**
 * A schedule is known by its name. One with a new name continues a schedule that has just lost its place and builds the
 * same workflow at the same times: it was renamed, or moved here from `on.schedule`. Its fires are keyed on its id, so
 * keeping the id keeps its history, and no slot can fire under both names or under neither.
 *
 * `undeclared` lists the schedules of workflow files that those files no longer declare.
 */
export function reconcileFile(
  declared: FileSchedule[],
  stored: Schedule[],
  undeclared: Schedule[],
): FileReconciliation {
  const unmatched = new Set([...stored, ...undeclared]);
  const keep: FileReconciliation['keep'] = [];
  let add = declared;
  for (const identify of [byName, byBuild, byTimes]) {
    const candidates = Map.groupBy(unmatched, identify);
    const rest: FileSchedule[] = [];
    for (const each of add) {
      const schedule = candidates.get(identify({ ...SCHEDULE_DEFAULTS, ...each.fields, name: each.name }))?.shift();
      if (schedule) {
        keep.push({ declared: each, schedule });
        unmatched.delete(schedule);
      } else {
        rest.push(each);
      }
    }
    add = rest;
  }
  return { add, keep, remove: stored.filter((schedule) => unmatched.has(schedule)) };
}

type Identity = RecurrenceFields & Pick<Schedule, 'name' | 'workflow' | 'branch' | 'branches' | 'inputs'>;

function byName({ name }: Identity): string {
  return name;
}

function byBuild(schedule: Identity): string {
  return JSON.stringify([byTimes(schedule), schedule.branch, schedule.branches, schedule.inputs]);
}

/** Returns the same text for schedules that build one workflow at the same times. */
export function byTimes(schedule: RecurrenceFields & Pick<Schedule, 'workflow'>): string {
  return JSON.stringify([schedule.workflow, recurrenceKey(schedule)]);
}

export function newFromFile({ name, fields }: FileSchedule): NewSchedule {
  const { pauseNote = '', ...others } = fields;
  const declared = { declaredPause: pauseNote, declaredPauseEnd: fields.pausedUntil };
  const pauses = fields.active === false || fields.pausedUntil !== undefined;
  const pause = pauses && { active: false, pauseNote: pauseNote || undefined, ...declared };
  return { ...others, ...pause, name, source: 'file' };
}

/**
 * Returns what must change for a stored schedule to be as it is declared. A field that is left out is cleared.
 *
 * A pause is applied only when the file changes it. Otherwise each push would undo a pause that was made through the
 * API, or after failures.
 */
export function changesFromFile(declared: NewSchedule, schedule: Schedule): ScheduleChanges {
  const wanted = { ...SCHEDULE_DEFAULTS, ...declared };
  const changed = [...COPIED, 'source' as const].filter((field) => !isDeepStrictEqual(wanted[field], schedule[field]));
  const { active, pauseNote, pausedUntil, declaredPause, declaredPauseEnd } = wanted;
  const isNewPause = declaredPause !== schedule.declaredPause || declaredPauseEnd !== schedule.declaredPauseEnd;
  return {
    ...Object.fromEntries(changed.map((field) => [field, wanted[field]])),
    ...(isNewPause && { active, pauseNote, pausedUntil, declaredPause, declaredPauseEnd }),
  };
}
