/** The vertical scales of the charts. */
import { DAY, HOUR, MINUTE, SECOND } from '../../../../base/clock.ts';

export interface Scale {
  ticks: number[];
  /** Where a value lies, from 0 at the bottom to 1 at the top. */
  share: (value: number) => number;
}

/** A linear scale from 0, with at most four steps of a round whole number. */
export function countScale(highest: number): Scale {
  const least = Math.max(1, highest / 4);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const steps = Math.max(1, Math.ceil(highest / step));
  return {
    ticks: Array.from({ length: steps + 1 }, (_, index) => index * step),
    share: (value) => value / (steps * step),
  };
}

const SHORTEST = 10;
const LONGEST = 10 * DAY;
const SPANS = [SHORTEST, 100, SECOND, 10 * SECOND, MINUTE, 10 * MINUTE, HOUR, 6 * HOUR, DAY, LONGEST];

/** A logarithmic scale of milliseconds, so that one build that waited an hour does not flatten all the others. */
export function spanScale(lowest: number, highest: number): Scale {
  const bottom = SPANS.findLast((span) => span <= Math.min(lowest, 100)) ?? SHORTEST;
  const top = SPANS.find((span) => span >= Math.max(highest, 10 * SECOND)) ?? LONGEST;
  return {
    ticks: SPANS.filter((span) => span >= bottom && span <= top),
    share: (value) => Math.log(Math.min(top, Math.max(bottom, value)) / bottom) / Math.log(top / bottom),
  };
}
