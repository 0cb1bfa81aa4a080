/** Adding, replacing and removing calendars. */
import pMap from 'p-map';
import { Conflict, LimitReached, NotFound } from '../../base/errors.ts';
import { randomToken } from '../../base/ids.ts';
import { inOrder, isTimed } from '../../formats/calendar/events.ts';
import { retryOnConflict } from '../../platform/aws/retry.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import { repoIdsOfOrg } from '../../tenants/repos/by-org.ts';
import { authoredNow, fullName, type Repo } from '../../tenants/repos/repo.ts';
import type { CalendarContents } from '../schedules/exceptions.ts';
import { listRepoSchedules } from '../schedules/store.ts';
import { calendarKey, type Calendar, type LoadedCalendar } from './calendar.ts';
import { deleteEvents, writeEvents } from './events-item.ts';
import { findCalendar, listCalendars } from './load.ts';

const MAX_CALENDARS = 100;
const MAX_USERS_NAMED = 5;

export interface CalendarName {
  org: string;
  name: string;
}

export function noSuchCalendar({ org, name }: CalendarName): NotFound {
  return new NotFound(`the org ${org} has no calendar named "${name}"`);
}

/**
 * Stores what `change` makes of the calendar, which is undefined if there is none yet. The events are written first, and
 * one conditional write then puts them in force. Until that write, and after any error, the old calendar stands.
 */
export function saveCalendar(
  context: Context,
  { org, name }: CalendarName,
  actor: string,
  change: (before: LoadedCalendar | undefined) => CalendarContents,
): Promise<LoadedCalendar> {
  return retryOnConflict(`the calendar "${name}"`, async () => {
    const before = await findCalendar(context, org, name);
    const { horizon, ...contents } = change(before);
    if (!before && (await listCalendars(context, org)).length >= MAX_CALENDARS) {
      throw new LimitReached(`the org ${org} has ${MAX_CALENDARS} calendars, which is the limit; remove one first`);
    }
    const events = inOrder([...contents.events]);
    const version = randomToken();
    const calendar: Calendar = {
      ...calendarKey(org, name),
      ...authoredNow(context, actor),
      ...(before && { createdAt: before.createdAt, createdBy: before.createdBy }),
      name,
      version,
      eventCount: events.length,
      lastDay: events
        .map((event) => (isTimed(event) ? event.to.slice(0, 10) : event.to))
        .sort()
        .at(-1),
      horizon,
    };
    await writeEvents(context, version, events);
    // The SDK repeats a request whose reply was lost, and the repeat then finds the new version.
    const isSaved = await context.table.put(calendar, {
      if: `${before ? '#version = :before' : 'attribute_not_exists(#pk)'} OR #version = :version`,
      values: { before: before?.version, version },
    });
    const unused = isSaved ? before?.version : version;
    if (unused) await discardEvents(context, unused);
    return isSaved ? { ...calendar, events } : undefined;
  });
}

/** Refuses while a schedule names the calendar. One that is saved at the same moment gets failed fires that say why. */
export async function removeCalendar(context: Context, { org, name }: CalendarName): Promise<void> {
  const calendar = await context.table.get<Calendar>(calendarKey(org, name));
  if (!calendar) throw noSuchCalendar({ org, name });
  const users = await schedulesNaming(context, { org, name });
  if (users.length > 0) {
    const more = users.length > MAX_USERS_NAMED ? ` and ${users.length - MAX_USERS_NAMED} more` : '';
    const listed = users.slice(0, MAX_USERS_NAMED).join(', ') + more;
    throw new Conflict(`the calendar "${name}" is used by ${listed}; take it out of their except first`);
  }
  const { version } = calendar;
  const unchanged = { if: '#version = :version OR attribute_not_exists(#pk)', values: { version } };
  if (!(await context.table.delete(calendar, unchanged))) {
    throw new Conflict(`the calendar "${name}" has just been changed, so it was not removed`);
  }
  await discardEvents(context, version);
}

/** The change has been made by now, and events that are left behind are never read. */
async function discardEvents(context: Context, version: string): Promise<void> {
  await deleteEvents(context, version).catch((error: unknown) => {
    context.log.warn('old calendar events not deleted', { error });
  });
}

/** Returns each as `org/repo/name`. */
async function schedulesNaming(context: Context, { org, name }: CalendarName): Promise<string[]> {
  const namingIt = async (repo: Repo): Promise<string[]> =>
    (await listRepoSchedules(context, repo))
      .filter(({ except }) => except?.includes(name))
      .map((schedule) => `${fullName(repo)}/${schedule.name}`);
  return (await pMap(await reposOfOrg(context, org), namingIt, { concurrency: 25 })).flat();
}

export async function reposOfOrg(context: Context, org: string): Promise<Repo[]> {
  const repos = await context.table.getMany<Repo[]>((await repoIdsOfOrg(context, org)).map(repoKey));
  return repos.filter((repo): repo is Repo => repo?.org.toLowerCase() === org.toLowerCase());
}
