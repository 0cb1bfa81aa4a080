import type { Context as LambdaContext } from 'aws-lambda';
import { randomUUID } from 'node:crypto';
import { SECOND } from '../../base/clock.ts';
import { FUNCTIONS, type FunctionName } from '../../platform/aws/resources.ts';
import type { Context } from '../../platform/context.ts';
import { createHandler as api } from '../../../functions/api.ts';
import { createHandler as deadLetters } from '../../../functions/dead-letters.ts';
import { createHandler as eventWorker } from '../../../functions/event-worker.ts';
import { createHandler as notifier } from '../../../functions/notifier.ts';
import { createHandler as recorder } from '../../../functions/recorder.ts';
import { createHandler as runnerService } from '../../../functions/runner-service.ts';
import { createHandler as shardTick } from '../../../functions/shard-tick.ts';
import { createHandler as tick } from '../../../functions/tick.ts';
import { createHandler as webhook } from '../../../functions/webhook.ts';
import { createHandler as worker } from '../../../functions/worker.ts';

export type Invoke = (event: unknown) => Promise<unknown>;
export type Functions = Record<FunctionName, Invoke>;

type CreateHandler = (context: Context) => (event: never, lambda: LambdaContext) => unknown;

/** The type makes it an error to declare a function and leave it out of local mode. */
const ENTRIES: Record<FunctionName, CreateHandler> = {
  tick,
  shardTick,
  worker,
  recorder,
  eventWorker,
  deadLetters,
  notifier,
  api,
  webhook,
  runnerService,
};

/** The handlers that run on Lambda, callable in this process. */
export function createFunctions(context: Context): Functions {
  const entries = (Object.keys(FUNCTIONS) as FunctionName[]).map((name): [FunctionName, Invoke] => {
    const handler = ENTRIES[name](context);
    return [name, async (event) => await handler(event as never, lambdaContext(name))];
  });
  return Object.fromEntries(entries) as Functions;
}

function lambdaContext(name: FunctionName): LambdaContext {
  const { timeoutSeconds, memoryMb } = FUNCTIONS[name];
  const deadline = performance.now() + timeoutSeconds * SECOND;
  return {
    functionName: name,
    functionVersion: '$LATEST',
    invokedFunctionArn: `arn:aws:lambda:us-east-1:000000000000:function:${name}`,
    memoryLimitInMB: String(memoryMb),
    awsRequestId: randomUUID(),
    logGroupName: `/aws/lambda/${name}`,
    logStreamName: 'local',
    callbackWaitsForEmptyEventLoop: false,
    getRemainingTimeInMillis: () => Math.max(0, Math.floor(deadline - performance.now())),
  } as LambdaContext;
}
