import type { ScheduledEvent } from 'aws-lambda';
import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { DAY, MINUTE, SECOND, toIso } from '../../base/clock.ts';
import type { Clients } from '../../platform/aws/clients.ts';
import { FUNCTIONS, type FunctionDeclaration, type FunctionName } from '../../platform/aws/resources.ts';
import type { Context } from '../../platform/context.ts';
import { cleanUp } from './clean-up.ts';
import type { Functions } from './functions.ts';
import { poll } from './poller.ts';
import { repeat } from './timers.ts';

/**
 * Slots fall on the whole minute and everything here shares one thread, so periodic work is offset from that moment.
 */
const EACH_MINUTE = { period: MINUTE, offset: 30 * SECOND };
const EACH_DAY = { period: DAY, offset: 10 * SECOND };

/**
 * Starts what AWS does by itself: the rule that fires each minute, the queue subscriptions and expiry. Returns a
 * function that stops them.
 */
export function startTriggers(context: Context, clients: Clients, functions: Functions): () => Promise<void> {
  const { clock, log, settings } = context;
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  const loggingErrors = (name: string, task: () => Promise<unknown>) => () =>
    task().catch((error: unknown) => log.error(`${name} failed`, { error }));

  const loops = Object.entries<FunctionDeclaration>(FUNCTIONS).flatMap(([name, { trigger }]) => {
    const invoke = functions[name as FunctionName];
    switch (trigger.kind) {
      case 'minute': {
        const invokeTick = loggingErrors(name, () => invoke(scheduledEvent(clock.now())));
        return [repeat(EACH_MINUTE, invokeTick, signal)];
      }
      case 'queue':
        return [poll(clients.sqs, { ...trigger, invoke }, log, signal)];
      case 'http':
        return [];
    }
  });
  const expire = loggingErrors('clean-up', () => cleanUp(clients, clock.now(), settings.retention, signal));
  loops.push(repeat(EACH_DAY, expire, signal));
  return async () => {
    stopping.abort();
    await Promise.all(loops);
  };
}

function scheduledEvent(now: number): ScheduledEvent {
  return {
    version: '0',
    id: randomUUID(),
    'detail-type': 'Scheduled Event',
    source: 'aws.events',
    account: '000000000000',
    time: toIso(now),
    region: 'us-east-1',
    resources: ['arn:aws:events:us-east-1:000000000000:rule/minute'],
    detail: {},
  };
}
