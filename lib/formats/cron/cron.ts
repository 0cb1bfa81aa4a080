import { LRUCache } from 'lru-cache';
import { InvalidInput } from '../../base/errors.ts';
import { MAX_ENTRY_LENGTH, splitEntry } from './entry.ts';
import { Pattern } from './pattern.ts';
import { quoteEscaped } from './quote.ts';
import { END_OF_TIME, type SlotSource } from './slot-source.ts';
import { nextSlot } from './slots.ts';
import { entryWarnings, zoneWarnings } from './warnings.ts';
import { findZone } from './zone.ts';

/** The entry is well formed, but names a date that no year has. */
export class NeverFires extends InvalidInput {}

export interface Cron extends SlotSource {
  readonly kind: 'entry';
  /**
   * The five fields in canonical spelling: without a zone prefix, with descriptors expanded, and with `H` unresolved.
   */
  readonly entry: string;
  /** The wall-clock times that the entry matches, with `H` resolved. */
  readonly pattern: Pattern;
}

export interface CronOptions {
  /** Overrides a `TZ=` prefix in the entry. An empty string counts as unset. */
  timezone?: string;
  /** The schedule's id, which decides what `H` stands for. */
  seed?: number;
}

const START_OF_TIME = Date.parse('0000-01-01T00:00:00Z');

const parsed = new LRUCache<string, Cron>({ max: 5000 });

/** Reads an entry, or throws `InvalidInput` saying what is wrong with it. */
export function parseCron(entry: string, { timezone = '', seed = 0 }: CronOptions = {}): Cron {
  if (entry.length > MAX_ENTRY_LENGTH) {
    throw new InvalidInput(`The cron entry has ${entry.length} characters; the limit is ${MAX_ENTRY_LENGTH}.`);
  }
  const zone = timezone.trim();
  // The seed matters only to `H`, so schedules without it share one cached result.
  const key = `${/\bH\b/i.test(entry) ? seed : ''} ${zone.length} ${zone}${entry}`;
  let cron = parsed.get(key);
  if (!cron) {
    cron = compile(entry, zone, seed);
    parsed.set(key, cron);
  }
  return cron;
}

function compile(text: string, timezone: string, seed: number): Cron {
  const { zone: prefix, fields } = splitEntry(text);
  const prefixZone = prefix === undefined ? undefined : findZone(prefix);
  const zone = timezone ? findZone(timezone) : (prefixZone ?? findZone('UTC'));
  const entry = fields.join(' ');
  const pattern = new Pattern(fields, seed);
  if (pattern.firstDayFrom(0) === undefined) {
    throw new NeverFires(`The cron entry ${quoteEscaped(entry)} never fires: none of its months has such a day.`);
  }

  const next = (after: number): number | undefined => {
    if (!(after >= START_OF_TIME && after < END_OF_TIME)) return undefined;
    const slot = nextSlot(pattern, zone, Math.floor(after));
    return slot !== undefined && slot < END_OF_TIME ? slot : undefined;
  };
  return {
    kind: 'entry',
    entry,
    timezone: zone.name,
    pattern,
    next,
    names: (time) => next(time - 1) === time,
    // Computed on demand, because the tick parses every due entry and never reads its warnings.
    get warnings() {
      return [...entryWarnings(fields, pattern, prefix), ...zoneWarnings(timezone || prefix || 'UTC', prefix)];
    },
  };
}
