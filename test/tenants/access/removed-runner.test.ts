import { beforeEach, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { findRepoByJobToken } from '../../../lib/execution/fleet/job-token.ts';
import { JOB_CALLS } from '../../../lib/server/api/runner-service.ts';
import { useWorld } from '../../support/world.ts';

const world = useWorld();
const REMOVED = { status: 'failure', jobs: [{ status: 'failure', reason: 'the runner "box" was removed' }] };
const remove = () => world.api('DELETE', `/api/v1/runners/${runner.id}`);

let runner, task;
beforeEach(async () => {
  await world.addRepo();
  await world.startRun();
  runner = await world.runner();
  task = await runner.fetch();
  expect(await findRepoByJobToken(world.context, task.context.token)).toMatchObject({ name: 'app' });
});

async function expectTokenEnded() {
  const { token } = task.context;
  for (const call of JOB_CALLS.keys()) {
    expect([call, (await world.api(...call.split(' '), undefined, token)).status]).toEqual([call, 401]);
  }
  expect(await findRepoByJobToken(world.context, token)).toBeUndefined();
}

it.each([true, false])("ends a removed runner's job and token, and no other (reported: %s)", async (reported) => {
  if (reported) await runner.report(task);
  await world.startRun();
  const other = await world.runner({ name: 'other' });
  const otherTask = await other.fetch();
  await remove();
  await expectTokenEnded();
  await world.settle();
  expect(await world.run(1)).toMatchObject(REMOVED);
  expect(await other.report(otherTask)).toBe('unspecified');
});

it('tells the removed runner to stop, and takes nothing more from it', async () => {
  await remove();
  expect(await runner.report(task, 'success')).toBe('cancelled');
  await expect(runner.log(task, 0, ['more'])).rejects.toThrow('unregistered runner');
  await expect(runner.fetch()).rejects.toThrow('unregistered runner');
  const headers = { ...runner.headers, 'x-runner-token': 'wrong' };
  await expect(runner.client.updateTask({ state: { id: task.id } }, { headers })).rejects.toThrow(
    'unregistered runner',
  );
  await world.settle();
  expect(await world.run(1)).toMatchObject(REMOVED);
});

it.each([
  ['its next report', () => runner.report(task).then(() => world.settle())],
  ['its deadline', () => world.pass(7 * MINUTE)],
])('ends the token although the removal dies half way, and the job at %s', async (_, next) => {
  await runner.report(task);
  world.crashOnce(({ command }) => command === 'DeleteItem', 'after');
  expect((await remove()).status).toBe(500);
  await expectTokenEnded();
  await next();
  expect((await world.run(1)).status).toBe('failure');
});

it.each([
  ['its run is cancelled', () => world.ok('POST', '/api/v1/runs/acme/app/1/cancel')],
  ['its repo is removed', () => world.ok('DELETE', '/api/v1/repos/acme/app')],
  ['its repo goes without its run being cancelled', () => world.context.table.delete({ pk: 'repo#1', sk: 'repo' })],
])("ends a job's token when %s", async (_, end) => {
  await end();
  await expectTokenEnded();
});
