import { z } from 'zod';
import { Conflict, InvalidInput } from '../../../base/errors.ts';
import { calendarName } from '../../../formats/calendar/dates.ts';
import { writeRange } from '../../../formats/calendar/event-line.ts';
import { calendarEvent, MAX_EVENTS, type CalendarEvent } from '../../../formats/calendar/events.ts';
import { MAX_ICS_BYTES } from '../../../formats/calendar/file-text.ts';
import { readIcs, type IcsContents } from '../../../formats/calendar/ics/read.ts';
import type { Context } from '../../../platform/context.ts';
import { calendarWarnings, type Calendar, type LoadedCalendar } from '../../../scheduling/calendars/calendar.ts';
import { findCalendar, listCalendars } from '../../../scheduling/calendars/load.ts';
import {
  noSuchCalendar,
  removeCalendar,
  reposOfOrg,
  saveCalendar,
  type CalendarName,
} from '../../../scheduling/calendars/save.ts';
import { retrySchedulesFile } from '../../../scheduling/registration/sync.ts';
import { urlSafeName } from '../input/fields.ts';
import { bodySchema, optional, validate } from '../input/read.ts';
import { presentAuthorship } from '../present/common.ts';
import { defineRoute, type Call } from '../router.ts';
import { calendarShape, listedCalendarShape, type CalendarJson, type ListedCalendarJson } from '../shapes/calendars.ts';

/** JSON's escapes make a file's text longer. */
const MAX_BODY_BYTES = 2 * MAX_ICS_BYTES;

/** The length is checked first, so that a huge list is refused without reading it. */
function listOf<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z.array(z.unknown()).max(MAX_EVENTS, `at most ${MAX_EVENTS} in the list`).pipe(z.array(item));
}

const CONTENTS = {
  events: optional(listOf(calendarEvent)),
  ics: z.string().optional().describe('In place of events: the text of an iCalendar (.ics) file'),
  horizon: optional(z.iso.date()).describe('With events: the last day that they cover. Later slots fail'),
};

type Contents = z.output<z.ZodObject<typeof CONTENTS>>;

function readContents({ events, ics, horizon }: Contents, now: number): IcsContents {
  if (events && ics === undefined) return { events, horizon, warnings: [] };
  if (ics === undefined || events) throw new InvalidInput('give either events or ics');
  if (horizon) throw new InvalidInput('horizon: goes with events, since that of a file is worked out');
  try {
    return readIcs(ics, now);
  } catch (error) {
    throw error instanceof InvalidInput ? new InvalidInput(`ics: ${error.message}`, { cause: error }) : error;
  }
}

function readName(named: CalendarName): CalendarName {
  return validate(z.object({ org: urlSafeName, name: calendarName }), named);
}

function presentListed({ clock }: Context, org: string, calendar: Calendar): ListedCalendarJson {
  const { name, eventCount, lastDay = '', horizon = '' } = calendar;
  const warnings = calendarWarnings(calendar, clock.now());
  return { org, name, event_count: eventCount, last_day: lastDay, horizon, warnings, ...presentAuthorship(calendar) };
}

function present(context: Context, org: string, calendar: LoadedCalendar): CalendarJson {
  return { ...presentListed(context, org, calendar), events: [...calendar.events] };
}

async function upload(
  { context, caller, body }: Pick<Call<string, Contents>, 'context' | 'caller' | 'body'>,
  named: CalendarName,
  { mayReplace }: { mayReplace: boolean },
): Promise<CalendarJson> {
  const { org, name } = named;
  const { warnings, ...contents } = readContents(body, context.clock.now());
  let isNew = false;
  const saved = await saveCalendar(context, named, caller.name, (before) => {
    if (before && !mayReplace)
      throw new Conflict(`name: the org ${org} already has a calendar named "${name}"; update it`);
    isNew = !before;
    return contents;
  });
  // A schedules file that named the calendar too early has a problem on record, which a sync now clears.
  if (isNew) await Promise.all((await reposOfOrg(context, org)).map((repo) => retrySchedulesFile(context, repo)));
  const shown = present(context, org, saved);
  return { ...shown, warnings: [...warnings, ...shown.warnings] };
}

/** Throws if one of `removed` matches no event, because a mistyped date would otherwise pass for a change. */
function without(events: readonly CalendarEvent[], removed: CalendarEvent[]): CalendarEvent[] {
  const [present, unwanted] = [new Set(events.map(writeRange)), new Set(removed.map(writeRange))];
  const unknown = [...unwanted].find((each) => !present.has(each));
  if (unknown) throw new InvalidInput(`remove: the calendar has no event of exactly ${unknown}`);
  return events.filter((event) => !unwanted.has(writeRange(event)));
}

export const CALENDAR_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/calendars/{org}',
    summary: "Lists all of an org's calendars, without their events",
    access: 'org-member',
    reply: z.array(listedCalendarShape),
    handle: async ({ context, params: { org } }) =>
      (await listCalendars(context, org)).map((calendar) => presentListed(context, org, calendar)),
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/calendars/{org}',
    summary: 'Adds a calendar, from a list of events or an .ics file',
    body: bodySchema({ name: calendarName, ...CONTENTS }, calendarShape),
    maxBodyBytes: MAX_BODY_BYTES,
    status: 201,
    reply: calendarShape,
    handle(call) {
      call.audit.target = `/api/v1/calendars/${call.params.org}/${call.body.name}`;
      return upload(call, readName({ org: call.params.org, name: call.body.name }), { mayReplace: false });
    },
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/calendars/{org}/{name}',
    summary: 'Shows a calendar with its events',
    access: 'org-member',
    reply: calendarShape,
    async handle({ context, params }) {
      const calendar = await findCalendar(context, params.org, params.name.toLowerCase());
      if (!calendar) throw noSuchCalendar(params);
      return present(context, params.org, calendar);
    },
  }),
  defineRoute({
    method: 'PUT',
    path: '/api/v1/calendars/{org}/{name}',
    summary: "Replaces all of a calendar's events, or adds the calendar. After an error, the old events stay in force",
    body: bodySchema(CONTENTS, calendarShape),
    maxBodyBytes: MAX_BODY_BYTES,
    reply: calendarShape,
    handle: (call) => upload(call, readName(call.params), { mayReplace: true }),
  }),
  defineRoute({
    method: 'PATCH',
    path: '/api/v1/calendars/{org}/{name}',
    summary: "Adds and removes some of a calendar's events",
    body: z.strictObject({
      add: optional(listOf(calendarEvent)),
      remove: optional(listOf(calendarEvent)).describe('Removes the events that have exactly this from and to'),
    }),
    reply: calendarShape,
    async handle({ context, params, body: { add = [], remove = [] }, caller }) {
      const saved = await saveCalendar(context, readName(params), caller.name, (before) => {
        if (!before) throw noSuchCalendar(params);
        return { events: [...without(before.events, remove), ...add], horizon: before.horizon };
      });
      return present(context, params.org, saved);
    },
  }),
  defineRoute({
    method: 'DELETE',
    path: '/api/v1/calendars/{org}/{name}',
    summary: 'Removes a calendar that no schedule names',
    reply: z.string(),
    async handle({ context, params: { org, name } }) {
      await removeCalendar(context, { org, name: name.toLowerCase() });
      return `calendar ${name} deleted`;
    },
  }),
];
