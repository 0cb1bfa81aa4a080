/** Each of these returns how late every fire was, in milliseconds. */
import pMap from 'p-map';
import { MINUTE, SECOND } from '../../lib/base/clock.ts';
import { range } from '../../lib/base/collections.ts';
import { queueHandler } from '../../lib/platform/lambda.ts';
import { addRepo } from '../../lib/scheduling/registration/save-repo.ts';
import { addSchedule } from '../../lib/scheduling/registration/save-schedule.ts';
import { syncRepo } from '../../lib/scheduling/registration/sync.ts';
import { startRig } from './rig.ts';

const WORKFLOW = '.belfry/workflows/nightly.yml';
const MIDNIGHT = Date.UTC(2027, 0, 5);
const SCHEDULES_PER_REPO = 10;

/** Time for the tick to queue them all. */
const leadFor = (count, round) => (count === 1 ? 300 + ((round * 37) % 1400) : 3 * SECOND + count * 2);

/** From each slot until its job waits for a runner. Every repo has a workflow of its own, which the workers must read. */
export async function belfry(count, rounds = 1) {
  await using rig = await startRig();
  const { context, host } = rig;
  rig.setClock(MIDNIGHT - 10 * MINUTE);
  const add = async (index) => {
    const steps = `    steps:\n      - run: make app${index}\n`;
    host.push(`acme/app${index}`, {
      [WORKFLOW]: `on: workflow_dispatch\njobs:\n  build:\n    runs-on: linux\n${steps}`,
    });
    const fields = { org: 'acme', name: `app${index}`, host: 'memory', buildLimit: 1000 };
    const repo = await syncRepo(context, await addRepo(context, fields, 'bench'), { actor: 'bench' });
    for (const number of range(Math.min(count, SCHEDULES_PER_REPO))) {
      const entry = rounds === 1 ? '0 0 * * *' : '*/5 0-12 * * *';
      await addSchedule(context, repo, { name: `nightly-${number}`, entry, workflow: WORKFLOW }, 'bench');
    }
  };
  await pMap(range(Math.ceil(count / SCHEDULES_PER_REPO)), add, { concurrency: 16 });
  for (const name of ['shardTick', 'worker', 'recorder', 'eventWorker']) rig.subscribe(name);
  return await inRounds(
    rig,
    count,
    rounds,
    'job#',
    () => rig.functions.tick({}),
    count > 1 ? process.env.PROFILE : undefined,
  );
}

/** The least that any scheduler on these services could do: one delayed message, and one conditional put. */
export async function floor(count, rounds = 1) {
  await using rig = await startRig();
  const { context, clock } = rig;
  // Belfry has stored its schedules by then, which has also warmed both processes up.
  await pMap(range(count * 2), (id) => context.table.create({ pk: `floor#${id}`, sk: 'warm' }), { concurrency: 16 });
  const record = async ({ body }) => {
    const { scheduleId, slot } = JSON.parse(body);
    await clock.sleepUntil(slot);
    await context.table.create({ pk: `floor#${scheduleId}`, sk: `fire#${slot}` });
  };
  const handler = queueHandler(context, 'builds', record);
  rig.subscribe('worker', (event) => handler(event, {}));
  const send = (slot) => {
    const outgoing = range(count).map((id) => ({ message: { kind: 'slot', scheduleId: id, slot }, at: slot }));
    return context.queues.sendAll('builds', outgoing);
  };
  return await inRounds(rig, count, rounds, 'fire#', send);
}

async function inRounds(rig, count, rounds, prefix, queue, profile) {
  const lateness = [];
  for (const round of range(rounds)) {
    const slot = MIDNIGHT + round * 5 * MINUTE;
    rig.setClock(slot - leadFor(count, round));
    const times = rig.timesOf(prefix, count);
    await queue(slot);
    await rig.clock.sleepUntil(slot - 50);
    const stopProfile = profile ? await rig.profile(profile) : undefined;
    lateness.push(...(await times).map((time) => time - slot));
    await stopProfile?.();
    // The bookkeeping ends before the clock jumps.
    await rig.clock.sleepUntil(rig.clock.now() + 100);
  }
  if (Math.min(...lateness) < 0) throw new Error('a fire was early');
  return lateness;
}
