/**
 * Handles one batch of messages from a queue. Messages run concurrently, except for suspects. A suspect is a message
 * whose last worker may have died, for example from lack of memory. It runs alone, after the others are done and
 * deleted, so that if it kills its worker again, it does not take the rest of its batch with it.
 */
import type { SQSBatchResponse, SQSRecord } from 'aws-lambda';
import { SECOND } from '../../base/clock.ts';
import { Parked, Unavailable } from '../../base/errors.ts';
import { tryDecodeMessage, type Message } from '../aws/messages.ts';
import { QUEUES, type QueueDeclaration, type QueueName } from '../aws/resources.ts';
import type { Context } from '../context.ts';
import { messageIds } from '../message-ids.ts';
import {
  beginAttempt,
  CRASH_MEMORY,
  CRASH_REASON,
  crashSubject,
  endAttempts,
  MAX_CRASHES,
  nameAttempt,
  readHistory,
  receiveCount,
  recordFailure,
  type History,
  type Subject,
} from './crash-records.ts';
import { Turns } from './turns.ts';

export interface QueueDelivery extends SQSRecord {
  /** How many messages are being handled together, including this one. */
  batchSize: number;
  /**
   * For a handler that finds work which another worker left unfinished. Unless the message already runs alone, this
   * throws, and the handler is called again once it does. Call it before any write.
   */
  requireIsolation: () => void;
}

export interface Consumer {
  queue: QueueName;
  /** Handles one message. If it returns a message, that is sent to the queue `next`, batched with the others. */
  handle: (delivery: QueueDelivery) => Promise<Message | void>;
  next?: QueueName;
}

interface Suspect {
  record: SQSRecord;
  subject: Subject;
  crashes: string[];
}

/** What the batches of one process share. In local mode that process runs every queue. */
interface ProcessState {
  turns: Turns;
  /** What this process is handling now, and so has not crashed: message ids, and the keys of suspects' subjects. */
  active: Set<string>;
}

/**
 * Postponing a message uses up one of its deliveries. From this delivery on, a suspect stays in its batch and waits for
 * its turn.
 */
const NO_POSTPONING_FROM_DELIVERY = 4;
/** A suspect that has crashed while alone starts this much later, so that the other suspects can finish first. */
const CRASHED_SUSPECT_DELAY = 2 * SECOND;

/**
 * Parked work is left to the sweep from this delivery on. The sweep may come a minute late, but its message is new, so
 * waiting never leads to the dead-letter queue.
 */
const NO_PARKING_FROM_DELIVERY = 3;

const processes = new WeakMap<Context, ProcessState>();

class IsolationRequired extends Error {}

export function handleBatch(context: Context, consumer: Consumer, records: SQSRecord[]): Promise<SQSBatchResponse> {
  return new Batch(context, consumer).handle(records);
}

class Batch {
  readonly #context: Context;
  readonly #consumer: Consumer;
  readonly #process: ProcessState;
  readonly #failed = new Set<SQSRecord>();

  constructor(context: Context, consumer: Consumer) {
    this.#context = context;
    this.#consumer = consumer;
    this.#process = processes.get(context) ?? { turns: new Turns(), active: new Set() };
    processes.set(context, this.#process);
  }

  async handle(records: SQSRecord[]): Promise<SQSBatchResponse> {
    const { clock } = this.#context;
    const latestStart = clock.now() + (this.#declaration.visibilitySeconds * SECOND) / 4;

    const suspects = await this.#findSuspects(records.filter((record) => receiveCount(record) > 1));
    const ordinary = records.filter((record) => !suspects.some((suspect) => suspect.record === record));
    const toIsolate = await this.#postponeExtraSuspects(suspects);
    const resuming = await this.#runMessages(ordinary, { isIsolated: false });
    toIsolate.push(...(await Promise.all(resuming.map((record) => this.#loadHistory(record)))));

    let finished = ordinary.filter((record) => !resuming.includes(record));
    for (const suspect of toIsolate.sort(leastSuspectFirst)) {
      // A healthy message that started with little time left would time out, and be blamed for a crash.
      if (clock.now() > latestStart) {
        await this.#postpone(suspect.record, SECOND);
        continue;
      }
      await this.#acknowledge(finished);
      await this.#runAlone(suspect);
      finished = [suspect.record];
    }
    return { batchItemFailures: [...this.#failed].map(({ messageId }) => ({ itemIdentifier: messageId })) };
  }

  get #declaration(): QueueDeclaration {
    return QUEUES[this.#consumer.queue];
  }

  async #findSuspects(redelivered: SQSRecord[]): Promise<Suspect[]> {
    const { maxReceives = Infinity } = this.#declaration;
    const idle = redelivered.filter(({ messageId }) => !this.#process.active.has(messageId));
    const found = await Promise.all(idle.map((record) => this.#loadHistory(record)));
    // The last delivery is always isolated, since a neighbour's crash would then dead-letter the message.
    return found.filter(
      ({ record, failedCleanly, crashes }) =>
        !failedCleanly || crashes.length > 0 || receiveCount(record) >= maxReceives,
    );
  }

  async #loadHistory(record: SQSRecord): Promise<Suspect & History> {
    const subject = crashSubject(record.body, this.#consumer.queue === 'deadLetters');
    const history = await this.#bestEffort(readHistory(this.#context, record, subject));
    // If the table cannot be read, that is a likelier cause of the redelivery than a crash is.
    return { record, subject, ...(history ?? { failedCleanly: true, crashes: [] }) };
  }

  /**
   * Sends all suspects but one back to the queue, each with a different delay, so that each gets an invocation of its
   * own. Returns the suspects that stay in this batch.
   */
  async #postponeExtraSuspects(suspects: Suspect[]): Promise<Suspect[]> {
    const postponed = suspects
      .toSorted(leastSuspectFirst)
      .slice(1)
      .filter(({ record }) => receiveCount(record) < NO_POSTPONING_FROM_DELIVERY);
    await Promise.all(postponed.map(({ record }, index) => this.#postpone(record, (index + 1) * SECOND)));
    return suspects.filter((suspect) => !postponed.includes(suspect));
  }

  /** Calls the handler for all the messages at once. Returns those whose handler asked to run alone. */
  async #runMessages(records: SQSRecord[], { isIsolated }: { isIsolated: boolean }): Promise<SQSRecord[]> {
    const { handle, next } = this.#consumer;
    const { active } = this.#process;
    const followUps: { record: SQSRecord; message: Message }[] = [];
    const resuming: SQSRecord[] = [];
    const requireIsolation = (): void => {
      if (!isIsolated) throw new IsolationRequired();
    };
    const attempt = async (record: SQSRecord): Promise<void> => {
      const isCopy = active.has(record.messageId);
      active.add(record.messageId);
      try {
        const message = await handle({ ...record, batchSize: records.length, requireIsolation });
        if (message && !next) throw new Error(`there is no queue for the answer of kind "${message.kind}"`);
        if (message) followUps.push({ record, message });
      } catch (error) {
        if (error instanceof IsolationRequired) resuming.push(record);
        else if (error instanceof Parked) await this.#park(record, error);
        else await this.#retryLater(record, error);
      } finally {
        if (!isCopy) active.delete(record.messageId);
      }
    };
    await Promise.all(records.map(attempt));
    const unsent = next ? await this.#context.queues.sendAll(next, followUps) : [];
    await Promise.all(unsent.map(({ item, cause }) => this.#retryLater(item.record, cause)));
    return resuming;
  }

  async #runAlone(suspect: Suspect): Promise<void> {
    const { clock } = this.#context;
    const { turns, active } = this.#process;
    const { record, subject, crashes } = suspect;
    if (crashes.length >= MAX_CRASHES && !active.has(subject.pk)) return this.#refuse(record);
    if (crashes.length > 0) await clock.sleepUntil(clock.now() + CRASHED_SUSPECT_DELAY);
    await turns.take(crashes.length, async () => {
      // If this process is still working on the subject, that attempt is slow and has not crashed. A long fetch in
      // local mode is an example. Recording its copies as further attempts would add up to `MAX_CRASHES`.
      if (active.has(subject.pk)) await this.#runMessages([record], { isIsolated: true });
      else await this.#runRecordedAttempt(suspect);
    });
  }

  /** Runs a suspect between two writes that record its attempt. If the worker dies, the attempt stays as a crash. */
  async #runRecordedAttempt({ record, subject, crashes }: Suspect): Promise<void> {
    const context = this.#context;
    this.#process.active.add(subject.pk);
    try {
      // The attempt is ended even if beginning it failed, because that write may have landed and lost only its reply.
      const attempt = nameAttempt(context, record);
      await this.#bestEffort(beginAttempt(context, subject, attempt));
      await this.#runMessages([record], { isIsolated: true });
      // A success also clears the earlier crashes, unless the work is leased: the message may then have succeeded only
      // because it found the lease taken.
      const ended = this.#failed.has(record) || subject.isLeased ? [] : crashes;
      await this.#bestEffort(endAttempts(context, subject, [...ended, attempt]));
    } finally {
      this.#process.active.delete(subject.pk);
    }
  }

  /** Uses up the message's deliveries without handling it, so that SQS moves it to the dead-letter queue. */
  async #refuse(record: SQSRecord): Promise<void> {
    this.#context.log.error('message refused', { ...this.#logFields(record), reason: CRASH_REASON });
    // The dead-letter queue has nowhere to move the message to, so there it waits until its crashes are forgotten.
    await this.#postpone(record, this.#declaration.maxReceives === undefined ? CRASH_MEMORY : SECOND);
  }

  /**
   * Deletes the messages that succeeded. Lambda would do so when the invocation returns, but the next suspect may kill
   * it.
   */
  async #acknowledge(records: SQSRecord[]): Promise<void> {
    const handles = records.filter((record) => !this.#failed.has(record)).map(({ receiptHandle }) => receiptHandle);
    if (handles.length > 0) await this.#bestEffort(this.#context.queues.remove(this.#consumer.queue, handles));
  }

  async #retryLater(record: SQSRecord, error: unknown): Promise<void> {
    const { log, metrics } = this.#context;
    const receives = receiveCount(record);
    log.warn('message will be retried', { ...this.#logFields(record), receives, error });
    // Lambda counts no error for an invocation that reports its failed messages, so the alarm needs this metric.
    metrics.add('MessagesFailed', 1);
    const backoff = Math.min(2 ** (receives - 1), 60) * SECOND;
    const delay = (error instanceof Unavailable ? error.retryAfter : undefined) ?? backoff;
    await Promise.all([this.#bestEffort(recordFailure(this.#context, record)), this.#postpone(record, delay)]);
  }

  /** Waiting is no failure, so it raises no alarm. The delay is rounded up, because the work is not due any sooner. */
  async #park(record: SQSRecord, { message: reason, retryAfter }: Parked): Promise<void> {
    this.#context.log.info('message waits', { ...this.#logFields(record), reason });
    if (receiveCount(record) >= NO_PARKING_FROM_DELIVERY) return;
    const delay = Math.ceil(retryAfter / SECOND) * SECOND;
    await Promise.all([this.#bestEffort(recordFailure(this.#context, record)), this.#postpone(record, delay)]);
  }

  async #postpone(record: SQSRecord, delay: number): Promise<void> {
    const { queues, log } = this.#context;
    this.#failed.add(record);
    await queues.redeliver(this.#consumer.queue, record.receiptHandle, delay).catch((error: unknown) => {
      log.warn('retry left to the visibility timeout', { ...this.#logFields(record), error });
    });
  }

  /**
   * Logs a failed request and returns undefined. Isolation is only a safeguard, so a failure of its own requests must
   * not stop a message from being handled.
   */
  #bestEffort<T>(request: Promise<T>): Promise<T | undefined> {
    return request.catch((error: unknown) => {
      this.#context.log.debug('crash isolation skipped a step', { queue: this.#consumer.queue, error });
      return undefined;
    });
  }

  #logFields({ messageId, body }: SQSRecord): object {
    return { queue: this.#consumer.queue, messageId, ...messageIds(tryDecodeMessage(body)) };
  }
}

/** Among equals, the one with the fewest deliveries left goes first. */
function leastSuspectFirst(one: Suspect, other: Suspect): number {
  return one.crashes.length - other.crashes.length || receiveCount(other.record) - receiveCount(one.record);
}
