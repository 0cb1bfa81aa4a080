/** The calendars in an export. */
import { isDeepStrictEqual } from 'node:util';
import { NotFound, UserError } from '../../../base/errors.ts';
import type { CalendarJson, ListedCalendarJson } from '../../../server/api/shapes/calendars.ts';
import type { ExportedCalendar } from '../../../server/api/shapes/export-file.ts';
import type { Client } from '../client.ts';
import type { Io } from '../io.ts';
import { printNotice } from '../output.ts';

function unlessNotFound(error: unknown): undefined {
  if (error instanceof NotFound) return undefined;
  throw error;
}

export async function exportCalendars(client: Client, orgs: string[]): Promise<ExportedCalendar[]> {
  const calendars: ExportedCalendar[] = [];
  for (const org of new Set(orgs.map((name) => name.toLowerCase()))) {
    // An older server has no such route.
    const listed = await client.all<ListedCalendarJson>(['calendars', org]).catch(unlessNotFound);
    for (const { name } of listed ?? []) {
      const { events, horizon } = await client.call<CalendarJson>('GET', ['calendars', org, name]);
      calendars.push({ org, name, horizon: horizon || undefined, events });
    }
  }
  return calendars;
}

/** Returns the number that were not imported. One that exists already is left as it is. */
export async function importCalendars(io: Io, client: Client, calendars: ExportedCalendar[]): Promise<number> {
  let failures = 0;
  for (const calendar of calendars) {
    const label = `${calendar.org} calendar ${calendar.name}`;
    try {
      printNotice(io, `${label}: ${await importCalendar(client, calendar)}`);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      printNotice(io, `${label}: not imported: ${error.message}`);
      failures += 1;
    }
  }
  return failures;
}

async function importCalendar(client: Client, { org, ...calendar }: ExportedCalendar): Promise<string> {
  const found = await client.call<CalendarJson>('GET', ['calendars', org, calendar.name]).catch(unlessNotFound);
  if (found) {
    return isDeepStrictEqual(found.events, calendar.events)
      ? 'is there already'
      : 'has other events here, and was left as it is';
  }
  await client.call('POST', ['calendars', org], calendar);
  return 'added';
}
