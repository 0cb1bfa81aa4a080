import { expect, test } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { generateInput, TARGET_NAMES } from './inputs.ts';
import { tryInput } from './targets.ts';

const COUNTS = { cron: 500, expressions: 60, filters: 150, 'matrix-files': 100, vela: 60 };
/** Inputs near the limits take up to a second each, and are left to `npm run fuzz`. */
const SCALE = 0.5;

test.each(TARGET_NAMES)('%s: each input is accepted or clearly refused', async (target) => {
  let accepted = 0;
  for (const seed of range(COUNTS[target])) {
    const outcome = await tryInput(target, generateInput(target, seed, SCALE)).catch((cause) => {
      throw new Error(`seed ${seed} at scale ${SCALE}`, { cause });
    });
    if (outcome) accepted++;
  }
  // Inputs that were all refused, or all harmless, would test little.
  expect(accepted / COUNTS[target]).toBeGreaterThan(0.2);
  expect(accepted / COUNTS[target]).toBeLessThan(0.97);
});

test.each(TARGET_NAMES)('%s: a seed repeats its input', (target) => {
  expect(generateInput(target, 7, SCALE)).toEqual(generateInput(target, 7, SCALE));
  expect(generateInput(target, 8, SCALE)).not.toEqual(generateInput(target, 7, SCALE));
});

test('an error that is no refusal is a finding', async () => {
  await expect(tryInput('cron', { entry: null })).rejects.toThrow(TypeError);
});
