import { PutEventsCommand, type EventBridgeClient, type PutEventsRequestEntry } from '@aws-sdk/client-eventbridge';
import { SECOND, type Clock } from '../../base/clock.ts';
import { Unavailable } from '../../base/errors.ts';
import { EVENT_SOURCE } from './resources.ts';

/** What one PutEvents request may carry, less room for the fields around each detail. */
const MAX_ENTRIES = 10;
const MAX_BYTES = 240_000;

/** How long an event waits for others to share its request, in milliseconds. */
const BATCH_WINDOW = 10;
const SEND_TIMEOUT = 2 * SECOND;
/**
 * After a timeout, events fail at once for this long. Otherwise a caller that publishes many events in turn would wait
 * `SEND_TIMEOUT` for each.
 */
const COOLDOWN = 10 * SECOND;

interface PendingEvent extends PromiseWithResolvers<void> {
  entry: PutEventsRequestEntry;
}

/** The installation's event bus. Events that are put at about the same time share a request. */
export class Bus {
  readonly #client: EventBridgeClient;
  readonly #name: string;
  readonly #clock: Clock;
  #batch: { events: PendingEvent[]; bytes: number; timer: NodeJS.Timeout } | undefined;
  #cooldownEndsAt = 0;

  constructor(client: EventBridgeClient, name: string, clock: Clock) {
    this.#client = client;
    this.#name = name;
    this.#clock = clock;
  }

  /**
   * Publishes an event, or fails within about two seconds. Always await the result, because Lambda freezes unfinished
   * work when a handler returns.
   */
  async put(type: string, detail: object): Promise<void> {
    if (this.#clock.now() < this.#cooldownEndsAt) throw new Unavailable('the event bus gave no answer a moment ago');
    const Detail = JSON.stringify(detail);
    const bytes = Buffer.byteLength(Detail);
    if (this.#batch && this.#batch.bytes + bytes > MAX_BYTES) this.#flush();

    const entry = { EventBusName: this.#name, Source: EVENT_SOURCE, DetailType: type, Detail };
    const event: PendingEvent = { entry, ...Promise.withResolvers() };
    this.#batch ??= { events: [], bytes: 0, timer: setTimeout(() => this.#flush(), BATCH_WINDOW) };
    this.#batch.bytes += bytes;
    this.#batch.events.push(event);
    if (this.#batch.events.length === MAX_ENTRIES) this.#flush();
    return event.promise;
  }

  #flush(): void {
    const { events = [], timer } = this.#batch ?? {};
    this.#batch = undefined;
    clearTimeout(timer);

    // Rejecting has no effect on the events that the bus has already accepted.
    const rejectAll = (error: unknown): void => events.forEach(({ reject }) => reject(error));
    const stalled = new AbortController();
    // The signal alone is not enough: the SDK does not heed it while it sleeps between its retries.
    const deadline = setTimeout(() => {
      this.#cooldownEndsAt = this.#clock.now() + COOLDOWN;
      rejectAll(new Unavailable('the event bus gave no answer in time'));
      stalled.abort();
    }, SEND_TIMEOUT);
    void this.#send(events, stalled.signal, 1)
      .catch(rejectAll)
      .finally(() => clearTimeout(deadline));
  }

  /** A request can succeed while some of its entries fail, and the SDK does not retry those. */
  async #send(events: PendingEvent[], abortSignal: AbortSignal, retries: number): Promise<void> {
    const command = new PutEventsCommand({ Entries: events.map(({ entry }) => entry) });
    const { Entries: results = [] } = await this.#client.send(command, { abortSignal });
    const toRetry: PendingEvent[] = [];
    for (const [index, event] of events.entries()) {
      const { EventId, ErrorCode = 'no reason given', ErrorMessage = '' } = results[index] ?? {};
      if (EventId) event.resolve();
      else if (retries > 0) toRetry.push(event);
      else event.reject(new Unavailable(`the event bus refused an event: ${ErrorCode} ${ErrorMessage}`.trim()));
    }
    if (toRetry.length > 0) await this.#send(toRetry, abortSignal, retries - 1);
  }
}
