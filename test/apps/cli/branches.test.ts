import { expect, test } from 'vitest';
import { useBranches } from '../../scheduling/fires/branches/support.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { belfry } from './support.ts';

const world = useWorld();
const { built } = useBranches(world);

async function cli(line) {
  const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, BELFRY_ORG: 'acme', BELFRY_REPO: 'app' };
  const { code, stdout, stderr } = await belfry(line, { env, fetch: world.fetch, clock: world.clock });
  return { code, text: (stdout + stderr).replace(/ +/g, ' ') };
}

test('fires are listed by branch across pages, and a backfill names the branch that it would run', async () => {
  await cli(`add schedule -s noon -w ${WORKFLOW} --at 2027-01-04T12:00 --branches gone,release/*`);
  await world.passTo('12:00:05');
  const branches = async (flags) => (await cli(`get fires -s noon ${flags}`)).text.match(/(?<=00Z )\S+ \w+/g);
  expect(await branches('--per-page 1')).toEqual(['release/2 started', 'release/1 started', 'gone failed']);
  expect(await branches('--branch release/1')).toEqual(['release/1 started']);
  const { text } = await cli('backfill schedule -s noon --from 2027-01-04 --to 2027-01-05 --dry-run');
  expect(text).toContain('2027-01-04T12:00:00Z gone run failed');
  expect(text).toContain('Would run 1 of 3 builds.');
});

test('running now prints each branch, and fails if one did not start', async () => {
  await world.addSchedule({ branches: ['gone', 'release/*'] });
  const { code, text } = await cli('run schedule -s noon');
  expect(code).toBe(1);
  expect(text).toMatch(/^release\/1 started .*\d{10}/m);
  expect(text).toContain('These branches are not being built: gone.');
  expect((await cli('run schedule -s noon --branch release/2')).code).toBe(0);
  expect(await built()).toEqual(['release/1', 'release/2', 'release/2']);
});
