import { CronExpressionParser } from 'cron-parser';
import { parseCron } from '../../lib/formats/cron/cron.ts';
import { findZone } from '../../lib/formats/cron/zone.ts';
import { createExceptions, NO_CALENDARS } from '../../lib/scheduling/schedules/exceptions.ts';
import { createTimetable } from '../../lib/scheduling/schedules/timetable.ts';

const ZONES = ['UTC', 'UTC', 'UTC', 'Europe/Berlin', 'America/New_York', 'Asia/Tokyo'];
const SHAPES = [
  '0 0 * * *',
  '0 2 * * *',
  'm h * * *',
  'm h * * *',
  '0 * * * *',
  'm */6 * * *',
  'm h * * 1-5',
  'm h * * 0',
  '0 h 1 * *',
  '*/15 * * * *',
];

const BEYOND_CRON = {
  'LW, 15W and L-2': { entry: '30 2 LW,15W,L-2 * *' },
  '20 yearly entries in 4 zones': {
    timezone: '',
    entries: Array.from(
      { length: 20 },
      (_, index) => `TZ=${ZONES[2 + (index % 4)]} H ${index} LW ${1 + (index % 12)} *`,
    ),
  },
  'every 14 days at 02:30': { every: '14d at 02:30', firstDay: '2027-01-04' },
  'a single time': { at: '2031-03-01T09:00' },
};

/** Each gets the first 500 days on which it has a slot as its `except`, so that the search has to pass them all. */
const WITH_EXCEPTED_DATES = {
  'each minute, on consecutive days': { entry: '* * * * *' },
  'each minute of every Monday': { entry: '* * * * MON' },
  'the last weekday of each month': { entry: '30 2 LW * *' },
  '20 entries for weekdays': { entries: Array.from({ length: 20 }, (_, hour) => `H ${hour} * * MON-FRI`) },
  'every 14 days': { every: '14d at 02:30', firstDay: '2027-01-04' },
  'every 50 hours': { every: '50h', firstDay: '2027-01-04' },
};
/** These have Berlin's offsets, and nothing in their caches. */
const UNUSED_ZONES = ['Paris', 'Rome', 'Madrid', 'Vienna', 'Warsaw', 'Prague'].map((city) => `Europe/${city}`);

/** 10,000 schedules, most of them nightly, of which each is parsed and asked once, as a tick does. */
export async function measure() {
  const schedules = Array.from({ length: 10_000 }, (_, id) => ({
    id,
    entry: SHAPES[id % SHAPES.length].replace('m', String((id * 7) % 59)).replace('h', String((id * 5) % 23)),
    timezone: ZONES[Math.floor(id / 10) % ZONES.length],
    after: Date.UTC(2027, 0, 4) + id * 60_000,
  }));
  const time = (next) => {
    const start = performance.now();
    const answers = schedules.map(next);
    return { answers, micros: ((performance.now() - start) * 1000) / schedules.length };
  };
  // Whichever goes first would otherwise pay for loading the time zone data.
  for (const timeZone of ZONES) new Date().toLocaleString('en-US', { timeZone });
  const ours = time(({ id, entry, timezone, after }) => parseCron(entry, { timezone, seed: id }).next(after));
  const theirs = time(({ entry, timezone, after }) =>
    CronExpressionParser.parse(entry, { tz: timezone, currentDate: after }).next().getTime(),
  );
  if (ours.answers.some((answer, index) => answer !== theirs.answers[index])) throw new Error('the two disagree');
  const factor = theirs.micros / ours.micros;
  return [
    {
      measure: 'Next fire, over a mix of entries',
      value: `${ours.micros.toFixed(1)} µs, ${factor.toFixed(0)}x`,
      comparison: `a fresh cron-parser call: ${theirs.micros.toFixed(0)} µs`,
      target: '10x',
      met: factor >= 10,
    },
    ...Object.entries(BEYOND_CRON).map(([name, fields]) => measureTimetable(name, fields)),
    ...Object.entries(WITH_EXCEPTED_DATES).map(([name, fields], index) =>
      measureExceptions(name, fields, UNUSED_ZONES[index]),
    ),
  ];
}

/** Builds the timetable anew for each question, and asks on 1,000 different days. */
function measureTimetable(name, fields) {
  const times = { id: 1, entry: '', timezone: 'Europe/Berlin', ...fields };
  const days = Array.from({ length: 1000 }, (_, day) => Date.UTC(2027, 0, 4 + day));
  const start = performance.now();
  for (const after of days) if (!(createTimetable(times).next(after) > after)) throw new Error(`${name} has no slot`);
  const micros = ((performance.now() - start) * 1000) / days.length;
  return {
    measure: `Next fire, ${name}`,
    value: `${micros.toFixed(1)} µs`,
    comparison: '',
    target: '1 ms',
    met: micros < 1000,
  };
}

/** Reads the list of dates anew for each question. The median leaves out the pauses of a busy machine. */
function measureExceptions(name, fields, unusedZone) {
  const times = { id: 1, entry: '', timezone: 'Europe/Berlin', ...fields };
  const { format: dateOf } = new Intl.DateTimeFormat('sv', { timeZone: times.timezone });
  const after = Date.UTC(2027, 0, 4);
  const dates = new Set();
  let expected = createTimetable(times).next(after);
  while (dates.size < 500 || dates.has(dateOf(expected))) {
    dates.add(dateOf(expected));
    expected = createTimetable(times).next(expected + (name.startsWith('each minute') ? 59 * 60_000 : 0));
  }
  const ask = (timezone) => {
    const start = performance.now();
    const slot = createExceptions({ ...times, timezone, except: [...dates] }, NO_CALENDARS).next(after);
    const duration = performance.now() - start;
    if (dateOf(slot) !== dateOf(expected)) throw new Error(`${name} gives the wrong day`);
    return duration;
  };
  const durations = Array.from({ length: 301 }, () => ask(times.timezone));
  findZone(unusedZone);
  const micros = durations.sort((one, other) => one - other)[150] * 1000;
  return {
    measure: `Next fire past 500 excepted dates, ${name}`,
    value: `${micros.toFixed(0)} µs`,
    comparison: `the first time in a zone: ${(ask(unusedZone) * 1000).toFixed(0)} µs`,
    target: '1 ms',
    met: micros < 1000,
  };
}
