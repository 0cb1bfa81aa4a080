import { Duration } from 'aws-cdk-lib';
import { Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { QUEUES, type QueueDeclaration, type QueueName } from '../lib/platform/aws/resources.ts';
import { fromDeclarations } from './declared.ts';

/** Standard queues, because a FIFO queue cannot delay a single message. */
export class Queues extends Construct {
  readonly byName: Record<QueueName, Queue>;
  readonly variables: Record<string, string> = {};

  constructor(scope: Construct, id: string) {
    super(scope, id);
    const { deadLetters: deadLetterDeclaration, ...working } = QUEUES;
    // A dead letter keeps its first timestamp, so its queue must hold messages for longer than the others do.
    const deadLetters = this.#add('DeadLetters', deadLetterDeclaration, Duration.days(14));
    this.byName = {
      ...fromDeclarations(working, (id, declared) => this.#add(id, declared, Duration.days(4), deadLetters)),
      deadLetters,
    };
  }

  #add(id: string, declaration: QueueDeclaration, retentionPeriod: Duration, deadLetters?: Queue): Queue {
    const { variable, visibilitySeconds, maxReceives } = declaration;
    const queue = new Queue(this, id, {
      encryption: QueueEncryption.SQS_MANAGED,
      enforceSSL: true,
      retentionPeriod,
      visibilityTimeout: Duration.seconds(visibilitySeconds),
      deadLetterQueue: deadLetters && maxReceives ? { queue: deadLetters, maxReceiveCount: maxReceives } : undefined,
    });
    this.variables[variable] = queue.queueUrl;
    return queue;
  }
}
