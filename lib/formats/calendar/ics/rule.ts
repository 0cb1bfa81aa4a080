/** Expands an RRULE through ical.js, within a budget. */
import ICAL from 'ical.js';
import { DAY } from '../../../base/clock.ts';
import { errorMessage, UserError } from '../../../base/errors.ts';
import { faultAt, quote, type Property } from './components.ts';
import { readMoment, startOfWallDay, type Moment } from './values.ts';

/** For a whole file. A step is about one day that a rule finds. */
export const MAX_STEPS = 100_000;
const MAX_INTERVAL = 1000;
const MAX_RULE_LENGTH = 1000;
/** Going through a month or a year for one weekday takes ical.js about as long as this many steps. */
const STEPS_FOR_A_PERIOD = 5;
/** ical.js crosses an interval one day at a time. */
const DAYS_PASSED_IN_A_STEP = 10;

const WEEKDAYS = ['SU', 'MO', 'TU', 'WE', 'TH', 'FR', 'SA'];
const COMMON_PARTS = ['FREQ', 'INTERVAL', 'COUNT', 'UNTIL', 'WKST', 'BYMONTH', 'BYDAY'];
/** The other parts that each frequency may have. ical.js gives wrong days for BYWEEKNO. */
const PARTS = new Map([
  ['DAILY', ['BYMONTHDAY']],
  ['WEEKLY', ['BYSETPOS']],
  ['MONTHLY', ['BYMONTHDAY', 'BYSETPOS']],
  ['YEARLY', ['BYMONTHDAY', 'BYYEARDAY', 'BYSETPOS']],
]);

export interface Budget {
  stepsLeft: number;
}

export interface Expansion {
  /** The wall times at which the occurrences start, oldest first. The first is the start itself. */
  starts: number[];
  /** The rule goes on past the horizon. */
  isCutOff: boolean;
}

export interface ExpansionOptions {
  /** Occurrences before this wall time may be left out. */
  since: number;
  /** The last wall time to list. */
  horizon: number;
  budget: Budget;
  /** The instant of a wall time on the rule's clock, to compare with an UNTIL in UTC. */
  toInstant: (wall: number) => number;
}

/** The parts of a rule that choose days. */
interface Choice {
  freq: string;
  interval: number;
  wkst: number;
  bymonth?: number[];
  bymonthday?: number[];
  byyearday?: number[];
  byday?: string[];
  bysetpos?: number[];
}

/** Ends a search of ical.js, which has no horizon of its own. */
class PastHorizon extends Error {}

export function expandRule(rule: Property, start: Moment, options: ExpansionOptions): Expansion {
  const { since, horizon, budget, toInstant } = options;
  const parts = readParts(rule, start);
  const count = Number(parts.get('COUNT') ?? Infinity);
  const until = parts.has('UNTIL') ? readMoment(rule, parts.get('UNTIL')) : undefined;
  const isOver = (wall: number): boolean => {
    if (!until || Math.abs(wall - until.wall) > 2 * DAY) return wall > (until?.wall ?? Infinity);
    if (until.isDate) return startOfWallDay(wall) > until.wall;
    return (until.tzid ? toInstant(wall) : wall) > until.wall;
  };

  const firstDay = startOfWallDay(start.wall);
  const lastDay = Math.min(horizon, (until?.wall ?? Infinity) + DAY);
  const starts = [start.wall];
  if (lastDay < since) return { starts, isCutOff: false };
  try {
    const choice = readChoice(rule, firstDay);
    // A COUNT and an INTERVAL are counted from the start. Any other rule can leave out the years since then.
    const from = count === Infinity && choice.interval === 1 ? Math.max(firstDay, startOfWallDay(since)) : firstDay;
    for (const day of chosenDays(choice, from, lastDay, spender(rule, budget))) {
      const wall = day + start.wall - firstDay;
      if (starts.length >= count || isOver(wall) || day > lastDay) break;
      if (day > firstDay) starts.push(wall);
    }
  } catch (error) {
    throw error instanceof UserError ? error : faultAt(rule, `RRULE cannot be read: ${quote(errorMessage(error))}`);
  }
  return { starts, isCutOff: starts.length < count && !isOver(horizon) };
}

function spender(rule: Property, budget: Budget): (steps: number) => void {
  return (steps) => {
    budget.stepsLeft -= steps;
    if (budget.stepsLeft >= 0) return;
    throw faultAt(rule, 'the repeating events take too long to work out. Remove some, or give them an end.');
  };
}

/** Refuses what ical.js would ignore or misread. */
function readParts(rule: Property, start: Moment): Map<string, string> {
  if (rule.source.length > MAX_RULE_LENGTH) throw faultAt(rule, `RRULE is longer than ${MAX_RULE_LENGTH} characters`);
  const parts = new Map(rule.source.split(';').map((part) => part.split('=', 2) as [string, string]));
  const frequency = parts.get('FREQ') ?? '';
  const allowed = PARTS.get(frequency);
  if (!allowed) throw faultAt(rule, `RRULE needs a FREQ of DAILY, WEEKLY, MONTHLY or YEARLY, not ${quote(frequency)}`);

  const clock = new Date(start.wall);
  const timeOfDay = new Map([
    ['BYHOUR', clock.getUTCHours()],
    ['BYMINUTE', clock.getUTCMinutes()],
    ['BYSECOND', clock.getUTCSeconds()],
  ]);
  for (const [name, value] of parts) {
    if (COMMON_PARTS.includes(name) || allowed.includes(name) || timeOfDay.get(name) === Number(value)) continue;
    throw faultAt(rule, `${quote(name)} is not supported in a ${frequency} RRULE. List the days as separate events.`);
  }
  if (/\d\d/.test(parts.get('BYDAY') ?? '')) throw faultAt(rule, 'a BYDAY with a number above 9 is not supported');
  const interval = Number(parts.get('INTERVAL') ?? 1);
  if (!(interval >= 1 && interval <= MAX_INTERVAL)) throw faultAt(rule, `INTERVAL must be from 1 to ${MAX_INTERVAL}`);
  if (!(Number(parts.get('COUNT') ?? 1) >= 1)) throw faultAt(rule, 'COUNT must be 1 or more');
  return parts;
}

/** Spells out what the rule takes from its first day, so that the search may start on another. */
function readChoice(rule: Property, firstDay: number): Choice {
  const { freq, interval, wkst, parts } = ICAL.Recur.fromString(rule.source);
  const { BYMONTH: bymonth, BYMONTHDAY: bymonthday, BYYEARDAY: byyearday, BYDAY: byday, BYSETPOS: bysetpos } = parts;
  const choice: Choice = { freq, interval, wkst, bymonth, bymonthday, byyearday, byday, bysetpos };
  if (bymonthday || byyearday || byday || freq === 'DAILY') return choice;
  const date = new Date(firstDay);
  if (freq === 'WEEKLY') return { ...choice, byday: [WEEKDAYS[date.getUTCDay()] ?? ''] };
  const months = bymonth ?? (freq === 'YEARLY' ? [date.getUTCMonth() + 1] : undefined);
  return { ...choice, bymonth: months, bymonthday: [date.getUTCDate()] };
}

/** Yields the rule's days from the start of the week, month or year that holds `firstDay`. */
function* chosenDays(
  choice: Choice,
  firstDay: number,
  lastDay: number,
  spend: (steps: number) => void,
): Generator<number> {
  const { bysetpos } = choice;
  let period: number[] = [];
  const atPositions = (): number[] =>
    period.filter((_, index) => bysetpos?.includes(index + 1) || bysetpos?.includes(index - period.length));
  for (const day of candidateDays(choice, periodStart(choice, firstDay), lastDay, spend)) {
    if (!isWithinLimits(choice, day)) continue;
    if (!bysetpos) {
      yield day;
    } else if (periodStart(choice, day) === periodStart(choice, period[0] ?? day)) {
      period.push(day);
    } else {
      yield* atPositions();
      period = [day];
    }
  }
  yield* atPositions();
}

function periodStart({ freq, wkst }: Choice, day: number): number {
  const date = new Date(day);
  if (freq === 'DAILY') return day;
  // ical.js numbers the days of the week from 1 for Sunday.
  if (freq === 'WEEKLY') return day - ((date.getUTCDay() + 8 - wkst) % 7) * DAY;
  return freq === 'MONTHLY' ? date.setUTCDate(1) : date.setUTCMonth(0, 1);
}

/**
 * Yields the days that ical.js finds. It is given only the parts that add days. With those that remove some, it can
 * search for ever or drop the INTERVAL, so `isWithinLimits` applies them.
 */
function* candidateDays(
  choice: Choice,
  from: number,
  lastDay: number,
  spend: (steps: number) => void,
): Generator<number> {
  const lastYear = new Date(lastDay).getUTCFullYear() + 1;
  const weekdays = choice.byday?.length ?? 0;
  const step = ({ last }: ICAL.RecurIterator, steps: number): void => {
    spend(steps);
    if (last.year > lastYear) throw new PastHorizon();
  };
  // Every loop of the iterator passes through one of these methods.
  class BoundedIterator extends ICAL.RecurIterator {
    override next_hour(): number {
      step(this, 1);
      return super.next_hour();
    }
    override increment_monthday(days: number): void {
      step(this, days / DAYS_PASSED_IN_A_STEP);
      super.increment_monthday(days);
    }
    override increment_month(): void {
      step(this, STEPS_FOR_A_PERIOD * Math.max(1, choice.freq === 'MONTHLY' ? weekdays : 1));
      super.increment_month();
    }
    override increment_year(years: number): void {
      step(this, STEPS_FOR_A_PERIOD * Math.max(1, weekdays));
      super.increment_year(years);
    }
  }
  const rule = ICAL.Recur.fromData(addingParts(choice));
  const dtstart = ICAL.Time.fromDateString(new Date(from).toISOString().slice(0, 10));
  try {
    const iterator = new BoundedIterator({ rule, dtstart });
    let latest = -Infinity;
    for (let time = iterator.next(); time; time = iterator.next()) {
      const day = new Date(0).setUTCFullYear(time.year, time.month - 1, time.day);
      if (day > latest) yield day;
      latest = Math.max(latest, day);
    }
  } catch (error) {
    if (!(error instanceof PastHorizon)) throw error;
  }
}

function addingParts({ freq, interval, wkst, bymonth, bymonthday, byyearday, byday }: Choice): object {
  const common = { freq, interval, wkst };
  if (freq === 'DAILY') return common;
  if (freq !== 'YEARLY') return byday ? { ...common, byday } : { ...common, bymonthday };
  if (byyearday) return { ...common, byyearday, ...(byday && { byday }) };
  if (byday) return { ...common, byday, ...(bymonth && { bymonth }) };
  // ical.js miscounts days from the end of several months, so for those it is asked for every day.
  const days = bymonthday?.some((day) => day < 0) ? { byday: WEEKDAYS } : { bymonthday };
  return { ...common, bymonth: bymonth ?? [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12], ...days };
}

/** This also drops 1 March where ical.js gives it for 29 February. */
function isWithinLimits({ freq, bymonth, bymonthday, byday }: Choice, day: number): boolean {
  const date = new Date(day);
  const [month, dayOfMonth] = [date.getUTCMonth() + 1, date.getUTCDate()];
  const fromEnd = dayOfMonth - ICAL.Time.daysInMonth(month, date.getUTCFullYear()) - 1;
  if (bymonth && !bymonth.includes(month)) return false;
  if (bymonthday && !bymonthday.includes(dayOfMonth) && !bymonthday.includes(fromEnd)) return false;
  return freq !== 'DAILY' || !byday || byday.includes(WEEKDAYS[date.getUTCDay()] ?? '');
}
