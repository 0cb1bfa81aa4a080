import { expect, test } from 'vitest';
import { startRunner } from '../../../lib/apps/runner/runner.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { listen, tempFolder } from '../checkout/support.ts';
import { CHAIN, FOLLOWER_PRINTS } from './chain.ts';

const world = useWorld();

test("on Belfry's runner, a workflow_run follower downloads what the run before it has merged", async () => {
  await listen(world);
  await world.addRepo('acme/app', { [WORKFLOW]: CHAIN.first, '.belfry/workflows/follow.yml': CHAIN.follower });
  await world.startRun();
  const { token: registrationToken } = await world.ok('POST', '/api/v1/runners/registrations', {});
  const options = { url: world.url, dir: tempFolder(), name: 'box', labels: ['linux'], pollInterval: 20, once: true };

  const logs = [];
  for (const number of [1, 2]) {
    const runner = await startRunner({ ...options, registrationToken, env: { PATH: process.env.PATH } });
    await runner.done;
    await world.settle();
    const { status, jobs } = await world.run(number);
    logs.push(await world.ok('GET', `/api/v1/runs/acme/app/${number}/jobs/${jobs[0].id}/log`));
    expect(status, logs.at(-1)).toBe('success');
  }
  expect(logs[1]).toContain(FOLLOWER_PRINTS);
  expect(logs.join()).not.toContain('Warning');
});
