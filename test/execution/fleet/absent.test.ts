import { Code } from '@connectrpc/connect';
import { beforeEach, describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { useWorld } from '../../support/world.ts';

const world = useWorld();
beforeEach(() => world.addRepo());

const listed = async () => (await world.ok('GET', '/api/v1/runners')).map(({ name }) => name);

describe('an ephemeral runner', () => {
  let runner, task;
  beforeEach(async () => {
    await world.startRun();
    await world.runner({ name: 'lasting' });
    runner = await world.runner({ name: 'brief', ephemeral: true });
    task = await runner.fetch();
  });

  it('goes with its job, and may still send the end of its log', async () => {
    expect(await listed()).toEqual(['brief', 'lasting']);
    await runner.report(task, 'success');
    expect(await listed()).toEqual(['lasting']);
    expect(await runner.log(task, 0, ['last words'], true)).toBe(1);
    world.time += 10 * MINUTE;
    await expect(runner.fetch()).rejects.toMatchObject({ code: Code.Unauthenticated });
  });

  it.each([
    ['never acknowledges its job', () => undefined],
    ['goes silent', () => runner.report(task)],
    ['has its run cancelled', () => world.ok('POST', '/api/v1/runs/acme/app/1/cancel')],
  ])('goes too if it %s', async (_, happen) => {
    await happen();
    await world.pass(7 * MINUTE);
    expect(await listed()).toEqual(['lasting']);
  });
});

it.each([
  ['has been offline for days', { ephemeral: false }, 2 * DAY, 'failure'],
  ['has been offline for hours', { ephemeral: false }, 8 * HOUR, 'queued'],
  ['is ephemeral and offline', { ephemeral: true }, 5 * MINUTE, 'failure'],
])('after an hour, a job whose only runner %s (%j, %i ms) is %s', async (_, options, absence, status) => {
  await world.runner(options);
  world.time += absence;
  await world.startRun();
  world.time += HOUR;
  await world.pass(MINUTE);
  const reason = expect.stringContaining('every runner with the label linux is offline');
  expect((await world.run(1)).jobs).toMatchObject([{ status, reason }]);
});
