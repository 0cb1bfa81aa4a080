import { describe, expect, it } from 'vitest';
import { MINUTE, SECOND } from '../../../lib/base/clock.ts';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { driving, job } from '../runs/support.ts';
import { useWorld } from '../../support/world.ts';

const world = useWorld();
const drive = driving(world);
const step = (index, result) => ({ id: BigInt(index), startedAt: { seconds: 1n }, result });

describe('a result that the runner reports', () => {
  it.each([
    ['success', [step(0, Result.SUCCESS)], 'success', ''],
    ['failure', [step(0, Result.FAILURE)], 'failure', ''],
    ['failure', [], 'failure', 'the runner "box" reported a failure before any step started; see the log'],
    [
      'failure',
      [step(0, Result.SUCCESS)],
      'failure',
      'the runner "box" reported a failure although no step failed; see the log',
    ],
    ['skipped', [], 'failure', 'the runner "box" skipped it, although it was meant to run'],
    ['cancelled', [step(0)], 'cancelled', 'the runner "box" cancelled it, as it does when it shuts down'],
  ])('is explained unless its steps do that: %s (case %#)', async (result, steps, status, reason) => {
    await drive.start({ build: job() });
    const { build } = await drive.take();
    // The runner hears its own result, since `cancelled` would make it drop the rest of its log.
    expect(await drive.runner.report(build, result, { steps })).toBe(result);
    expect(await drive.runner.report(build, result, { steps })).toBe(result);
    await world.settle();
    expect(await world.run(1)).toMatchObject({ status, jobs: [{ status, reason }] });
  });

  it('is a timeout if the runner was the first to notice one', async () => {
    await drive.start({ build: job({ 'timeout-minutes': 1 }) });
    const { build } = await drive.take();
    await drive.runner.report(build);
    world.time += MINUTE;
    await drive.runner.report(build, 'failure', { steps: [step(0, Result.FAILURE)] });
    expect((await world.run(1)).jobs).toMatchObject([{ status: 'failure', reason: 'timed out after 1m' }]);
  });
});

it('writes only news, however large the steps and outputs are', async () => {
  const steps = Array.from({ length: 60 }, (_, index) => step(index, index < 59 ? Result.SUCCESS : undefined));
  await drive.start({ build: job({ outputs: { big: 'x' }, steps: steps.map(() => ({ run: 'make' })) }) });
  const { build } = await drive.take();
  const writesOfReport = async () => {
    world.calls.length = 0;
    await drive.runner.report(build, 'unspecified', { steps, outputs: { big: 'x'.repeat(5000) } });
    return world.calls.map(({ command }) => command).filter((command) => /^(Put|Update)/.test(command));
  };

  await writesOfReport();
  world.time += SECOND;
  expect(await writesOfReport()).toEqual([]);
  world.time += 20 * SECOND;
  expect(await writesOfReport()).toEqual(['UpdateItem']);
  steps[59].result = Result.SUCCESS;
  expect(await writesOfReport()).toEqual(['PutObject', 'UpdateItem']);
  expect((await world.run(1)).jobs[0].steps[59].status).toBe('success');
});
