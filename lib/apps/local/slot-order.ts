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
 * overlap rule could keep the wrong one.
 */
export class SlotOrder {
  /** By schedule: the end of the latest delivery that holds one of its slots. */
  readonly #latest = new Map<number, Promise<void>>();

  /**
   * Splits the messages into batches that hold at most one slot of each schedule, and delivers them. `deliver` must not
   * reject.
   */
  async deliver(messages: Message[], deliver: (batch: Message[]) => Promise<void>): Promise<void> {
    const described = messages.map((message) => {
      const decoded = tryDecodeMessage(message.Body ?? '');
      return decoded?.kind === 'slot' ? { message, scheduleId: decoded.scheduleId, slot: decoded.slot } : { message };
    });
    const batches: { messages: Message[]; schedules: number[] }[] = [];
    for (const { message, scheduleId } of described.sort((one, other) => (one.slot ?? 0) - (other.slot ?? 0))) {
      let batch = batches.find(({ schedules }) => scheduleId === undefined || !schedules.includes(scheduleId));
      if (!batch) {
        batch = { messages: [], schedules: [] };
        batches.push(batch);
      }
      batch.messages.push(message);
      if (scheduleId !== undefined) batch.schedules.push(scheduleId);
    }
    await Promise.all(batches.map((batch) => this.#afterEarlierSlots(batch.schedules, () => deliver(batch.messages))));
  }

  async #afterEarlierSlots(schedules: number[], deliver: () => Promise<void>): Promise<void> {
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
