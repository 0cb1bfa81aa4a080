import { MINUTE, toSeconds } from '../../base/clock.ts';
import type { Context } from '../../platform/context.ts';
import type { Job } from '../runs/job.ts';
import { runnerKey, type Runner } from './registry.ts';

/** After a cancel a runner may go on with clean-up steps for five minutes, and then sends its last log lines. */
const LAST_CALLS = 6 * MINUTE;

/**
 * Removes the job's runner, if it was registered for just this job. It leaves the list at once. Its credentials last a
 * little longer, and get no further job.
 */
export async function retireEphemeralRunner({ table, clock }: Context, { runner }: Job): Promise<void> {
  if (!runner?.ephemeral) return;
  await table.tryUpdate<Runner>(runnerKey(runner.id), {
    set: { listName: undefined, expiresAt: toSeconds(clock.now() + LAST_CALLS) },
  });
}
