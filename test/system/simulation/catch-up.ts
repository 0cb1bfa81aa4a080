/** The model's reading of `catch_up`: a late slot runs if, and only if, the schedule's setting covers it. */
import { dueTimes, iso, slotsOf, statesDuring } from './history.ts';

const GRACE = 5 * 60_000;
/** Shorter than the longest outage, so that `all` has slots on both sides of it. */
export const CATCH_UP_WINDOW = 7 * 60_000;
/** Belfry reads the clock and the schedule before it writes a fire. That write can land as late as its worker's end. */
const WRITE_DELAY = 70_000;

const isBuild = ({ outcome, backfill }) => !backfill && ['started', 'forwarded', 'unknown'].includes(outcome);

/** `bound` is `earliest` to ask whether the slot may have been too late at `time`, and `latest` whether it must have been. */
function isTooLate(schedule, { catchUp, entry }, slot, time, bound) {
  const late = time - dueTimes(schedule, slot)[bound];
  if (late <= GRACE) return false;
  if (catchUp === 'all') return late > CATCH_UP_WINDOW;
  if (catchUp === 'none') return true;
  const next = entry?.slots.find((other) => other > slot);
  return next !== undefined && dueTimes(schedule, next)[bound] <= time;
}

export function* catchUp(schedule) {
  const { must } = slotsOf(schedule);
  for (const fire of schedule.fires) {
    const [from, until] = [fire.scheduled_for * 1000, fire.until * 1000];
    for (const slot of must.filter((slot) => from <= slot && slot <= until)) {
      // An outage's summary is stored just before its first slot.
      const summary = fire.outcome === 'missed' ? schedule.shownAt(from - 1) : undefined;
      const { first, last } = summary ?? schedule.shownAt(slot);
      const states = statesDuring(schedule, slot, last);
      const setting = states.map((state) => state.catchUp).join(' or ');
      const what = `${iso(slot)} was reached at ${iso(first)}, and is ${fire.outcome} under "${setting}"`;
      if (fire.outcome === 'missed' && !states.some((state) => isTooLate(schedule, state, slot, first, 'earliest'))) {
        yield `not caught up: ${what}`;
      }
      if (isBuild(fire) && states.every((state) => isTooLate(schedule, state, slot, first - WRITE_DELAY, 'latest'))) {
        yield `caught up: ${what}`;
      }
    }
  }
}

/** The builds whose slot was reached late. With none, an episode has not put the checks above to the test. */
export function caughtUp(schedule) {
  return schedule.fires.filter(isBuild).filter(({ scheduled_for: seconds }) => {
    const slot = seconds * 1000;
    return schedule.shownAt(slot).first > dueTimes(schedule, slot).latest + GRACE;
  });
}
