const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d+))?)? ?(?:(Z)|([+-]\d\d):?(\d\d)?)?)?$/i;

export interface IsoTime {
  /** The date and time as written: the Unix ms at which a clock in UTC shows them. */
  wall: number;
  /** False for a date alone, whose `wall` is its midnight. */
  hasClock: boolean;
  /** How far the written time is ahead of UTC. Undefined if the text does not say. */
  offset: number | undefined;
}

/** Reads a date or a time in ISO 8601. Unlike `Date.parse`, this assumes no zone, and refuses 30 February. */
export function readIsoTime(text: string): IsoTime | undefined {
  const [, date, clock, seconds = ':00', fraction = '', zulu, offsetHours, offsetMinutes = '00'] =
    ISO_TIME.exec(text.trim()) ?? [];
  const written = `${date}T${clock ?? '00:00'}${seconds}.${fraction.padEnd(3, '0').slice(0, 3)}`;
  const time = Date.parse(`${written}${offsetHours ?? '+00'}:${offsetMinutes}`);
  if (!date || Number.isNaN(time) || !new Date(date).toISOString().startsWith(date)) return undefined;
  const wall = Date.parse(`${written}Z`);
  return { wall, hasClock: clock !== undefined, offset: (zulu ?? offsetHours) ? wall - time : undefined };
}
