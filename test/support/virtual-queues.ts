import { QUEUES } from '../../lib/platform/aws/resources.ts';

/** SQS on the injected clock, behind the real SDK client. It keeps to the limits that the emulator lets pass. */
export class VirtualQueues {
  messages = [];
  /** Set it to make single entries of a batch fail. */
  refuse = () => false;
  #sent = 0;

  constructor(clock, env) {
    this.clock = clock;
    this.names = new Map(Object.entries(QUEUES).map(([name, { variable }]) => [env[variable], name]));
  }

  handle(command, input) {
    if (command === 'ChangeMessageVisibility') {
      const message = this.messages.find(({ id }) => id === input.ReceiptHandle);
      if (message) message.visibleAt = this.clock.now() + input.VisibilityTimeout * 1000;
      return {};
    }
    if (command === 'DeleteMessageBatch') {
      for (const { ReceiptHandle } of input.Entries) this.remove(ReceiptHandle);
      return {};
    }
    if (command !== 'SendMessageBatch' || input.Entries.length > 10) throw new Error(`SQS refuses this ${command}`);
    const Failed = [];
    for (const { Id, MessageBody, DelaySeconds } of input.Entries) {
      if (!Number.isInteger(DelaySeconds) || DelaySeconds > 900) throw new Error(`bad delay ${DelaySeconds}`);
      if (this.refuse(JSON.parse(MessageBody))) Failed.push({ Id, Code: 'InternalError' });
      else this.add(this.names.get(input.QueueUrl), MessageBody, DelaySeconds * 1000);
    }
    return { Failed };
  }

  add(queue, body, delay = 0) {
    this.messages.push({ id: `m${++this.#sent}`, queue, body, visibleAt: this.clock.now() + delay, receives: 0 });
  }

  nextTime() {
    return this.messages.reduce((soonest, { visibleAt }) => Math.min(soonest, visibleAt), Infinity);
  }

  receive(queue, count) {
    const { maxReceives = Infinity, visibilitySeconds } = QUEUES[queue];
    const visible = this.messages.filter((each) => each.queue === queue && each.visibleAt <= this.clock.now());
    return visible.slice(0, count).flatMap((message) => {
      if (message.receives >= maxReceives) {
        Object.assign(message, { queue: 'deadLetters', receives: 0 });
        return [];
      }
      message.visibleAt = this.clock.now() + visibilitySeconds * 1000;
      const attributes = { ApproximateReceiveCount: String(++message.receives) };
      return [{ messageId: message.id, receiptHandle: message.id, body: message.body, attributes }];
    });
  }

  remove(id) {
    this.messages = this.messages.filter((message) => message.id !== id);
  }
}
