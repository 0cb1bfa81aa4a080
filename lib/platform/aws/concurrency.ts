/** Shares the account's concurrent Lambdas among the queues, so that a herd leaves room for the webhook, the API and the tick. */

/** What AWS gives an established account, and what each `maxConcurrency` in resources.ts is declared for. */
export const FULL_QUOTA = 1000;

/** The lowest maximum concurrency that Lambda accepts for an SQS trigger. */
const MIN_CONCURRENCY = 2;

/** Below this, the minimums of the recorder and the shard tick would come out of the room that is left for requests. */
const SMALLEST_QUOTA_WITH_ALL_QUEUES = 20;

/**
 * Scales a declared concurrency down to the account's quota. It never scales up, since the table limits a herd first.
 */
export function scaleConcurrency(declared: number, quota: number): number {
  return Math.max(MIN_CONCURRENCY, Math.floor((declared * Math.min(quota, FULL_QUOTA)) / FULL_QUOTA));
}

/** Without room for the recorder, the workers write their own records, and the record queue stays empty. */
export function hasRoomForRecorder(quota: number): boolean {
  return quota >= SMALLEST_QUOTA_WITH_ALL_QUEUES;
}

/** Without room for the shard tick, the tick works through busy shards itself, and the shard queue stays empty. */
export function hasRoomForShardTick(quota: number): boolean {
  return quota >= SMALLEST_QUOTA_WITH_ALL_QUEUES;
}
