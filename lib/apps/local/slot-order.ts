import type { Message } from '@aws-sdk/client-sqs';
import { SECOND } from '../../base/clock.ts';
import { sleep } from '../../base/sleep.ts';
import { tryDecodeMessage } from '../../platform/aws/messages.ts';

/** A slow remote, or a day of slots to catch up, must not keep the queue's other messages waiting for long. */
const LONGEST_WAIT = 5 * SECOND;

/**
 * After a sleep or a restart, several slots of one schedule are due together. Handled side by side, their runs would be
 * numbered by chance, and an overlap rule would keep the wrong one. This has each wait for the one before it.
 */
export class SlotOrder {
  /** By schedule: the end of the latest delivery that holds one of its slots. */
  readonly #latest = new Map<number, Promise<void>>();

  /** Delivers the messages as one batch, unless it holds a schedule twice. `deliver` must not reject. */
  async deliver(messages: Message[], deliver: (batch: Message[]) => Promise<void>): Promise<void> {
    const described = messages.map((message) => {
      const decoded = tryDecodeMessage(message.Body ?? '');
      return decoded?.kind === 'slot' ? { message, scheduleId: decoded.scheduleId, slot: decoded.slot } : { message };
    });
    const rounds: { messages: Message[]; schedules: number[] }[] = [];
    for (const { message, scheduleId } of described.sort((one, other) => (one.slot ?? 0) - (other.slot ?? 0))) {
      let round = rounds.find(({ schedules }) => scheduleId === undefined || !schedules.includes(scheduleId));
      if (!round) {
        round = { messages: [], schedules: [] };
        rounds.push(round);
      }
      round.messages.push(message);
      if (scheduleId !== undefined) round.schedules.push(scheduleId);
    }
    await Promise.all(rounds.map((round) => this.#afterEarlierSlots(round.schedules, () => deliver(round.messages))));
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
