import { NOT_DUE } from '../aws/indexes.ts';
import type { Context } from '../context.ts';
import { sweepPlaces } from '../limits/ledger.ts';
import { repoKey, type Repo } from '../repos/repo.ts';
import { runKey, type Run } from '../runs/run.ts';
import { scheduleKey, type Schedule } from '../schedules/schedule.ts';
import { conclude, runIdFor, started } from './claim.ts';
import { afterSending, isBuild, type Fire } from './fire.ts';

/**
 * A last look at a fire that ended without a build while another try may have been at work: a copy of its message, or
 * a write that outlived its caller. That try may have made the build after all, or taken a place and died.
 */
export async function reviewFire(context: Context, fire: Fire): Promise<void> {
  const [repo, schedule, run] = await context.table.getMany<[Repo, Schedule, Run]>([
    repoKey(fire.repoId),
    scheduleKey(fire.repoId, fire.scheduleId),
    runKey(runIdFor(fire)),
  ]);
  const outcome = run ? started(run) : afterSending(fire, '');
  if (outcome && isBuild(outcome)) return conclude(context, { fire, repo, schedule, run }, outcome);
  await sweepPlaces(context, fire.repoId);
  // A backfill may have reopened it since.
  await context.table.amend<Fire>(fire, { set: NOT_DUE, if: '#dueAt = :dueAt', values: { dueAt: fire.dueAt } });
}
