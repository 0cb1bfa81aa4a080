import { Duration } from 'aws-cdk-lib';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import { scaleConcurrency } from '../lib/platform/aws/concurrency.ts';
import type { Trigger } from '../lib/platform/aws/resources.ts';
import type { Api } from './api.ts';
import type { Handler } from './handler.ts';
import type { Queues } from './queues.ts';

/** Connects a function to what invokes it. `quota` is the number of Lambdas that the account can run at once. */
export function connectTrigger(
  handler: Handler,
  trigger: Trigger,
  sources: { queues: Queues; api: Api },
  quota: number,
): void {
  switch (trigger.kind) {
    case 'minute': {
      // The next tick does whatever this one left. Old ticks kept for a retry would only pile up after an outage.
      const maxEventAge = Duration.minutes(1);
      handler.function.configureAsyncInvoke({ maxEventAge, retryAttempts: 0 });
      new Rule(handler, 'EachMinute', {
        schedule: Schedule.rate(Duration.minutes(1)),
        targets: [new LambdaFunction(handler.function, { maxEventAge })],
      });
      return;
    }
    case 'queue':
      // No batching window: any wait to fill a batch would make its builds late.
      handler.function.addEventSourceMapping('Messages', {
        eventSourceArn: sources.queues.byName[trigger.queue].queueArn,
        batchSize: trigger.batchSize,
        maxConcurrency: scaleConcurrency(trigger.maxConcurrency, quota),
        reportBatchItemFailures: true,
      });
      return;
    case 'http':
      sources.api.addRoute(handler.node.id, trigger.route, handler.function);
  }
}
