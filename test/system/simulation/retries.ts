/** The model's reading of `retries`: a failed build gets its further attempts, or a reason, and never one too many. */
import { buildOf } from './forwards.ts';
import { iso } from './history.ts';

/** Nobody reruns a build by hand in the simulation, so every attempt after the first is a retry. */
export function* retries(schedule) {
  const allowed = 1 + (schedule.controls.retries ?? 0);
  for (const fire of schedule.fires) {
    const run = schedule.runs.find(({ id }) => id === fire.run_id);
    const build = buildOf(schedule, fire);
    if (!run && !build) continue;
    const what = `the build of ${iso(fire.scheduled_for * 1000)}`;
    const attempts = run ? Math.max(run.attempt, ...run.tasks.map(({ attempt }) => attempt)) : (build.attempt ?? 1);
    const { status, retry_at: retryAt, retry_dropped: dropped } = run ?? { ...fire, status: build.status };

    if (attempts > allowed) yield `retried too often: ${what} had ${attempts} attempts, not ${allowed}`;
    if (build?.rerunCalls >= attempts)
      yield `retried too often: the host was asked to rerun ${what} while it had not failed`;
    if (retryAt) yield `stranded: ${what} still waits for its retry`;
    if (status === 'failure' && attempts < allowed && !dropped && !run?.error) {
      yield `not retried: ${what} failed at attempt ${attempts} of ${allowed}, and no reason is given`;
    }
    if (build && fire.run_status !== status)
      yield `miscounted: ${what} ended as ${status}, and shows ${fire.run_status}`;
  }
}
