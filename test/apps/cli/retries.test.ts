import { expect, it } from 'vitest';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { belfry } from './support.ts';

const world = useWorld();

async function cli(line) {
  const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, BELFRY_ORG: 'acme', BELFRY_REPO: 'app' };
  const { code, stdout, stderr } = await belfry(line, { env, fetch: world.fetch, clock: world.clock });
  expect(code, stderr).toBe(0);
  return stdout;
}

it('shows a pending retry, a flaky run and a cancelled retry', async () => {
  await world.addRepo();
  const runner = await world.runner();
  await cli(['add', 'schedule', '-s', 'noon', '--entry', '0,5 12 * * *', '--workflow', WORKFLOW]);
  await cli('update schedule -s noon --retries 2 --retry-delay 2m');
  await world.passTo('12:00:00');
  await runner.finish(await runner.fetch(), 'failure');
  expect(await cli('get fires -s noon')).toMatch(/failure +attempt 2 at 2027-01-04T12:02:00/);

  await world.passTo('12:02:05');
  await runner.finish(await runner.fetch());
  expect(await cli('get runs')).toMatch(/success +flaky: passed on attempt 2/);

  await world.passTo('12:05:00');
  await runner.finish(await runner.fetch(), 'failure');
  expect(await cli('cancel run --run 2')).toMatch(/Retry: +attempt 1 not retried: cancelled by/);
});
