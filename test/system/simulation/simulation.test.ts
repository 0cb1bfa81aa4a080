import { expect, test } from 'vitest';
import { prepare } from './launch.ts';
import { FAULTS } from './weather.ts';

const COUNTED = ['recorded', 'forwards', 'caughtUp', 'retriedRuns', 'retriedForwards', 'branchFires', 'repeatedAlerts'];
const OUTCOMES = ['started', 'forwarded', 'skipped', 'missed', 'failed', 'unknown'];
const ALERTS = ['failing', 'recovered', 'missed', 'refused', 'silent'].map((kind) => `${kind} alert`);
const SLOW = { timeout: 600_000 };

test('the promises hold under every fault, across a clock change', SLOW, async () => {
  const simulate = await prepare();
  const unseen = new Set([...FAULTS, ...OUTCOMES, ...ALERTS, ...COUNTED]);
  // One seed is usually enough to meet even the rare ones.
  for (let seed = 1; seed <= 5 && unseen.size > 0; seed++) {
    const { violations, faults, outcomes, alerts, counts } = await simulate({ seed, minutes: 90, repos: 3 });
    expect(violations, `npm run simulate -- --seed ${seed} --slots 1 --minutes 90 --repos 3`).toEqual([]);
    for (const name of Object.keys({ ...faults, ...outcomes })) unseen.delete(name);
    for (const kind of Object.keys(alerts)) unseen.delete(`${kind} alert`);
    for (const name of COUNTED) if (counts[name] > 0) unseen.delete(name);
  }
  expect([...unseen]).toEqual([]);
});

test('without faults, no slot is late or missed', SLOW, async () => {
  const simulate = await prepare();
  const { violations, outcomes } = await simulate({ seed: 2, minutes: 20, repos: 2, isCalm: true });
  expect(violations, 'npm run simulate -- --seed 2 --slots 1 --minutes 20 --repos 2 --calm').toEqual([]);
  expect(outcomes.started).toBeGreaterThan(20);
});

test('a seed always takes the same course', SLOW, async () => {
  const simulate = await prepare();
  const options = { seed: 3, minutes: 10, repos: 1 };
  expect(await simulate(options)).toEqual(await simulate(options));
});
