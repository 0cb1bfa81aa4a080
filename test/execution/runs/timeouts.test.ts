import { expect, it } from 'vitest';
import { useWorld } from '../../support/world.ts';
import { driving, job, payloadOf } from './support.ts';

const drive = driving(useWorld());

it.each([14400, '${{ 14400 }}'])('a job with timeout-minutes %j runs, for five days at most', async (minutes) => {
  await drive.start({ a: job({ 'timeout-minutes': minutes }) });
  expect(Number(payloadOf(await drive.runner.fetch())['timeout-minutes'])).toBe(7200);
});
