/** The time zones that an .ics file names. */
import { DAY, HOUR, MINUTE, SECOND } from '../../../base/clock.ts';
import { guessZones } from '../../cron/zone-guess.ts';
import { findZone, isZone } from '../../cron/zone.ts';
import { faultAt, properties, property, quote, textOf, type Component } from './components.ts';
import { expandRule, type ExpansionOptions } from './rule.ts';
import { readMoment, type Moment } from './values.ts';

/** Gives the instant at which a zone's clocks show a wall time. */
export type ToInstant = (wall: number) => number;

type Limits = Omit<ExpansionOptions, 'toInstant'>;

const YEAR = 366 * DAY;

/** From this wall time on, the zone is `offset` ahead of UTC. */
interface Change {
  wall: number;
  offset: number;
  before: number;
}

/**
 * Returns a function that finds the zone of a time in this calendar. An IANA name is taken as it is. Any other is looked
 * up among the file's VTIMEZONEs, and then among the names that Windows uses.
 */
export function zoneFinder(calendar: Component, limits: Limits): (moment: Moment) => ToInstant {
  const defined = calendar.children.filter(({ name }) => name === 'VTIMEZONE');
  const definitions = new Map(defined.map((zone) => [textOf(zone, 'TZID').toLowerCase(), zone]));
  const found = new Map<string, ToInstant>();
  const find = (tzid: string, at: Moment): ToInstant => {
    if (isZone(tzid)) return ianaZone(tzid);
    const definition = definitions.get(tzid.toLowerCase());
    if (definition) return definedZone(definition, limits);
    const [guess] = guessZones(tzid.replace(/^\/.*?(?=[A-Z][a-z]+\/)/, ''));
    if (guess) return ianaZone(guess);
    throw faultAt(at, `the time zone ${quote(tzid)} is unknown, and the file has no VTIMEZONE for it`);
  };
  return (moment) => {
    const { tzid = 'UTC' } = moment;
    const zone = found.get(tzid) ?? find(tzid, moment);
    found.set(tzid, zone);
    return zone;
  };
}

/** As RFC 5545 asks, a time that a clock change skips or repeats has the offset from before the change. */
function ianaZone(name: string): ToInstant {
  const zone = findZone(name);
  return (wall) => {
    const { before, at, after } = zone.around(wall);
    return wall - Math.max(before, after) < at ? wall - before : wall - after;
  };
}

/** ical.js has a class for this, but that expands the zone's rules without any limit. */
function definedZone(definition: Component, limits: Limits): ToInstant {
  const changes = definition.children
    .flatMap((observance) => listChanges(observance, limits))
    .sort((one, other) => one.wall - other.wall);
  const [first] = changes;
  if (!first) throw faultAt(definition, 'the VTIMEZONE has neither STANDARD nor DAYLIGHT');
  return (wall) => {
    let [low, high] = [0, changes.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((changes[middle]?.wall ?? Infinity) <= wall) low = middle + 1;
      else high = middle;
    }
    return wall - (changes[low - 1]?.offset ?? first.before);
  };
}

function listChanges(observance: Component, limits: Limits): Change[] {
  const dtstart = property(observance, 'DTSTART');
  if (!dtstart) throw faultAt(observance, `${quote(observance.name)} has no DTSTART`);
  const [before, offset] = [readOffset(observance, 'TZOFFSETFROM'), readOffset(observance, 'TZOFFSETTO')];
  const start = readMoment(dtstart);
  // The offset at a time was set by a change up to a year before it. A rule that has ended is needed for its last change.
  const since = observance.lines.get('RRULE')?.some(({ text }) => /UNTIL/i.test(text))
    ? -Infinity
    : limits.since - 2 * YEAR;
  const options = { ...limits, since, toInstant: (wall: number) => wall - before };
  const walls = [
    start.wall,
    ...properties(observance, 'RRULE').flatMap((rule) => expandRule(rule, start, options).starts),
    ...properties(observance, 'RDATE').flatMap((list) =>
      list.source.split(',').map((text) => readMoment(list, text).wall),
    ),
  ];
  return walls.map((wall) => ({ wall: wall + Math.max(0, offset - before), offset, before }));
}

function readOffset(observance: Component, name: string): number {
  const offset = property(observance, name);
  const [, sign, hours, minutes, seconds = 0] = /^([+-])(\d\d)(\d\d)(\d\d)?$/.exec(offset?.source ?? '') ?? [];
  if (!sign) throw faultAt(offset ?? observance, `${quote(observance.name)} needs a ${name} such as +0100`);
  return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND);
}
