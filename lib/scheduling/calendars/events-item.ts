/** The item that holds one version of a calendar's events. */
import { LRUCache } from 'lru-cache';
import { TooLarge } from '../../base/errors.ts';
import { MAX_EVENTS, type CalendarEvent } from '../../formats/calendar/events.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';

/** With the times of `MAX_EVENTS` events, this stays under the 400 KB of an item. */
const MAX_REASON_BYTES = 120 * 1024;

interface EventsItem extends Key {
  /** Each different reason once, a line for each. */
  reasons: string;
  /** A line for each event: its start, its end and the index of its reason, with spaces between them. */
  events: string;
}

/** A version never changes, so an entry cannot go stale. */
const cache = new LRUCache<string, readonly CalendarEvent[]>({
  maxSize: 40 * MAX_EVENTS,
  sizeCalculation: (events) => events.length + 10,
});

function eventsKey(version: string): Key {
  return { pk: `calendar-events#${version}`, sk: 'events' };
}

export async function writeEvents(
  { table }: Context,
  version: string,
  events: readonly CalendarEvent[],
): Promise<void> {
  if (events.length > MAX_EVENTS) throw new TooLarge(`a calendar may have ${MAX_EVENTS} events, not ${events.length}`);
  const distinct = [...new Set(events.map(({ reason }) => reason))];
  const reasons = distinct.join('\n');
  if (Buffer.byteLength(reasons) > MAX_REASON_BYTES) {
    throw new TooLarge(`the events' different reasons take more than ${MAX_REASON_BYTES / 1024} KiB; shorten them`);
  }
  const indexes = new Map(distinct.map((reason, index) => [reason, index]));
  const lines = events.map(({ from, to, reason }) => `${from} ${to} ${indexes.get(reason)}`);
  await table.put<EventsItem>({ ...eventsKey(version), reasons, events: lines.join('\n') });
}

/** Returns undefined if the version has been replaced or removed. */
export async function readEvents({ table }: Context, version: string): Promise<readonly CalendarEvent[] | undefined> {
  const cached = cache.get(version);
  if (cached) return cached;
  const [item] = await table.getMany<[EventsItem]>([eventsKey(version)]);
  if (!item) return undefined;
  // Slots of one batch get here together, and should share one list and the days that are worked out from it.
  const events = cache.get(version) ?? decode(item);
  cache.set(version, events);
  return events;
}

function decode(item: EventsItem): CalendarEvent[] {
  const reasons = item.reasons.split('\n');
  return (item.events ? item.events.split('\n') : []).map((line) => {
    const [from = '', to = '', index] = line.split(' ');
    return { from, to, reason: reasons[Number(index)] ?? '' };
  });
}

export async function deleteEvents({ table }: Context, version: string): Promise<void> {
  await table.delete(eventsKey(version));
}
