/** The days of the month that depend on the month's length or weekdays: `L`, `L-2`, `15W`, `LW` and `L-2W`. */

export interface RelativeDate {
  /** Counted from the month's start if positive. Otherwise counted back from its last day, which is 0. */
  readonly day: number;
  /** Whether a Saturday or a Sunday gives way to the nearest weekday. */
  readonly toWeekday: boolean;
}

const SUNDAY = 0;
const SATURDAY = 6;

/** Splits an item of the day-of-month field. Returns undefined if it has none of these forms. Checks no range. */
export function readRelativeDate(item: string): RelativeDate | undefined {
  const [matched, date, beforeLast = '0'] = /^(?:(\d+)W|L(?:-(\d+))?W?)$/.exec(item) ?? [];
  if (!matched || date === '0') return undefined;
  return { day: date ? Number(date) : 0 - Number(beforeLast), toWeekday: item.endsWith('W') };
}

/**
 * Returns the date in a month of `length` days that starts on `firstWeekday`, or undefined if the month is too short.
 * As in Quartz, the move to a weekday never leaves the month: from a Saturday the 1st it leads to Monday the 3rd.
 */
export function resolveDate(
  { day, toWeekday }: RelativeDate,
  length: number,
  firstWeekday: number,
): number | undefined {
  const date = day > 0 ? day : length + day;
  if (date < 1 || date > length) return undefined;
  const weekday = (firstWeekday + date - 1) % 7;
  if (toWeekday && weekday === SATURDAY) return date === 1 ? 3 : date - 1;
  if (toWeekday && weekday === SUNDAY) return date === length ? date - 2 : date + 1;
  return date;
}

export function describeRelativeDate({ day, toWeekday }: RelativeDate): string {
  if (day === 0) return `on the last ${toWeekday ? 'weekday' : 'day'} of the month`;
  if (day === 1) return 'on the first weekday of the month';
  if (day > 0) return `on the weekday nearest day ${day} of the month`;
  const beforeLast = `${-day} ${day === -1 ? 'day' : 'days'} before the last day of the month`;
  return toWeekday ? `on the weekday nearest to ${beforeLast}` : beforeLast;
}
