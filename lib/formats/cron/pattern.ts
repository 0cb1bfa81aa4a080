import { DAY, HOUR, MINUTE } from '../../base/clock.ts';
import { parseField, UNITS, type Field } from './field.ts';
import { readRelativeDate, resolveDate, type RelativeDate } from './relative-date.ts';
import type { FieldTexts } from './spelling.ts';

/** How far ahead to look for a matching day. The rarest, a given weekday on 29 February, can take 40 years to recur. */
const SEARCH_MONTHS = 41 * 12;
const NONE: readonly RelativeDate[] = [];

/**
 * The wall-clock times that five fields name. A wall-clock time is held as the Unix ms at which a clock in UTC shows
 * it, so every day here has 24 hours.
 */
export class Pattern {
  readonly minute: Field;
  readonly hour: Field;
  readonly dayOfMonth: Field;
  readonly month: Field;
  readonly dayOfWeek: Field;
  readonly relativeDates: readonly RelativeDate[];

  constructor([minute, hour, dayOfMonth, month, dayOfWeek]: FieldTexts, seed: number) {
    this.minute = parseField(minute, UNITS[0], seed);
    this.hour = parseField(hour, UNITS[1], seed);
    this.dayOfMonth = parseField(dayOfMonth, UNITS[2], seed);
    this.month = parseField(month, UNITS[3], seed);
    this.dayOfWeek = parseField(dayOfWeek, UNITS[4], seed);
    const { relativeDays } = this.dayOfMonth;
    this.relativeDates = relativeDays.length > 0 ? relativeDays.flatMap((item) => readRelativeDate(item) ?? []) : NONE;
  }

  /** The first time strictly after `wall`. */
  next(wall: number): number | undefined {
    const today = Math.floor(wall / DAY) * DAY;
    const laterToday = this.#timeAfter(wall - today);
    const day = this.firstDayFrom(laterToday === undefined ? today + DAY : today);
    const time = day === today ? laterToday : this.#timeAfter(-1);
    return day === undefined || time === undefined ? undefined : day + time;
  }

  /** The start of the first matching day, counting from the one that starts at `midnight`. */
  firstDayFrom(midnight: number): number | undefined {
    const start = new Date(midnight);
    const year = start.getUTCFullYear();
    const firstMonth = start.getUTCMonth();
    for (let month = firstMonth; month < firstMonth + SEARCH_MONTHS; month++) {
      if (!this.month.values.includes((month % 12) + 1)) continue;
      const first = startOfMonth(year, month);
      const length = (startOfMonth(year, month + 1) - first) / DAY;
      const firstWeekday = new Date(first).getUTCDay();
      const resolved = this.relativeDates === NONE ? 0 : this.#resolveDates(length, firstWeekday);
      for (let date = month === firstMonth ? start.getUTCDate() : 1; date <= length; date++) {
        if (this.#matchesDay(date, (firstWeekday + date - 1) % 7, length, resolved)) return first + (date - 1) * DAY;
      }
    }
    return undefined;
  }

  #timeAfter(time: number): number | undefined {
    for (const hour of this.hour.values) {
      if ((hour + 1) * HOUR <= time) continue;
      const minute = this.minute.values.find((value) => hour * HOUR + value * MINUTE > time);
      if (minute !== undefined) return hour * HOUR + minute * MINUTE;
    }
    return undefined;
  }

  /** The dates that `L` and `W` stand for in one month, as a set of bits. */
  #resolveDates(length: number, firstWeekday: number): number {
    let dates = 0;
    for (const relative of this.relativeDates) dates |= 1 << (resolveDate(relative, length, firstWeekday) ?? 0);
    return dates;
  }

  #matchesDay(date: number, weekday: number, monthLength: number, resolvedDates: number): boolean {
    const { dayOfMonth, dayOfWeek } = this;
    const byDate = dayOfMonth.values.includes(date) || (resolvedDates & (1 << date)) !== 0;
    const byWeekday =
      dayOfWeek.values.includes(weekday) ||
      (dayOfWeek.relativeDays.length > 0 &&
        (dayOfWeek.relativeDays.includes(`${weekday}#${Math.ceil(date / 7)}`) ||
          (date + 7 > monthLength && dayOfWeek.relativeDays.includes(`${weekday}L`))));
    return dayOfMonth.restricted && dayOfWeek.restricted ? byDate || byWeekday : byDate && byWeekday;
  }
}

/** `Date.UTC` would read the years 0 to 99 as 1900 to 1999. */
function startOfMonth(year: number, month: number): number {
  return year >= 100 ? Date.UTC(year, month) : new Date(0).setUTCFullYear(year, month);
}
