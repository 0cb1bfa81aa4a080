import { formatDuration } from '../../base/duration.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { advanceRun } from '../runs/advance.ts';
import { endJob, releaseToken, reportJobToRun, type Ending } from '../runs/end-job.ts';
import { waitingFields, type Job } from '../runs/job.ts';
import { announceWork } from '../runs/work-marker.ts';
import { timedOut } from './endings.ts';
import { retireEphemeralRunner } from './ephemeral.ts';
import { allRunners, canTake } from './registry.ts';
import { describeWait, mayReturn } from './wait.ts';

const MAX_HAND_OUTS = 5;

/** Every waiting or running job has a deadline; a held one relies on its run's. This is what happens when it passes. */
export async function jobDeadlinePassed(context: Context, job: Job): Promise<void> {
  const { table, clock, settings } = context;
  const now = clock.now();
  // Anything that happens to a job moves its deadline or its status, and then this is none of our business.
  const untouched = { if: '#dueAt = :dueAt AND #status = :status', values: { ...job } };
  const settle = (ended: Job): Promise<void> => reportJobToRun(context, ended, (run) => advanceRun(context, run));
  const end = async (ending: Ending): Promise<void> => {
    const ended = await endJob(context, job, job.runId, ending, untouched);
    if (ended) await settle(ended);
  };

  if (job.status === 'waiting') {
    const runners = await allRunners(context);
    const possible = runners.some((runner) => canTake(runner, job.demand) && mayReturn(runner, now, settings));
    const lastChance = job.queuedAt + settings.queueTimeout;
    if (possible && now < lastChance) {
      const next = Math.min(lastChance, now + settings.noRunnerTimeout);
      await table.tryUpdate<Job>(job, { set: deadlineFields(job.runId, next), ...untouched });
      return;
    }
    const reason = `no runner took it in ${formatDuration(now - job.queuedAt)}: ${describeWait(job, runners, now)}`;
    return end({ status: 'failure', reason });
  }
  if (job.status !== 'running') return settle(job);

  if (job.heardAt !== undefined) {
    const silent = `the runner "${job.runner?.name}" was silent for ${formatDuration(now - job.heardAt)}`;
    return end(timedOut(job, job.dueAt ?? now) ?? { status: 'failure', reason: silent, logOpenUntil: now });
  }
  if (job.handOuts >= MAX_HAND_OUTS) {
    const reason = `handed out ${job.handOuts} times, and no runner acknowledged it`;
    return end({ status: 'failure', reason, logOpenUntil: now });
  }
  const unassigned = { taskId: undefined, runner: undefined, startedAt: undefined, holdsToken: undefined };
  if (!(await table.tryUpdate<Job>(job, { set: { ...unassigned, ...waitingFields(context, job) }, ...untouched })))
    return;
  await announceWork(context);
  await releaseToken(context, job);
  // It has used up its one task, and would otherwise ask for another until it expires.
  await retireEphemeralRunner(context, job);
}
