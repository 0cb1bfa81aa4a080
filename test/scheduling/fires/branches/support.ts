import { beforeEach } from 'vitest';
import { ONE_JOB, WORKFLOW } from '../../../support/world.ts';

export const NOON = '/api/v1/schedules/acme/app/noon';
export const PATTERNS = ['main', 'release/*'];
export const THREE = ['main', 'release/1', 'release/2'];

/** Gives the world a repo with the branches in `THREE`, and one that `PATTERNS` do not match. */
export function useBranches(world) {
  const push = (branch, text = branch) => world.host.push('acme/app', { [WORKFLOW]: ONE_JOB, README: text }, branch);
  beforeEach(async () => {
    await world.addRepo();
    for (const branch of ['release/1', 'release/2', 'topic']) push(branch);
  });
  return {
    push,
    /** The branch of every run, sorted. */
    built: async () => (await world.runs()).map(({ ref }) => ref.replace('refs/heads/', '')).sort(),
    /** Each fire as "minute branch outcome", oldest first. */
    records: async () =>
      (await world.fires()).map(({ scheduled_for, branch, outcome }) =>
        [new Date(scheduled_for * 1000).toISOString().slice(11, 16), branch, outcome].filter(Boolean).join(' '),
      ),
    /** Ends every waiting job with the result that `results` has for its branch, and leaves the others running. */
    async finish(results) {
      const runner = await world.runner({ name: `box-${world.time}` });
      for (let task = await runner.fetch(); task; task = await runner.fetch()) {
        const result = results[task.context.ref.replace('refs/heads/', '')];
        if (result) await runner.finish(task, result);
      }
    },
  };
}
