import { parse, stringify } from 'yaml';
import { ownValue } from '../../../lib/execution/runs/state.ts';
import { WORKFLOW } from '../../support/world.ts';

export const job = (fields = {}) => ({ 'runs-on': 'linux', steps: [{ run: 'make' }], ...fields });
export const file = (jobs, top = {}) =>
  stringify({ on: 'workflow_dispatch', ...top, jobs }, { aliasDuplicateObjects: false });
export const payloadOf = (task) => Object.values(parse(Buffer.from(task.workflowPayload).toString()).jobs)[0];

/** Shorthands for tests that walk a run through by hand. */
export function driving(world) {
  const self = {
    async start(jobs, top, more = {}) {
      await world.addRepo('acme/app', { [WORKFLOW]: file(jobs, top), ...more });
      self.runner = await world.runner();
      return world.startRun();
    },
    /** Takes every waiting job, by display name. */
    async take() {
      const tasks = {};
      for (let task; (task = await self.runner.fetch());) tasks[payloadOf(task).name] = task;
      return tasks;
    },
    /** Runs jobs until none waits; `results` and `outputs` are by display name. Answers with each wave's names. */
    async runAll(results = {}, outputs = {}) {
      const waves = [];
      for (let tasks; Object.keys((tasks = await self.take())).length > 0; waves.push(Object.keys(tasks).sort())) {
        for (const [name, task] of Object.entries(tasks))
          await self.runner.finish(task, ownValue(results, name), { outputs: ownValue(outputs, name) });
        self.tasks = { ...self.tasks, ...tasks };
      }
      return waves;
    },
    async statuses(id = 1) {
      const run = await world.run(id);
      return { run: run.status, ...Object.fromEntries(run.jobs.map((each) => [each.id, each.status])) };
    },
  };
  return self;
}
