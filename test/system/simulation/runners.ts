import { MINUTE, SECOND } from '../../../lib/base/clock.ts';

const CAPACITY = 8;

/**
 * A runner that polls and works for ever, and writes what it sees in `tasks`: when it got each, when Belfry
 * `confirmed` that the job was its own, and when it `ended`, with which `result`.
 */
export async function work(runner, { timeline, dice, weather }, tasks) {
  let busy = 0;

  const insist = async (call) => {
    for (;;) {
      const answer = await call().catch(() => undefined);
      if (answer !== undefined) return answer;
      await timeline.sleep(3 * SECOND);
    }
  };

  async function perform(task) {
    const { run_id: runId, job, repository, workflow } = task.context;
    const attempt = Number(task.context.run_attempt);
    const leg = Buffer.from(task.workflowPayload).toString();
    const seen = {
      id: task.id,
      runId: Number(runId),
      attempt,
      job,
      leg,
      repository,
      workflow,
      received: timeline.now(),
    };
    tasks.push(seen);
    const isKilled = async () => {
      if (weather.strikes('runner frozen')) await timeline.sleep(dice.between(MINUTE, 8 * MINUTE));
      return weather.strikes('runner killed');
    };
    const isMine = async () => (await insist(() => runner.report(task))) === 'unspecified';

    if (await isKilled()) return;
    let stillMine = await isMine();
    const endsAt = timeline.now() + dice.between(0, dice.chance(0.1) ? 4 * MINUTE : 15 * SECOND);
    if (stillMine) seen.confirmed = timeline.now();
    while (stillMine && timeline.now() < endsAt) {
      await timeline.sleepUntil(Math.min(endsAt, timeline.now() + MINUTE));
      const asked = timeline.now();
      if (asked < endsAt && (stillMine = await isMine())) seen.heldUntil = asked;
    }
    if (!stillMine || (await isKilled())) return;
    if (dice.chance(0.03)) await insist(() => runner.log(task, 0, ['done'], true));
    Object.assign(seen, {
      result: dice.chance(attempt > 1 ? 0.5 : 0.15) ? 'failure' : 'success',
      ended: timeline.now(),
    });
    if ((await insist(() => runner.report(task, seen.result))) === seen.result) seen.heldUntil = seen.ended;
  }

  // Forgejo's runner repeats a request's key until it has an answer. Gitea's sends none.
  const hasKeys = dice.chance(0.5);
  for (let request = 0; ; request++) {
    const fetch = async () => ({ task: await runner.fetch(hasKeys ? `${runner.id}-${request}` : undefined) });
    const { task } = busy < CAPACITY ? await insist(fetch) : {};
    if (task) {
      busy++;
      void perform(task).then(() => busy--);
    } else await timeline.sleep(dice.between(10 * SECOND, 50 * SECOND));
  }
}
