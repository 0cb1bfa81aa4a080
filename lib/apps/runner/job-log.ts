import { timestampFromMs } from '@bufbuild/protobuf/wkt';
import { Code } from '@connectrpc/connect';
import { EventEmitter, once } from 'node:events';
import { SECOND, type Clock } from '../../base/clock.ts';
import { Unavailable } from '../../base/errors.ts';
import { sleep } from '../../base/sleep.ts';
import { Masker } from '../../formats/protocol/masker.ts';
import { hasCode, innermostMessage, isRejectedByServer, type RunnerClient } from './client.ts';
import { retry } from './retry.ts';

/** The longest log line, in characters. At three bytes each, a row stays under the 64 KiB at which servers cut it. */
export const MAX_LINE = 16_384;
export const MAX_REQUEST_BYTES = 1_000_000;
const MAX_BACKLOG_BYTES = 4 * MAX_REQUEST_BYTES;
/** An upper bound on the bytes that a row's timestamp and framing take in a request. */
const ROW_OVERHEAD = 32;
const SEND_INTERVAL = SECOND;

/** What is needed to send a task's log and state to the server. */
export interface Channel {
  client: RunnerClient;
  taskId: bigint;
  clock: Clock;
  /** Aborted when nothing more is to be sent. */
  signal: AbortSignal;
  /** The runner's own log. */
  log: (line: string) => void;
}

interface Row {
  time: number;
  content: string;
  bytes: number;
}

/** A task's log. Rows are masked on the way in, and kept until the server acknowledges them. */
export class JobLog {
  readonly masker = new Masker();
  readonly #channel: Channel;
  readonly #events = new EventEmitter();
  readonly #sending: Promise<void>;
  readonly #backlog: Row[] = [];
  #backlogBytes = 0;
  #acknowledged = 0;
  #state: 'open' | 'closing' | 'ended' = 'open';
  /** Aborted to cut short the wait before the next batch. */
  #sendDelay = new AbortController();

  constructor(channel: Channel) {
    this.#channel = channel;
    this.#sending = this.#sendAll();
  }

  /** The number that the next row will get. */
  get length(): number {
    return this.#acknowledged + this.#backlog.length;
  }

  /** How many characters of a long line `write` needs in order to mask the line and to see that it is too long. */
  get lineLimit(): number {
    return MAX_LINE + this.masker.longest + 1;
  }

  write(text: string): void {
    if (this.#state === 'ended') return;
    for (const line of text.split(/\r\n|\r|\n/)) {
      const masked = this.masker.mask(line, MAX_LINE);
      const tooLong = Math.max(line.length, masked.length) > MAX_LINE;
      const content = tooLong ? `${masked.slice(0, MAX_LINE)} [line cut]` : masked;
      const bytes = Buffer.byteLength(content) + ROW_OVERHEAD;
      this.#backlog.push({ time: this.#channel.clock.now(), content, bytes });
      this.#backlogBytes += bytes;
    }
    if (this.#backlogBytes >= MAX_REQUEST_BYTES) this.#sendDelay.abort();
  }

  /** Waits while the backlog is full. A job that writes faster than the server stores is slowed, and loses no lines. */
  async waitForRoom(): Promise<void> {
    while (this.#backlogBytes >= MAX_BACKLOG_BYTES) await once(this.#events, 'shrunk');
  }

  /** Sends what is left, then `no_more`. */
  async close(): Promise<void> {
    if (this.#state === 'open') this.#state = 'closing';
    this.#sendDelay.abort();
    await this.#sending;
  }

  async #sendAll(): Promise<void> {
    const { clock, signal, taskId, log } = this.#channel;
    const isFinal = (error: unknown): boolean =>
      isRejectedByServer(error) || hasCode(error, Code.AlreadyExists, Code.InvalidArgument);
    try {
      while (this.#state === 'open' || this.#backlog.length > 0) {
        if (this.#state === 'open' && this.#backlogBytes < MAX_REQUEST_BYTES) {
          this.#sendDelay = new AbortController();
          await sleep(SEND_INTERVAL, this.#sendDelay.signal);
        }
        if (this.#backlog.length > 0) await retry(() => this.#sendBatch(), { clock, signal, isFinal });
      }
      await retry(() => this.#send([], true), { clock, signal, isFinal });
    } catch (error) {
      log(`Task ${taskId}: the rest of its log is not sent (${innermostMessage(error)}).`);
    }
    this.#state = 'ended';
    this.#drop(this.#backlog.length);
  }

  async #sendBatch(): Promise<void> {
    const batch = this.#nextBatch();
    const stored = (await this.#send(batch, false)) - this.#acknowledged;
    if (stored > 0) return this.#drop(Math.min(stored, batch.length));
    if (stored < 0) {
      // The server has lost rows that it had acknowledged, and the runner no longer has them. The remaining rows are
      // renumbered to follow what the server holds, or it would wait for the missing ones for ever.
      this.#acknowledged += stored;
      this.write(`::warning::The server lost ${-stored} earlier lines of this log.`);
    }
    throw new Unavailable('the server stores no more rows');
  }

  /** Returns as many of the oldest rows as fit in one request. */
  #nextBatch(): Row[] {
    let bytes = ROW_OVERHEAD;
    for (const [index, row] of this.#backlog.entries()) {
      bytes += row.bytes;
      if (bytes > MAX_REQUEST_BYTES) return this.#backlog.slice(0, index);
    }
    return [...this.#backlog];
  }

  /** Returns the number of rows that the server holds. */
  async #send(batch: Row[], noMore: boolean): Promise<number> {
    const { client, taskId, signal } = this.#channel;
    const rows = batch.map(({ time, content }) => ({ time: timestampFromMs(time), content }));
    const reply = await client.updateLog({ taskId, index: BigInt(this.#acknowledged), rows, noMore }, { signal });
    return Number(reply.ackIndex);
  }

  #drop(count: number): void {
    for (const row of this.#backlog.splice(0, count)) this.#backlogBytes -= row.bytes;
    this.#acknowledged += count;
    this.#events.emit('shrunk');
  }
}
