import { beforeEach, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { addSchedule } from '../../../lib/scheduling/registration/save-schedule.ts';
import { repoKey } from '../../../lib/platform/keys.ts';
import { useReceiver } from '../../support/alerts.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { watching } from './support.ts';

const SCHEDULES = Number(process.env.SCALE_SCHEDULES ?? 40);

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '1d' });
const receiver = useReceiver();
const { tickAt, build } = watching(world);

beforeEach(async () => {
  await world.addRepo();
  await receiver.connect(world);
});

it("takes a failure and its recovery from the schedule's slots to a receiver", async () => {
  const runner = await world.runner();
  await world.addSchedule({ entry: '0-2 12 * * *' });
  await build(runner, '12:00', 'failure');
  await build(runner, '12:01', 'failure');
  await build(runner, '12:02', 'success');
  await world.pass(2 * MINUTE);
  const links = (await world.runs()).map(({ id }) => `${world.url}/acme/app/runs/${id}`);
  expect(receiver.alerts).toMatchObject([
    { kind: 'failing', repo: 'acme/app', schedule: 'noon', job: 'build', link: links[0] },
    { kind: 'recovered', link: links[2] },
  ]);
});

it(`sends a few digests after an outage of the tick over ${SCHEDULES} schedules`, { timeout: 600_000 }, async () => {
  const repo = await world.context.table.get(repoKey(1));
  for (const index of range(SCHEDULES)) {
    await addSchedule(
      world.context,
      repo,
      { name: `nightly-${index}`, entry: '30 12 * * *', workflow: WORKFLOW },
      'admin',
    );
  }
  await tickAt('14:00');
  await world.pass(5 * MINUTE);
  const counts = receiver.requests.map(({ json }) => (json.type === 'alert.missed' ? 1 : json.data.counts.missed));
  expect(counts.length).toBeLessThanOrEqual(3);
  expect(counts.reduce((total, count) => total + count)).toBe(SCHEDULES);
});
