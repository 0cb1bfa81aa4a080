/**
 * Handles one batch of a queue. Messages run side by side, except for suspects: those whose last worker may have died.
 * A suspect runs alone, after the others are done and deleted, so that a message which kills its worker does not take
 * its batch with it again.
 */
import type { SQSBatchResponse, SQSRecord } from 'aws-lambda';
import { SECOND } from '../../base/clock.ts';
import { Unavailable } from '../../base/errors.ts';
import { tryDecodeMessage, type Message } from '../aws/messages.ts';
import { QUEUES, type QueueDeclaration, type QueueName } from '../aws/resources.ts';
import type { Context } from '../context.ts';
import { messageIds } from '../message-ids.ts';
import {
  beginAttempt,
  CRASH_MEMORY,
  CRASH_REASON,
  endAttempts,
  MAX_CRASHES,
  readHistory,
  receiveCount,
  recordFailure,
  subjectOf,
  type History,
  type Subject,
} from './crash-records.ts';
import { Turns } from './turns.ts';

export interface QueueDelivery extends SQSRecord {
  /** How many messages run beside it, itself included. */
  batchSize: number;
  /**
   * For a handler that finds work which another worker left unfinished. Unless the message already runs alone, this
   * throws, and the handler is called again once it does. Call it before any write.
   */
  requireIsolation: () => void;
}

export interface Consumer {
  queue: QueueName;
  /** It may answer with a message for the queue `next`; those of a batch share a request. */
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
  /** The ids of the messages, and the keys of the suspects' subjects, that are at work here and so have not crashed. */
  active: Set<string>;
}

/** Being put off costs a message one of its deliveries, so from this delivery on it waits for its turn instead. */
const STAYS_FROM_DELIVERY = 4;
/** A message that has crashed alone starts this much later, so that those which have not are out of its way. */
const HEAD_START = 2 * SECOND;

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
    const lastStart = clock.now() + (this.#declaration.visibilitySeconds * SECOND) / 4;

    const suspects = await this.#findSuspects(records.filter((record) => receiveCount(record) > 1));
    const ordinary = records.filter((record) => !suspects.some((suspect) => suspect.record === record));
    const staying = await this.#spreadOut(suspects);
    const resuming = await this.#runTogether(ordinary);
    staying.push(...(await Promise.all(resuming.map((record) => this.#investigate(record)))));

    let finished = ordinary.filter((record) => !resuming.includes(record));
    for (const suspect of staying.sort(leastSuspectFirst)) {
      // Started with little time left, a sound message would be blamed for the timeout.
      if (clock.now() > lastStart) {
        await this.#putOff(suspect.record, SECOND);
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
    const found = await Promise.all(idle.map((record) => this.#investigate(record)));
    // The last delivery is always isolated, since a neighbour's crash would then dead-letter the message.
    return found.filter(
      ({ record, failedCleanly, crashes }) =>
        !failedCleanly || crashes.length > 0 || receiveCount(record) >= maxReceives,
    );
  }

  async #investigate(record: SQSRecord): Promise<Suspect & History> {
    const subject = subjectOf(record.body, this.#consumer.queue === 'deadLetters');
    const history = await this.#orLog(readHistory(this.#context, record, subject));
    // A table that cannot be read is the likelier cause of the redelivery.
    return { record, subject, ...(history ?? { failedCleanly: true, crashes: [] }) };
  }

  /** Sends all suspects but one back, each for a different second, so that each gets an invocation of its own. */
  async #spreadOut(suspects: Suspect[]): Promise<Suspect[]> {
    const leaving = suspects
      .toSorted(leastSuspectFirst)
      .slice(1)
      .filter(({ record }) => receiveCount(record) < STAYS_FROM_DELIVERY);
    await Promise.all(leaving.map(({ record }, index) => this.#putOff(record, (index + 1) * SECOND)));
    return suspects.filter((suspect) => !leaving.includes(suspect));
  }

  /** Answers with the messages whose handler asked to run alone. */
  async #runTogether(records: SQSRecord[], isIsolated = false): Promise<SQSRecord[]> {
    const { handle, next } = this.#consumer;
    const { active } = this.#process;
    const answers: { record: SQSRecord; message: Message }[] = [];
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
        if (message) answers.push({ record, message });
      } catch (error) {
        if (error instanceof IsolationRequired) resuming.push(record);
        else await this.#retryLater(record, error);
      } finally {
        if (!isCopy) active.delete(record.messageId);
      }
    };
    await Promise.all(records.map(attempt));
    const unsent = next ? await this.#context.queues.sendAll(next, answers) : [];
    await Promise.all(unsent.map(({ item, cause }) => this.#retryLater(item.record, cause)));
    return resuming;
  }

  async #runAlone(suspect: Suspect): Promise<void> {
    const { clock } = this.#context;
    const { turns, active } = this.#process;
    const { record, subject, crashes } = suspect;
    if (crashes.length >= MAX_CRASHES && !active.has(subject.pk)) return this.#refuse(record);
    if (crashes.length > 0) await clock.sleepUntil(clock.now() + HEAD_START);
    await turns.take(crashes.length, async () => {
      // An attempt that is only slow, as a long fetch in local mode can be, must not add up to crashes with its copies.
      if (active.has(subject.pk)) await this.#runTogether([record], true);
      else await this.#runOnRecord(suspect);
    });
  }

  async #runOnRecord({ record, subject, crashes }: Suspect): Promise<void> {
    const context = this.#context;
    this.#process.active.add(subject.pk);
    try {
      const attempt = await this.#orLog(beginAttempt(context, record, subject));
      await this.#runTogether([record], true);
      const ended = this.#failed.has(record) || subject.isLeased ? [] : [...crashes];
      if (attempt) ended.push(attempt);
      await this.#orLog(endAttempts(context, subject, ended));
    } finally {
      this.#process.active.delete(subject.pk);
    }
  }

  /** Uses up the message's deliveries without handling it, so that SQS moves it to the dead-letter queue. */
  async #refuse(record: SQSRecord): Promise<void> {
    this.#context.log.error('message refused', { ...this.#describe(record), reason: CRASH_REASON });
    // The dead-letter queue has nowhere to move it to.
    await this.#putOff(record, this.#declaration.maxReceives === undefined ? CRASH_MEMORY : SECOND);
  }

  /** Lambda deletes messages only when the invocation returns, which the next suspect may prevent. */
  async #acknowledge(records: SQSRecord[]): Promise<void> {
    const handles = records.filter((record) => !this.#failed.has(record)).map(({ receiptHandle }) => receiptHandle);
    if (handles.length > 0) await this.#orLog(this.#context.queues.remove(this.#consumer.queue, handles));
  }

  async #retryLater(record: SQSRecord, error: unknown): Promise<void> {
    const { log, metrics } = this.#context;
    const receives = receiveCount(record);
    log.warn('message will be retried', { ...this.#describe(record), receives, error });
    // To Lambda, an invocation that reports its failed messages has succeeded.
    metrics.add('MessagesFailed', 1);
    const backoff = Math.min(2 ** (receives - 1), 60) * SECOND;
    const delay = (error instanceof Unavailable ? error.retryAfter : undefined) ?? backoff;
    await Promise.all([this.#orLog(recordFailure(this.#context, record)), this.#putOff(record, delay)]);
  }

  async #putOff(record: SQSRecord, delay: number): Promise<void> {
    const { queues, log } = this.#context;
    this.#failed.add(record);
    await queues.redeliver(this.#consumer.queue, record.receiptHandle, delay).catch((error: unknown) => {
      log.warn('retry left to the visibility timeout', { ...this.#describe(record), error });
    });
  }

  /** Isolation is a safeguard, so a fault in its own requests must not stop a message from being handled. */
  #orLog<T>(request: Promise<T>): Promise<T | undefined> {
    return request.catch((error: unknown) => {
      this.#context.log.debug('crash isolation skipped a step', { queue: this.#consumer.queue, error });
      return undefined;
    });
  }

  #describe({ messageId, body }: SQSRecord): object {
    return { queue: this.#consumer.queue, messageId, ...messageIds(tryDecodeMessage(body)) };
  }
}

/** Among equals, the one with the fewest deliveries left goes first. */
function leastSuspectFirst(one: Suspect, other: Suspect): number {
  return one.crashes.length - other.crashes.length || receiveCount(other.record) - receiveCount(one.record);
}
