import {
  ChangeMessageVisibilityCommand,
  DeleteMessageBatchCommand,
  SendMessageBatchCommand,
  type SQSClient,
} from '@aws-sdk/client-sqs';
import pMap from 'p-map';
import { SECOND, type Clock } from '../../base/clock.ts';
import { chunks } from '../../base/collections.ts';
import { Unavailable } from '../../base/errors.ts';
import { encodeMessage, type Message } from './messages.ts';
import type { QueueName } from './resources.ts';

export interface Outgoing {
  message: Message;
  /** When the message should arrive. Its delay is rounded down to whole seconds, so it may be up to a second early. */
  at?: number;
}

/** The installation's SQS queues. */
export class Queues {
  readonly #client: SQSClient;
  readonly #clock: Clock;
  readonly #queueUrl: (queue: QueueName) => string;

  constructor(client: SQSClient, queueUrl: (queue: QueueName) => string, clock: Clock) {
    this.#clock = clock;
    this.#client = client;
    this.#queueUrl = queueUrl;
  }

  async send(queue: QueueName, message: Message): Promise<void> {
    const [refused] = await this.sendAll(queue, [{ message }]);
    if (refused) throw new Unavailable(`the ${queue} queue refused a message`, { cause: refused.cause });
  }

  /**
   * Sends messages in batches, and returns those that may not have been sent. It does not throw for them, because a
   * batch can succeed while some of its entries fail.
   */
  async sendAll<T extends Outgoing>(queue: QueueName, all: readonly T[]): Promise<{ item: T; cause: unknown }[]> {
    const sendBatch = async (batch: T[]): Promise<{ item: T; cause: unknown }[]> => {
      const entries = batch.map(({ message, at = 0 }, index) => ({
        Id: String(index),
        MessageBody: encodeMessage(message),
        DelaySeconds: Math.max(0, Math.floor((at - this.#clock.now()) / SECOND)),
      }));
      try {
        const command = new SendMessageBatchCommand({ QueueUrl: this.#queueUrl(queue), Entries: entries });
        const { Failed = [] } = await this.#client.send(command);
        return Failed.map(({ Id, Code }) => ({ item: batch[Number(Id)] as T, cause: Code }));
      } catch (cause) {
        return batch.map((item) => ({ item, cause }));
      }
    };
    return (await pMap(chunks(all, 10), sendBatch, { concurrency: 8 })).flat();
  }

  /** Deletes up to 10 received messages. One that SQS fails to delete is delivered again. */
  async remove(queue: QueueName, receiptHandles: string[]): Promise<void> {
    const entries = receiptHandles.map((ReceiptHandle, index) => ({ Id: String(index), ReceiptHandle }));
    await this.#client.send(new DeleteMessageBatchCommand({ QueueUrl: this.#queueUrl(queue), Entries: entries }));
  }

  /** Has a received message delivered again after `delay`, instead of after the queue's visibility timeout. */
  async redeliver(queue: QueueName, receiptHandle: string, delay: number): Promise<void> {
    await this.#client.send(
      new ChangeMessageVisibilityCommand({
        QueueUrl: this.#queueUrl(queue),
        ReceiptHandle: receiptHandle,
        VisibilityTimeout: Math.min(3600, Math.max(1, Math.floor(delay / SECOND))),
      }),
    );
  }
}
