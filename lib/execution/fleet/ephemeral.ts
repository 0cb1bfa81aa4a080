import { MINUTE, toSeconds } from '../../base/clock.ts';
import type { Context } from '../../platform/context.ts';
import type { Job } from '../runs/job.ts';
import { runnerKey, type Runner } from './registry.ts';

/** After a cancel a runner may go on with clean-up steps for five minutes, and then sends its last log lines. */
const CREDENTIAL_GRACE = 6 * MINUTE;

/**
 * Removes the job's runner, if it was registered for just this job. The runner leaves the list at once. Its credentials
 * last a little longer, so that it can finish its log, but it gets no further job.
 */
export async function retireEphemeralRunner({ table, clock }: Context, { runner }: Job): Promise<void> {
  if (!runner?.ephemeral) return;
  await table.tryUpdate<Runner>(runnerKey(runner.id), {
    set: { listName: undefined, expiresAt: toSeconds(clock.now() + CREDENTIAL_GRACE) },
  });
}
