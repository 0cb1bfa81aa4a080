import { Option, type Command } from 'commander';
import { InvalidInput } from '../../../base/errors.ts';
import { splitEventLine, writeRange, type EventFields } from '../../../formats/calendar/event-line.ts';
import { decodeIcs, icsTooLarge, MAX_ICS_FILE_BYTES } from '../../../formats/calendar/file-text.ts';
import type { CalendarJson, ListedCalendarJson } from '../../../server/api/shapes/calendars.ts';
import { Client, type Path } from '../client.ts';
import { readVariable, type Io } from '../io.ts';
import { describeCommand, required, updateBody } from '../options.ts';
import { details, formatTimeAndAuthor, print, printNotice, table, type Columns, type JsonFlag } from '../output.ts';
import { readBytes } from '../read-text.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';

interface CalendarFlags extends JsonFlag {
  org?: string;
  name?: string;
  date?: string[];
  fromFile?: string;
  addDate?: string[];
  removeDate?: string[];
}

const COLUMNS: Columns<ListedCalendarJson> = {
  NAME: ({ name }) => name,
  EVENTS: ({ event_count }) => event_count,
  'LAST DAY': ({ last_day }) => last_day,
  'REPEATS LISTED UNTIL': ({ horizon }) => horizon,
  UPDATED: ({ updated_at, updated_by }) => formatTimeAndAuthor(updated_at, updated_by),
};

const collect = (text: string, earlier: string[] = []): string[] => [...earlier, text];

export const calendars: Resource = {
  singular: 'calendar',
  plural: 'calendars',
  verbs: {
    add(command, io) {
      describeCommand(
        command,
        "create a calendar of days off, which an org's schedules can name in --except",
        'add calendar --org acme --name holidays --from-file holidays.ics',
        "add calendar --org acme --name freeze --date '2027-12-20..2028-01-03 Year-end freeze' --date 2027-05-01",
      );
      contentOptions(calendarOptions(command)).action(async (flags: CalendarFlags) => {
        const [path, name] = [listPath(flags, io), required(flags.name, '--name')];
        const contents = await readContents(flags, io);
        if (!contents) throw new InvalidInput('Give the days with --date, or an .ics file with --from-file.');
        show(io, flags, await new Client(io).call('POST', path, { name, ...contents }));
      });
    },

    get(command, io) {
      describeCommand(command, "list an org's calendars", 'get calendars --org acme');
      orgOption(command).action(async (flags: CalendarFlags) => {
        const list = await new Client(io).all<ListedCalendarJson>(listPath(flags, io));
        print(io, flags, list, () => table(list, COLUMNS));
        if (list.length === 0 && !flags.json) printNotice(io, 'No calendars.');
        for (const warning of list.flatMap(({ warnings }) => warnings)) printNotice(io, `warning: ${warning}`);
      });
    },

    view(command, io) {
      describeCommand(command, 'show a calendar with its events', 'view calendar --org acme --name holidays');
      calendarOptions(command).action(async (flags: CalendarFlags) => {
        const path = calendarPath(flags, io);
        show(io, flags, await new Client(io).call('GET', path), { withEvents: true });
      });
    },

    update(command, io) {
      describeCommand(
        command,
        "replace all of a calendar's events with --date or --from-file, or add and remove some",
        'update calendar --org acme --name holidays --from-file holidays.ics',
        "update calendar --org acme --name freeze --add-date '2027-06-14 Migration' --remove-date 2027-05-01",
      );
      const partial = (flags: string, description: string): Option =>
        new Option(flags, description).argParser(collect).conflicts(['date', 'fromFile']);
      contentOptions(calendarOptions(command))
        .addOption(partial('--add-date <days>', 'like --date, but keeps the other events'))
        .addOption(partial('--remove-date <days>', 'remove the events of exactly this date or range; may be repeated'))
        .action(async (flags: CalendarFlags) => show(io, flags, await update(flags, io)));
    },

    remove(command, io) {
      describeCommand(command, 'delete a calendar that no schedule names', 'remove calendar --org acme --name freeze');
      calendarOptions(command).action((flags: CalendarFlags) => removeAt(io, flags, calendarPath(flags, io)));
    },
  },
};

function orgOption(command: Command): Command {
  return command.option('-o, --org <org>', "the calendar's org (default: $BELFRY_ORG)");
}

function calendarOptions(command: Command): Command {
  return orgOption(command).option('-n, --name <name>', "the calendar's name");
}

function contentOptions(command: Command): Command {
  const description =
    "a date or a range, then a reason if you like: '2027-12-24..2027-12-26 Christmas'; may be repeated";
  return command
    .addOption(new Option('--date <days>', description).argParser(collect).conflicts('fromFile'))
    .option('--from-file <path>', 'an iCalendar (.ics) file, or - for standard input');
}

function listPath(flags: CalendarFlags, io: Io): Path {
  const org = flags.org?.trim() ?? readVariable(io, 'BELFRY_ORG');
  if (!org) throw new InvalidInput('Name the org: give --org, or set BELFRY_ORG.');
  return ['calendars', org];
}

function calendarPath(flags: CalendarFlags, io: Io): Path {
  return [...listPath(flags, io), required(flags.name, '--name')];
}

async function update(flags: CalendarFlags, io: Io): Promise<CalendarJson> {
  const path = calendarPath(flags, io);
  const contents = await readContents(flags, io);
  if (!contents) {
    const changes = { add: flags.addDate?.map(splitEventLine), remove: flags.removeDate?.map(splitEventLine) };
    const body = updateBody(changes, '--from-file, --date, --add-date or --remove-date');
    return new Client(io).call('PATCH', path, body);
  }
  const client = new Client(io);
  // PUT would add a calendar under a mistyped name, and leave the one that schedules use as it was.
  await client.call('GET', path);
  return client.call('PUT', path, contents);
}

async function readContents(
  { date, fromFile }: CalendarFlags,
  io: Io,
): Promise<{ events: EventFields[] } | { ics: string } | undefined> {
  if (fromFile === undefined) return date && { events: date.map(splitEventLine) };
  const bytes = await readBytes(io, fromFile === '-' ? undefined : fromFile, MAX_ICS_FILE_BYTES);
  if (!bytes) throw icsTooLarge();
  return { ics: decodeIcs(bytes) };
}

function show(io: Io, flags: JsonFlag, calendar: CalendarJson, { withEvents = false } = {}): void {
  const events = table(withEvents ? calendar.events : [], { DAYS: writeRange, REASON: ({ reason }) => reason });
  print(io, flags, calendar, () => [
    ...details({
      Calendar: calendar.name,
      Org: calendar.org,
      Events: calendar.event_count,
      'Last day': calendar.last_day,
      'Repeats listed until': calendar.horizon,
      Created: formatTimeAndAuthor(calendar.created_at, calendar.created_by),
      Updated: formatTimeAndAuthor(calendar.updated_at, calendar.updated_by),
    }),
    ...(events.length > 0 ? ['', ...events] : []),
  ]);
  for (const warning of calendar.warnings) printNotice(io, `warning: ${warning}`);
}
