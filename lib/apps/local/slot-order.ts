import type { Message } from '@aws-sdk/client-sqs';
import { SECOND } from '../../base/clock.ts';
import { sleep } from '../../base/sleep.ts';
import { tryDecodeMessage } from '../../platform/aws/messages.ts';

/**
 * The longest wait for earlier slots. A slow remote, or a day of slots to catch up, must not hold up other messages for
 * long.
 */
const LONGEST_WAIT = 5 * SECOND;

/**
 * Delivers each schedule's slots in order. After the machine has slept or the server has restarted, several slots of
 * one schedule are due together. If they were handled concurrently, their runs would be numbered in any order, and an
 * overlap rule could keep the wrong one. Each of a schedule's `branches` has an order of its own, so that they start together.
 */
export class SlotOrder {
  /** By schedule and branch: the end of the latest delivery that holds one of its slots. */
  readonly #latest = new Map<string, Promise<void>>();

  /**
   * Splits the messages into batches that hold at most one slot of each schedule, and delivers them. `deliver` must not
   * reject.
   */
  async deliver(messages: Message[], deliver: (batch: Message[]) => Promise<void>): Promise<void> {
    const described = messages.map((message) => {
      const decoded = tryDecodeMessage(message.Body ?? '');
      return decoded?.kind === 'slot'
        ? { message, series: `${decoded.scheduleId} ${decoded.branch ?? ''}`, slot: decoded.slot }
        : { message };
    });
    const batches: { messages: Message[]; schedules: string[] }[] = [];
    for (const { message, series } of described.sort((one, other) => (one.slot ?? 0) - (other.slot ?? 0))) {
      let batch = batches.find(({ schedules }) => series === undefined || !schedules.includes(series));
      if (!batch) {
        batch = { messages: [], schedules: [] };
        batches.push(batch);
      }
      batch.messages.push(message);
      if (series !== undefined) batch.schedules.push(series);
    }
    await Promise.all(batches.map((batch) => this.#afterEarlierSlots(batch.schedules, () => deliver(batch.messages))));
  }

  async #afterEarlierSlots(schedules: string[], deliver: () => Promise<void>): Promise<void> {
    const earlier = schedules.flatMap((id) => this.#latest.get(id) ?? []);
    const delivered = waitBriefly(earlier).then(deliver);
    for (const id of schedules) this.#latest.set(id, delivered);
    await delivered;
    for (const id of schedules) if (this.#latest.get(id) === delivered) this.#latest.delete(id);
  }
}

async function waitBriefly(deliveries: Promise<void>[]): Promise<void> {
  if (deliveries.length === 0) return;
  const timer = new AbortController();
  await Promise.race([Promise.all(deliveries), sleep(LONGEST_WAIT, timer.signal)]);
  timer.abort();
}
