import type { MetricName } from '../../platform/aws/metrics.ts';
import type { Context } from '../../platform/context.ts';
import type { Schedule } from '../schedules/schedule.ts';
import type { Fire, ShownOutcome } from './fire.ts';

const BY_OUTCOME: Record<ShownOutcome['outcome'], MetricName> = {
  started: 'FiresStarted',
  forwarded: 'FiresForwarded',
  skipped: 'FiresSkipped',
  missed: 'FiresMissed',
  failed: 'FiresFailed',
  unknown: 'FiresUnknown',
};

/** Adds a fire's metrics. Only the try that stored the outcome may call this, or a retry would be counted twice. */
export function measureFire(
  { metrics }: Context,
  fire: Fire,
  schedule: Schedule | undefined,
  outcome: ShownOutcome,
): void {
  metrics.add(BY_OUTCOME[outcome.outcome], 1);
  // A backfill, or a slot that waited for an earlier run, is late on purpose and must not count as lateness.
  if (fire.backfill || (schedule?.waitingSlot ?? 0) >= fire.slot) return;
  if ('lateMs' in outcome && outcome.lateMs !== undefined) metrics.add('Lateness', outcome.lateMs);
}
