import { DAY, HOUR, MINUTE, SECOND } from './clock.ts';

const UNITS = { d: DAY, h: HOUR, m: MINUTE, s: SECOND };

/** Parses `90s`, `1h30m` or `7d` to milliseconds. Returns undefined if the text is not a duration. */
export function parseDuration(text: string): number | undefined {
  const compact = text.replace(/\s+/g, '').toLowerCase();
  if (compact === '0') return 0;
  if (!/^(\d{1,9}(\.\d{1,9})?[dhms]){1,4}$/.test(compact)) return undefined;
  let total = 0;
  for (const [, amount, unit] of compact.matchAll(/([\d.]+)(\w)/g)) {
    total += Number(amount) * UNITS[unit as keyof typeof UNITS];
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
