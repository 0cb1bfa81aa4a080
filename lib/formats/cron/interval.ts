import { DAY, HOUR, MINUTE } from '../../base/clock.ts';
import { formatDuration } from '../../base/duration.ts';
import { InvalidInput } from '../../base/errors.ts';
import type { Cron } from './cron.ts';
import type { Pattern } from './pattern.ts';

/** Two neighbouring wall-clock times. */
export type Pair = readonly [earlier: number, later: number];

const START = Date.UTC(2001, 0);
/**
 * The years up to this one include every calendar that a year can have, followed by every calendar that can follow it.
 */
const SHORT_CYCLE_END = Date.UTC(2031, 0);
/** An entry that fires less than yearly, such as on a 29 February that is a Monday, needs the whole 400-year cycle. */
const FULL_CYCLE_END = Date.UTC(2442, 0);

/** Refuses an entry that ever names two wall-clock times less than `minimum` ms apart. */
export function checkMinInterval(cron: Cron, minimum: number): void {
  const problem = minIntervalError(cron, minimum);
  if (problem) throw new InvalidInput(problem);
}

/** Returns the message that `checkMinInterval` would throw, or undefined if the entry is allowed. */
export function minIntervalError(cron: Cron, minimum: number): string | undefined {
  const pair = closestPair(cron.pattern, minimum);
  if (!pair) return undefined;
  return (
    `The cron entry fires at ${describePair(pair)}, ${formatDuration(gap(pair))} apart, ` +
    `but the minimum interval is ${formatDuration(minimum)}. Space its times further apart.`
  );
}

/** The pattern's times on each of its days, in ms since midnight and ascending. */
export function timesOfDay({ hour, minute }: Pattern): number[] {
  return hour.values.flatMap((hours) => minute.values.map((minutes) => hours * HOUR + minutes * MINUTE));
}

/** The closest two times, if they are less than `limit` apart. */
function closestPair(pattern: Pattern, limit: number): Pair | undefined {
  const times = timesOfDay(pattern);
  let closest: Pair | undefined;
  const consider = (pair: Pair): void => {
    if (gap(pair) < (closest ? gap(closest) : limit)) closest = pair;
  };
  for (const pair of neighbours(times)) consider(pair);

  // Then compare the last time of each matching day with the first time of the next matching day.
  const first = Math.min(...times);
  const last = Math.max(...times);
  // No such pair can be closer than on two consecutive days.
  const overnight = DAY - last + first;
  for (const [earlier, later] of neighbours(matchingDays(pattern))) {
    const best = closest ? gap(closest) : limit;
    if (best <= overnight) break;
    consider([earlier + last, later + first]);
  }
  return closest;
}

/** Yields the midnight of each matching day, for enough years to include the closest two. */
function* matchingDays(pattern: Pattern): Generator<number> {
  let count = 0;
  for (let day = pattern.firstDayFrom(START); day !== undefined; day = pattern.firstDayFrom(day + DAY)) {
    yield day;
    count++;
    const yearly = count >= (day - START) / (366 * DAY);
    if (day >= (yearly ? SHORT_CYCLE_END : FULL_CYCLE_END)) return;
  }
}

function* neighbours(times: Iterable<number>): Generator<Pair> {
  let previous: number | undefined;
  for (const time of times) {
    if (previous !== undefined) yield [previous, time];
    previous = time;
  }
}

function gap([earlier, later]: Pair): number {
  return later - earlier;
}

export function describePair([earlier, later]: Pair): string {
  const clock = (wall: number): string => new Date(wall).toISOString().slice(11, 16);
  const daysApart = Math.floor(later / DAY) - Math.floor(earlier / DAY);
  if (daysApart === 0) return `${clock(earlier)} and ${clock(later)}`;
  if (daysApart === 1) return `${clock(earlier)} and ${clock(later)} the next day`;
  const date = (wall: number): string =>
    new Date(wall)
      .toUTCString()
      .slice(0, daysApart > 366 ? 16 : 11)
      .replace(',', '');
  return `${clock(earlier)} on ${date(earlier)} and ${clock(later)} on ${date(later)}`;
}
