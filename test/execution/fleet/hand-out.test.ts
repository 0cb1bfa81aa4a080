import { Code } from '@connectrpc/connect';
import { beforeEach, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld();
beforeEach(() => world.addRepo());

const job = async () => (await world.run(1)).jobs[0];
const checkout = async (task) =>
  (await world.api('GET', '/api/actions/checkout', undefined, task.context.token)).status;

describe('a job', () => {
  it('goes from queued to success, in a task that a stock runner can read', async () => {
    const { commit } = await world.startRun();
    const runner = await world.runner();
    const task = await runner.fetch();
    expect(Object.keys(parse(Buffer.from(task.workflowPayload).toString()).jobs)).toEqual(['build']);
    const { event, ...strings } = task.context;
    expect(event.repository.full_name).toBe('acme/app');
    expect(strings).toMatchObject({ sha: commit, repository: 'acme/app', run_number: '1', job: 'build' });
    expect(Object.values(strings).filter((value) => typeof value !== 'string')).toEqual([]);
    expect(task.secrets.GITHUB_TOKEN).toBe(strings.token);

    await runner.report(task, 'unspecified', { steps: [{ id: 0n, startedAt: { seconds: 1n } }] });
    expect(await world.run(1)).toMatchObject({
      status: 'running',
      jobs: [{ runner: 'box', steps: [{ status: 'running' }] }],
    });
    await runner.finish(task);
    expect(await runner.report(task, 'failure')).toBe('success');
    expect(await world.run(1)).toMatchObject({ status: 'success', jobs: [{ status: 'success' }] });
  });

  it('goes to one of many runners that ask at once', async () => {
    await world.startRun();
    const runners = await Promise.all([1, 2, 3, 4, 5, 6].map(() => world.runner()));
    expect((await Promise.all(runners.map((runner) => runner.fetch()))).filter(Boolean)).toHaveLength(1);
  });

  it('needs a runner with all its labels, however many other jobs are in the way', async () => {
    const others = Array.from({ length: 80 }, (_, index) => `  j${index}: {runs-on: mac, steps: [{run: x}]}\n`);
    world.host.push('acme/app', {
      'mac.yml': `jobs:\n${others.join('')}`,
      [WORKFLOW]: ONE_JOB.replace('linux', '[linux, gpu]'),
    });
    await world.startRun({ workflow: 'mac.yml' });
    world.time += 1000;
    await world.startRun();
    expect(await (await world.runner({ labels: ['linux'] })).fetch()).toBeUndefined();
    expect((await (await world.runner({ labels: ['gpu', 'x', 'linux'] })).fetch()).context.job).toBe('build');
  });

  it('is found at the next poll of an idle runner, which otherwise costs one request', async () => {
    const runner = await world.runner();
    await runner.fetch();
    world.time += 2000;
    world.calls.length = 0;
    await runner.fetch();
    expect(world.calls.map(({ command }) => command)).toEqual(['BatchGetItem']);
    await world.startRun();
    expect(await runner.fetch()).toBeDefined();
  });

  it('has a token for its own lifetime', async () => {
    await world.startRun();
    const runner = await world.runner();
    const task = await runner.fetch();
    expect(await checkout(task)).toBe(200);
    expect((await world.api('GET', '/api/v1/repos', undefined, task.context.token)).status).toBe(401);
    await runner.finish(task);
    expect(await checkout(task)).toBe(401);
  });

  it('takes no reports from another runner', async () => {
    await world.startRun();
    const [owner, other] = [await world.runner(), await world.runner()];
    const task = await owner.fetch();
    expect(await other.report(task, 'success')).toBe('cancelled');
    await expect(other.log(task, 0, ['x'])).rejects.toMatchObject({ code: Code.NotFound });
    expect((await job()).status).toBe('running');
  });

  it('ends its run although the runner service died on hearing the result', async () => {
    await world.startRun();
    const runner = await world.runner();
    const task = await runner.fetch();
    world.crashOnce(({ input }) => input.UpdateExpression?.includes('#results'));
    await expect(runner.report(task, 'success')).rejects.toMatchObject({ code: Code.Unavailable });
    await world.pass(2 * MINUTE);
    expect((await world.run(1)).status).toBe('success');
  });
});

describe('a lost reply', () => {
  beforeEach(() => world.startRun());

  it('is repeated for the same request key', async () => {
    const runner = await world.runner();
    expect(await runner.fetch('key')).toEqual(await runner.fetch('key'));
    expect(await runner.fetch('other')).toBeUndefined();
  });

  it('otherwise puts the job back under a new task, and the old one is told to stop', async () => {
    const runner = await world.runner();
    const lost = await runner.fetch();
    await world.pass(2 * MINUTE);
    const again = await runner.fetch();
    expect(again.id).not.toBe(lost.id);
    expect([await runner.report(lost), await checkout(lost)]).toEqual(['cancelled', 401]);
    expect([await runner.report(again), await checkout(again)]).toEqual(['unspecified', 200]);
  });
});

describe('every job ends visibly', () => {
  const expectEnd = async (status, reason) =>
    expect(await world.run(1)).toMatchObject({ status, jobs: [{ status, reason: expect.stringMatching(reason) }] });

  it('when its runner goes silent', async () => {
    await world.startRun();
    const runner = await world.runner();
    const task = await runner.fetch();
    await runner.report(task);
    await world.pass(5 * MINUTE);
    expect((await job()).status).toBe('running');
    await world.pass(2 * MINUTE);
    await expectEnd('failure', 'the runner "box" was silent');
    expect(await runner.report(task, 'success')).toBe('cancelled');
  });

  it('when it runs too long', async () => {
    world.host.push('acme/app', { [WORKFLOW]: `${ONE_JOB}    timeout-minutes: 10\n` });
    await world.startRun();
    const runner = await world.runner();
    const task = await runner.fetch();
    for (let minute = 0; minute < 10; minute++) {
      expect(await runner.report(task)).toBe('unspecified');
      await world.pass(MINUTE);
    }
    expect(await runner.report(task)).toBe('cancelled');
    await world.settle();
    await expectEnd('failure', 'timed out after 10m');
  });

  it('when no runner has its labels', async () => {
    await world.startRun();
    expect((await job()).reason).toBe('waiting for a runner: no registered runner has the label linux');
    world.time += HOUR;
    await world.pass(MINUTE);
    await expectEnd('failure', 'no runner took it in 1h.*no registered runner');
  });

  it('when the runners that have them stay away', async () => {
    await world.runner();
    await world.startRun();
    world.time += 2 * HOUR;
    await world.pass(MINUTE);
    expect((await job()).status).toBe('queued');
    world.time += 22 * HOUR;
    await world.pass(MINUTE);
    await expectEnd('failure', 'every runner with the label linux is offline');
  });

  it('when its run is cancelled', async () => {
    await world.startRun();
    const runner = await world.runner();
    const task = await runner.fetch();
    await world.ok('POST', '/api/v1/runs/acme/app/1/cancel');
    expect(await runner.report(task)).toBe('cancelled');
    await expectEnd('cancelled', 'cancelled by admin');
    expect((await world.api('POST', '/api/v1/runs/acme/app/1/cancel')).status).toBe(409);
  });
});

describe('credentials', () => {
  it('a revoked runner is unauthenticated, and one that meets a storage error is not', async () => {
    const runner = await world.runner();
    world.crashOnce(() => true);
    await expect(runner.fetch()).rejects.toMatchObject({ code: Code.Unavailable });
    await world.ok('DELETE', `/api/v1/runners/${runner.id}`);
    await expect(runner.fetch()).rejects.toMatchObject({
      code: Code.Unauthenticated,
      rawMessage: 'unregistered runner',
    });
  });

  it('registering takes a registration token, not the admin token', async () => {
    const { client } = await world.runner();
    await expect(client.register({ name: 'x', token: world.token })).rejects.toMatchObject({
      code: Code.Unauthenticated,
    });
  });

  it('an ephemeral runner gets one job', async () => {
    await world.startRun();
    await world.startRun();
    const runner = await world.runner({ ephemeral: true });
    await runner.finish(await runner.fetch());
    expect(await runner.fetch()).toBeUndefined();
  });
});
