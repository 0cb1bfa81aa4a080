/** Reads `on.schedule`, and accepts only entries that name the same times for the host and for Belfry. */
import { z } from 'zod';
import { MINUTE } from '../../base/clock.ts';
import { parseCron } from '../cron/cron.ts';
import { minIntervalError } from '../cron/interval.ts';
import { quoteEscaped } from '../cron/quote.ts';
import { MAX_SCHEDULES } from '../workflow/limits.ts';
import { LeftAlone, type AdoptHostType } from './model.ts';

const entriesShape = z
  .array(z.strictObject({ cron: z.string(), timezone: z.string().optional() }))
  .min(1)
  .max(MAX_SCHEDULES);
export type HostEntry = z.infer<typeof entriesShape>[number];

const GITHUB_MIN_INTERVAL = 5 * MINUTE;

const field = (value: string): string => {
  const item = String.raw`(?:\*|(?:${value})(?:-(?:${value}))?)(?:/\d+)?`;
  return `${item}(?:,${item})*`;
};
const NUMBER = field(String.raw`\d+`);
const MONTH = field(String.raw`\d+|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec`);
const WEEKDAY = field('0?[0-6]|sun|mon|tue|wed|thu|fri|sat');
/** The syntax that every host documents. Belfry reads more, and would bring to life an entry that the host refuses. */
const PORTABLE = new RegExp(`^${[NUMBER, NUMBER, NUMBER, MONTH, WEEKDAY].join('[ \\t]+')}$`, 'i');
const DESCRIPTOR = /^@(?:hourly|daily|midnight|weekly|monthly|yearly|annually)$/;
const ZONE_PREFIX = /^(?:CRON_)?TZ=\S+ +/;

export function readEntries(schedule: unknown): HostEntry[] {
  const { data } = entriesShape.safeParse(schedule);
  if (data) return data;
  throw new LeftAlone(`on.schedule must list 1 to ${MAX_SCHEDULES} items, each with a cron and at most a timezone.`);
}

export function checkEntry({ cron: written, timezone }: HostEntry, hostType: AdoptHostType): void {
  const cron = parseCron(written, { timezone });
  const refuse = (reason: string): LeftAlone => new LeftAlone(`The cron entry ${quoteEscaped(written)} ${reason}`);
  const isGitHub = hostType === 'github';
  const fields = isGitHub ? written.trim() : written.trim().replace(ZONE_PREFIX, '').replaceAll('?', '*');
  if (!PORTABLE.test(fields) && (isGitHub || !DESCRIPTOR.test(fields))) {
    const advice = isGitHub ? ' If the host is not GitHub, give --type.' : '';
    throw refuse(`is not in the host's syntax, so it may never have fired, and Belfry would fire it.${advice}`);
  }
  const [, , day = '*', , weekday = '*'] = fields.split(/\s+/);
  if (/-sun/i.test(weekday)) throw refuse('has a range that ends on Sunday, which the host counts as day 0.');
  const days = [day, weekday];
  if (!days.includes('*') && days.some((it) => it.includes('*') && (isGitHub || it.includes(',')))) {
    throw refuse('has both day fields, one with a *. Crons differ on whether both must match, or either.');
  }
  if (isGitHub && minIntervalError(cron, GITHUB_MIN_INTERVAL)) {
    throw refuse('names times less than 5 minutes apart. GitHub does not keep to that, and Belfry would.');
  }
  if (!isGitHub && timezone !== undefined && cron.timezone !== parseCron(written).timezone) {
    throw refuse('has a timezone key, which not every version of this host reads. Write the zone as a TZ= prefix.');
  }
}

export function zoneOf({ cron, timezone }: HostEntry): string {
  return parseCron(cron, { timezone }).timezone;
}

/** Equal for two spellings of one entry. */
export function entryKey({ cron, timezone }: HostEntry): string {
  const parsed = parseCron(cron, { timezone });
  return `${parsed.timezone} ${parsed.entry}`;
}
