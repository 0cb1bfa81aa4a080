/** Why a job that a runner holds has ended. Pure. */
import { formatDuration } from '../../base/duration.ts';
import type { Ending } from '../runs/end-job.ts';
import type { Job, StepProgress } from '../runs/job.ts';
import type { Result } from '../runs/state.ts';

export function timedOut({ startedAt = Infinity, timeout }: Job, now: number): Ending | undefined {
  if (now < startedAt + timeout) return undefined;
  return { status: 'failure', reason: `timed out after ${formatDuration(timeout)}` };
}

/** Returns the ending for a result that a runner has reported, with a reason wherever the steps do not explain it. */
export function reportedEnding(job: Job, result: Result, steps: StepProgress[], now: number): Ending {
  if (result === 'success') return { status: result };
  const runner = `the runner "${job.runner?.name}"`;
  // The server found the job's condition true, so a skip is work left undone. Stored as `skipped`, it would not fail
  // the run.
  if (result === 'skipped') return { status: 'failure', reason: `${runner} skipped it, although it was meant to run` };

  // Runners enforce `timeout-minutes` too, and may be the first to notice.
  const timeout = timedOut(job, now);
  if (timeout) return timeout;
  if (result === 'cancelled')
    return { status: result, reason: `${runner} cancelled it, as it does when it shuts down` };
  if (steps.some((step) => step.result === 'failure')) return { status: result };
  const when = steps.some((step) => step.started) ? 'although no step failed' : 'before any step started';
  return { status: result, reason: `${runner} reported a failure ${when}; see the log` };
}
