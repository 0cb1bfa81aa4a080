import { PutEventsCommand, type EventBridgeClient, type PutEventsRequestEntry } from '@aws-sdk/client-eventbridge';
import { SECOND, type Clock } from '../../base/clock.ts';
import { Unavailable } from '../../base/errors.ts';
import { EVENT_SOURCE } from './resources.ts';

/** What one PutEvents request may carry, less room for the fields around each detail. */
const MAX_ENTRIES = 10;
const MAX_BYTES = 240_000;

/** How long an event waits for others to share its request. */
const LINGER = 10;
const PATIENCE = 2 * SECOND;
/** After a request has stalled. Otherwise whoever publishes many events in turn would wait out `PATIENCE` for each. */
const REST = 10 * SECOND;

interface Pending extends PromiseWithResolvers<void> {
  entry: PutEventsRequestEntry;
}

/** The installation's event bus. Events that are put at about the same time share a request. */
export class Bus {
  readonly #client: EventBridgeClient;
  readonly #name: string;
  readonly #clock: Clock;
  #gathering: { events: Pending[]; bytes: number; timer: NodeJS.Timeout } | undefined;
  #restsUntil = 0;

  constructor(client: EventBridgeClient, name: string, clock: Clock) {
    this.#client = client;
    this.#name = name;
    this.#clock = clock;
  }

  /** Settles within about two seconds. Await it: Lambda freezes whatever is left when a handler returns. */
  async put(type: string, detail: object): Promise<void> {
    if (this.#clock.now() < this.#restsUntil) throw new Unavailable('the event bus gave no answer a moment ago');
    const Detail = JSON.stringify(detail);
    const bytes = Buffer.byteLength(Detail);
    if (this.#gathering && this.#gathering.bytes + bytes > MAX_BYTES) this.#flush();

    const entry = { EventBusName: this.#name, Source: EVENT_SOURCE, DetailType: type, Detail };
    const event: Pending = { entry, ...Promise.withResolvers() };
    this.#gathering ??= { events: [], bytes: 0, timer: setTimeout(() => this.#flush(), LINGER) };
    this.#gathering.bytes += bytes;
    if (this.#gathering.events.push(event) === MAX_ENTRIES) this.#flush();
    return event.promise;
  }

  #flush(): void {
    const { events = [], timer } = this.#gathering ?? {};
    this.#gathering = undefined;
    clearTimeout(timer);

    // An event that has been accepted is settled already, so this reaches only the others.
    const giveUp = (error: unknown): void => events.forEach(({ reject }) => reject(error));
    const stalled = new AbortController();
    // The signal alone is not enough: the SDK does not heed it while it sleeps between its retries.
    const deadline = setTimeout(() => {
      this.#restsUntil = this.#clock.now() + REST;
      giveUp(new Unavailable('the event bus gave no answer in time'));
      stalled.abort();
    }, PATIENCE);
    void this.#send(events, stalled.signal, 1)
      .catch(giveUp)
      .finally(() => clearTimeout(deadline));
  }

  /** A request can succeed while some of its entries fail, and the SDK does not retry those. */
  async #send(events: Pending[], abortSignal: AbortSignal, retries: number): Promise<void> {
    const command = new PutEventsCommand({ Entries: events.map(({ entry }) => entry) });
    const { Entries: results = [] } = await this.#client.send(command, { abortSignal });
    const again: Pending[] = [];
    for (const [index, event] of events.entries()) {
      const { EventId, ErrorCode = 'no reason given', ErrorMessage = '' } = results[index] ?? {};
      if (EventId) event.resolve();
      else if (retries > 0) again.push(event);
      else event.reject(new Unavailable(`the event bus refused an event: ${ErrorCode} ${ErrorMessage}`.trim()));
    }
    if (again.length > 0) await this.#send(again, abortSignal, retries - 1);
  }
}
