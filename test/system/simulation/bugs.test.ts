import { expect, test } from 'vitest';
import { BUGS } from './bugs.ts';
import { prepare } from './launch.ts';

// Which seed shows a bug first shifts with any change to the calls that Belfry makes.
const SEEDS = [1, 3, 5, 7, 9, 11, 13, 15, 17, 19];

test.for(Object.keys(BUGS))('the model catches %s', { timeout: 600_000 }, async (bug) => {
  const simulate = await prepare(bug);
  let found;
  for (const seed of SEEDS) {
    const { violations } = await simulate({ seed, minutes: 30, repos: 2 });
    found = violations.find((violation) => violation.startsWith(BUGS[bug].shows));
    if (found) break;
  }
  expect(found).toBeDefined();
});
