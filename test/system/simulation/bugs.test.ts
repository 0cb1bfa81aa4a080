import { expect, test } from 'vitest';
import { BUGS } from './bugs.ts';
import { prepare } from './launch.ts';

// Which seed shows a bug first shifts with any change to the calls that Belfry makes.
const SEEDS = [1, 3, 5, 7, 9, 11, 13, 15, 17, 19];
const USUAL = SEEDS.map((seed) => ({ seed, minutes: 30, repos: 2 }));
const SHORT = SEEDS.slice(0, 3).map((seed) => ({ seed, minutes: 10, repos: 2 }));

/** These need several episodes each, which is more than half of this file's time. */
const SLOW_TO_SHOW = ['fresh-run-id-on-retry', 'forward-again-when-in-doubt', 'never-catch-up', 'always-catch-up'];

test.for(Object.keys(BUGS))('the model catches %s', { timeout: 600_000 }, async (bug, { skip }) => {
  skip(SLOW_TO_SHOW.includes(bug) && !process.env.ALL_BUGS, 'it takes long to show; set ALL_BUGS=1 to plant it');
  const simulate = await prepare(bug);
  let found;
  for (const episode of BUGS[bug].showsSoon ? [...SHORT, ...USUAL] : USUAL) {
    const { violations } = await simulate(episode);
    found = violations.find((violation) => violation.startsWith(BUGS[bug].shows));
    if (found) break;
  }
  expect(found).toBeDefined();
});
