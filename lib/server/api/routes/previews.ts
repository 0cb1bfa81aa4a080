import { z } from 'zod';
import { InvalidInput } from '../../../base/errors.ts';
import { calendarsNamedIn } from '../../../formats/calendar/dates.ts';
import { nextSlots } from '../../../formats/cron/slot-source.ts';
import { SCHEDULE_FIELDS, toChanges } from '../../../formats/schedule-fields.ts';
import { describeRecurrence } from '../../../formats/times/describe.ts';
import { spacingError } from '../../../formats/times/min-interval.ts';
import { authorize } from '../../../tenants/access/authorize.ts';
import { whyNoScheduledRuns } from '../../../tenants/repos/runnable.ts';
import { loadCalendars, requireCalendars, type LoadedCalendars } from '../../../scheduling/calendars/load.ts';
import { exceptWarnings } from '../../../scheduling/calendars/warnings.ts';
import { endOfPause } from '../../../scheduling/registration/pause-changes.ts';
import { anchorToStore } from '../../../scheduling/schedules/anchor.ts';
import { pastTimeError, readRecurrence } from '../../../scheduling/schedules/check-entry.ts';
import {
  createExceptions,
  describeWithExceptions,
  type ExceptedTimes,
} from '../../../scheduling/schedules/exceptions.ts';
import { BUCKET, forecast, type Forecasted } from '../../../scheduling/schedules/forecast.ts';
import { afterPause } from '../../../scheduling/schedules/pause-state.ts';
import type { Schedule } from '../../../scheduling/schedules/schedule.ts';
import { optional } from '../input/read.ts';
import { urlSafeName } from '../input/fields.ts';
import { seconds } from '../present/common.ts';
import { defineRoute, type Call } from '../router.ts';
import { forecastShape, previewShape } from '../shapes.ts';
import { visibleAmong, visibleSchedules } from '../visible.ts';

const PREVIEWED_SLOTS = 5;

/** A query holds only text, so these turn it into what the field of a body takes. */
const splitLines = (text: unknown): unknown => (typeof text === 'string' ? text.trim().split(/\s*[\r\n]\s*/) : text);
const splitItems = (text: unknown): unknown =>
  typeof text === 'string' ? text.split(/[,\r\n]/).filter((item) => item.trim()) : text;
const digitsToNumber = (text: unknown): unknown => (/^\d+$/.test(String(text)) ? Number(text) : text);

const previewQuery = z.object({
  entry: SCHEDULE_FIELDS.entry,
  entries: z
    .preprocess(splitLines, SCHEDULE_FIELDS.entries)
    .optional()
    .describe('Several cron entries, one on each line'),
  every: SCHEDULE_FIELDS.every,
  at: SCHEDULE_FIELDS.at,
  timezone: z.string().trim().max(100).default(''),
  first_day: SCHEDULE_FIELDS.first_day,
  last_day: SCHEDULE_FIELDS.last_day,
  starts_at: z.preprocess(digitsToNumber, SCHEDULE_FIELDS.starts_at).optional(),
  ends_at: z.preprocess(digitsToNumber, SCHEDULE_FIELDS.ends_at).optional(),
  except: z
    .preprocess(splitItems, SCHEDULE_FIELDS.except)
    .optional()
    .describe('Dates, ranges and names of calendars, with commas between them'),
  org: optional(urlSafeName).describe('The org that has the calendars in except'),
  paused_until: z.preprocess(digitsToNumber, SCHEDULE_FIELDS.paused_until).optional(),
  seed: z.coerce.number().int().min(0).default(0).describe("The schedule's id, which decides what H stands for"),
});

export const PREVIEW_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/schedules/forecast',
    summary: 'Counts the fires of the next 24 hours, for the schedules that the caller may see',
    access: 'any-caller',
    reply: forecastShape,
    async handle(call) {
      const { from, counts, truncated } = await forecast(activeSchedules(call), call.context.clock.now());
      return { from: seconds(from), bucket: seconds(BUCKET), counts, truncated };
    },
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/schedules/preview',
    summary: 'Says what a cron entry, an interval or a time means and when it would fire, and saves nothing',
    access: 'any-caller',
    query: previewQuery,
    reply: previewShape,
    async handle(call) {
      const { clock, settings } = call.context;
      const { seed, org, ...fields } = call.query;
      const now = clock.now();
      const { entry, timezone = '', pausedUntil: pauseEnd, ...others } = toChanges(fields);
      if (entry === undefined) throw new InvalidInput('entry: is required, unless entries, every or at is given');
      const times: ExceptedTimes = { ...others, id: seed, entry, timezone };
      times.anchor = anchorToStore(times, undefined, now);
      const recurrence = readRecurrence(times);
      const calendars = await readCalendars(call, org, times.except);
      const paused = { ...times, pausedUntil: pauseEnd === undefined ? undefined : endOfPause(pauseEnd, times) };
      return {
        next: nextSlots(createExceptions(times, calendars), afterPause(paused, now), PREVIEWED_SLOTS).map(seconds),
        description: describeWithExceptions(describeRecurrence(recurrence), times.except),
        timezone: recurrence.timezone,
        warnings: [...recurrence.warnings, ...exceptWarnings(paused, calendars, now)],
        refusal: spacingError(recurrence, settings.minInterval) ?? pastTimeError(recurrence, now) ?? '',
      };
    },
  }),
];

/** Yields the visible schedules that will start builds, in batches. `read` is the size of a batch before filtering. */
async function* activeSchedules(
  call: Pick<Call, 'context' | 'caller'>,
): AsyncGenerator<{ read: number; schedules: Forecasted[] }> {
  for await (const batch of (await visibleSchedules(call)).read(undefined)) {
    const active = batch.filter((schedule) => schedule.active);
    const repos = await visibleAmong(
      call,
      active.map(({ repoId }) => repoId),
    );
    const runnable = repos.filter((repo) => !whyNoScheduledRuns(repo, call.context.settings));
    const orgs = new Map(runnable.map(({ id, org }) => [id, org]));
    const withCalendars = async (times: Schedule): Promise<Forecasted[]> => {
      const org = orgs.get(times.repoId);
      return org === undefined ? [] : [{ times, calendars: await loadCalendars(call.context, org, times.except) }];
    };
    yield { read: batch.length, schedules: (await Promise.all(active.map(withCalendars))).flat() };
  }
}

async function readCalendars(
  { context, caller }: Pick<Call, 'context' | 'caller'>,
  org: string | undefined,
  except: string[] | undefined,
): Promise<LoadedCalendars> {
  const [name] = calendarsNamedIn(except);
  if (name === undefined) return new Map();
  if (!org) throw new InvalidInput(`org: is required, to find the calendar "${name}"`);
  await authorize(context, caller, 'org-member', { org });
  await requireCalendars(context, org, except);
  return loadCalendars(context, org, except);
}
