import { DAY, HOUR, MINUTE, SECOND } from './clock.ts';

const UNITS = { d: DAY, h: HOUR, m: MINUTE, s: SECOND };
/** Weeks are read, but written as days. */
const READ_UNITS = { w: 7 * DAY, ...UNITS };

/** Parses `90s`, `1h30m`, `7d` or `2w` to milliseconds. Returns undefined if the text is not a duration. */
export function parseDuration(text: string): number | undefined {
  const compact = text.replace(/\s+/g, '').toLowerCase();
  if (compact === '0') return 0;
  if (!/^(\d{1,9}(\.\d{1,9})?[wdhms]){1,5}$/.test(compact)) return undefined;
  let total = 0;
  for (const [, amount, unit] of compact.matchAll(/([\d.]+)(\w)/g)) {
    total += Number(amount) * READ_UNITS[unit as keyof typeof READ_UNITS];
  }
  return Math.round(total);
}

/** Formats a duration as `parseDuration` reads it, rounded down to the second. */
export function formatDuration(milliseconds: number): string {
  let rest = milliseconds;
  let text = '';
  for (const [unit, size] of Object.entries(UNITS)) {
    if (rest >= size) text += `${Math.floor(rest / size)}${unit}`;
    rest %= size;
  }
  return text || '0s';
}
