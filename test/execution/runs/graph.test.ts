import { describe, expect, it } from 'vitest';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { driving, file, job, payloadOf } from './support.ts';

const world = useWorld();
const drive = driving(world);
const RUN = '/api/v1/runs/acme/app/1';
const OUTPUT = { outputs: { list: '${{ steps.s.outputs.list }}' } };

describe('needs and if', () => {
  it('fans out and in, and says what a job waits for', async () => {
    const run = await drive.start({
      a: job(),
      b: job({ needs: 'a' }),
      c: job({ needs: 'a' }),
      constructor: job({ needs: ['b', 'c'] }),
    });
    expect(run.jobs[3]).toMatchObject({ status: 'queued', reason: 'waiting for b, c', needs: ['b', 'c'] });
    expect(await drive.runAll()).toEqual([['a'], ['b', 'c'], ['constructor']]);
    expect((await world.run(1)).status).toBe('success');
  });

  it('applies the status functions through all ancestors', async () => {
    await drive.start({
      a: job(),
      b: job({ needs: 'a' }),
      onFailure: job({ needs: 'b', if: 'failure()' }),
      always: job({ needs: 'b', if: '${{ always() }}' }),
      after: job({ needs: 'always' }),
      asked: job({ needs: 'always', if: "!cancelled() && needs.always.result == 'success'" }),
    });
    await drive.runAll({ a: 'failure' });
    expect(await drive.statuses()).toEqual({
      run: 'failure',
      a: 'failure',
      b: 'skipped',
      onFailure: 'success',
      always: 'success',
      after: 'skipped',
      asked: 'success',
    });
    expect(drive.tasks.always.needs.b.result).toBe(Result.SKIPPED);
  });

  it('lets dependants go on after a tolerated failure', async () => {
    await drive.start({ a: job({ 'continue-on-error': true }), b: job({ needs: 'a' }) });
    await drive.runAll({ a: 'failure' });
    expect(await drive.statuses()).toEqual({ run: 'success', a: 'failure', b: 'success' });
  });

  it('shows a scheduled run its schedule, slot, inputs and variables', async () => {
    const name =
      '${{ github.event_name }} ${{ gitea.event.schedule }} ${{ github.event.schedule_name }} ${{ github.event.scheduled_for }} ${{ inputs.n == 3 }} ${{ vars.V }}';
    await world.addRepo('acme/app', {
      [WORKFLOW]: file({ a: job({ name }) }, { on: { workflow_dispatch: { inputs: { n: { type: 'number' } } } } }),
    });
    await world.ok('PUT', '/api/v1/variables/acme/app/V', { value: 'v' });
    await world.addSchedule({ inputs: { n: '3' } });
    await world.addSchedule({ name: 'wrong', entry: '1 12 * * *', inputs: { n: 'three' } });
    await world.passTo('12:01:01');
    expect((await world.run(1)).jobs[0].name).toBe('schedule 0 12 * * * noon 2027-01-04T12:00:00Z true v');
    expect(await world.run(2)).toMatchObject({ status: 'failure', error: expect.stringContaining('three') });
    expect(
      (await world.api('POST', '/api/v1/runs/acme/app', { workflow: WORKFLOW, inputs: { n: 'three' } })).status,
    ).toBe(400);
  });
});

describe('matrices', () => {
  const matrix = (strategy, fields) => job({ strategy: { matrix: { n: [1, 2, 3, 4] }, ...strategy }, ...fields });

  it('keeps to max-parallel', async () => {
    const run = await drive.start({ m: matrix({ 'max-parallel': 3 }) });
    expect(run.jobs[3]).toMatchObject({
      id: 'm.3',
      matrix: { n: 4 },
      reason: expect.stringContaining('max-parallel is 3'),
    });
    expect(await drive.runAll()).toEqual([['m (1)', 'm (2)', 'm (3)'], ['m (4)']]);
  });

  it.each([
    [true, ['failure', 'cancelled', 'cancelled', 'cancelled']],
    [false, ['failure', 'running', 'queued', 'queued']],
  ])('with fail-fast %s', async (failFast, expected) => {
    await drive.start({ m: matrix({ 'fail-fast': failFast, 'max-parallel': 2 }) });
    await drive.runner.finish((await drive.take())['m (1)'], 'failure');
    expect((await world.run(1)).jobs.map(({ status }) => status)).toEqual(expected);
  });

  const dynamic = {
    a: job(OUTPUT),
    m: job({ needs: 'a', strategy: { matrix: { n: '${{ fromJSON(needs.a.outputs.list) }}' } } }),
  };

  it('come from an output', async () => {
    await drive.start(dynamic);
    expect(await drive.runAll({}, { a: { list: "['x', 'y']" } })).toEqual([['a'], ['m (x)', 'm (y)']]);
  });

  it.each(['[]', '[oops'])('fail their job on the output %s, naming it', async (list) => {
    await drive.start(dynamic);
    expect(await drive.runAll({}, { a: { list } })).toEqual([['a']]);
    const { status, jobs } = await world.run(1);
    expect([status, jobs[1].status]).toEqual(['failure', 'failure']);
    expect(jobs[1].reason).toContain('fromJSON(needs.a.outputs.list)');
    expect(jobs[1].reason).toContain(list);
  });

  it('wait a moment for outputs that come after the result', async () => {
    await drive.start(dynamic);
    const { a } = await drive.take();
    await drive.runner.finish(a);
    expect(await drive.take()).toEqual({});
    await drive.runner.finish(a, 'success', { outputs: { list: '[1]' } });
    expect(await drive.runAll()).toEqual([['m (1)']]);
  });

  it('go on without outputs that never come', async () => {
    await drive.start({ a: job(OUTPUT), b: job({ needs: 'a' }) });
    await drive.runAll();
    await world.pass(7000);
    expect(await drive.runAll()).toEqual([['b']]);
  });

  it('start the job that needs 256 of them once, at a flat cost for each', async () => {
    const costOf = async (size) => {
      const n = Array.from({ length: size }, (_, index) => index);
      const repo = `acme/r${size}`;
      await world.addRepo(repo, {
        [WORKFLOW]: file({ m: job({ strategy: { matrix: { n } } }), last: job({ needs: 'm' }) }),
      });
      const runners = await Promise.all([1, 2, 3, 4].map(() => world.runner()));
      world.calls.length = 0;
      await world.startRun({}, repo);
      const held = [];
      for (const index of n) held.push([runners[index % 4], await runners[index % 4].fetch()]);
      await Promise.all(held.map(([runner, task]) => runner.report(task, 'success')));
      await Promise.all([world.settle(), world.settle()]);
      const cost = world.calls.filter(({ service }) => service !== 'sqs').length / size;
      const fetched = await Promise.all(runners.map((runner) => runner.fetch()));
      expect(fetched.filter(Boolean).map((task) => task.context.job)).toEqual(['last']);
      return cost;
    };
    const [few, many] = [await costOf(25), await costOf(256)];
    expect(many).toBeLessThanOrEqual(few);
  });
});

describe('outputs', () => {
  it('of 1 MiB reach the next job, and never an item', async () => {
    await drive.start({ a: job(OUTPUT), b: job({ needs: 'a' }) });
    const list = 'é'.repeat(2 ** 19);
    await drive.runAll({}, { a: { list } });
    expect(drive.tasks.b.needs.a.outputs.list === list).toBe(true);
    const sizes = world.calls
      .filter(({ service }) => service !== 's3')
      .map(({ input }) => JSON.stringify(input).length);
    expect(Math.max(...sizes)).toBeLessThan(10_000);
  });

  it('above that fail the job', async () => {
    await drive.start({ a: job(OUTPUT) });
    await drive.runAll({}, { a: { list: 'x'.repeat(2 ** 20 + 1) } });
    expect((await world.run(1)).jobs).toMatchObject([
      { status: 'failure', reason: expect.stringContaining('"list" is larger') },
    ]);
  });
});

it('gives a job the secrets that it names, and stores them nowhere', async () => {
  await drive.start({ a: job({ env: { T: '${{ secrets.wanted }}' } }) });
  await world.ok('PUT', '/api/v1/secrets/acme/-/WANTED', { value: 'hunter2' });
  await world.ok('PUT', '/api/v1/secrets/acme/app/OTHER', { value: 'other' });
  await drive.runAll();
  expect(drive.tasks.a.secrets).toEqual({
    WANTED: 'hunter2',
    GITHUB_TOKEN: expect.any(String),
    GITEA_TOKEN: expect.any(String),
  });
  expect(JSON.stringify([world.calls, world.logs])).not.toContain('hunter2');
});

it('fails a job whose secret no longer decrypts', async () => {
  await drive.start({ a: job({ env: { T: '${{ secrets.KEY }}' } }) });
  await world.ok('PUT', '/api/v1/secrets/acme/app/KEY', { value: 'hunter2' });
  world.configure({});
  world.intercept = (call, proceed) =>
    call.service === 'secretsManager' && call.by === 'runnerService'
      ? { output: { SecretString: 'another key' } }
      : proceed();
  expect(await drive.take()).toEqual({});
  expect((await world.run(1)).jobs).toMatchObject([{ status: 'failure', reason: expect.stringContaining('KEY') }]);
});

describe('cancel and rerun', () => {
  it('a cancel spares what runs always', async () => {
    await drive.start({ a: job(), b: job({ needs: 'a' }), tidy: job({ needs: 'b', if: 'always()' }) });
    await world.ok('POST', `${RUN}/cancel`);
    expect(await drive.runAll()).toEqual([['tidy']]);
    expect(await drive.statuses()).toEqual({ run: 'cancelled', a: 'cancelled', b: 'cancelled', tidy: 'success' });
  });

  it.each([
    [true, [['m (2)'], ['z']]],
    [false, [['a'], ['m (1)', 'm (2)'], ['z']]],
  ])('a rerun with failed_only %s', async (failed_only, waves) => {
    const m = job({
      needs: 'a',
      strategy: { 'fail-fast': false, matrix: { n: '${{ fromJSON(needs.a.outputs.list) }}' } },
    });
    const { id } = await drive.start({ a: job(OUTPUT), m, z: job({ needs: 'm' }) });
    expect((await world.api('POST', `${RUN}/rerun`)).status).toBe(409);
    await drive.runAll({ 'm (2)': 'failure' }, { a: { list: '[1,2]' } });
    const old = drive.tasks['m (2)'];
    expect(await world.ok('POST', `${RUN}/rerun`, { failed_only })).toMatchObject({ id, attempt: 2, status: 'queued' });
    expect(await drive.runner.report(old, 'failure')).toBe(failed_only ? 'cancelled' : 'failure');
    expect(await drive.runAll({}, { a: { list: '[1,2]' } })).toEqual(waves);
    expect(drive.tasks.z.context.run_attempt).toBe('2');
    expect((await world.run(1)).status).toBe('success');
  });
});

describe('reusable workflows', () => {
  const CALLED = {
    on: {
      workflow_call: {
        inputs: { os: { type: 'string', required: true } },
        secrets: { key: {} },
        outputs: { got: { value: '${{ jobs.inner.outputs.list }}' } },
      },
    },
  };
  const called = file(
    { inner: job({ ...OUTPUT, name: 'on ${{ inputs.os }}', env: { K: '${{ secrets.key }}${{ secrets.DEPLOY }}' } }) },
    CALLED,
  );

  it('run under a matrix, nested, with inputs, secrets and outputs', async () => {
    const middle = file(
      { deep: { uses: './inner.yml', with: { os: '${{ inputs.os }}' }, secrets: { key: '${{ secrets.DEPLOY }}' } } },
      {
        on: {
          workflow_call: {
            inputs: { os: { type: 'string' } },
            outputs: { got: { value: '${{ jobs.deep.outputs.got }}' } },
          },
        },
      },
    );
    const call = {
      uses: './middle.yml',
      strategy: { 'max-parallel': 1, matrix: { os: ['a', 'b'] } },
      with: { os: '${{ matrix.os }}' },
      secrets: 'inherit',
    };
    await drive.start({ call, last: job({ needs: 'call' }) }, {}, { 'middle.yml': middle, 'inner.yml': called });
    await world.ok('PUT', '/api/v1/secrets/acme/app/DEPLOY', { value: 'hunter2' });
    expect(await drive.runAll({}, { 'on a': { list: 'A' }, 'on b': { list: '' } })).toEqual([
      ['on a'],
      ['on b'],
      ['last'],
    ]);
    expect(drive.tasks.last.needs.call.outputs).toEqual({ got: 'A' });
    expect(Object.entries(drive.tasks['on a'].secrets).filter(([, value]) => value === 'hunter2')).toEqual([
      [expect.stringMatching(/^key$/i), 'hunter2'],
    ]);
    expect((await world.run(1)).jobs).toMatchObject([
      { id: 'call.0.deep.inner', name: 'call (a) / deep / on a' },
      { id: 'call.1.deep.inner' },
      { id: 'last', needs: ['call.0.deep.inner', 'call.1.deep.inner'] },
    ]);
  });

  it('come from another repo of the org', async () => {
    await world.addRepo('acme/shared', { '.github/workflows/x.yml': called });
    await drive.start({ call: { uses: 'acme/shared/.github/workflows/x.yml@main', with: { os: 'a' } } });
    expect(payloadOf(await drive.runner.fetch()).name).toBe('on a');
  });

  it.each([
    [{ uses: 'other/shared/.github/workflows/x.yml@main' }, 'outside the org acme'],
    [{ uses: './none.yml' }, 'has no workflow none.yml'],
    [{ uses: './inner.yml' }, /os.*required|required.*os/],
    [{ uses: './plain.yml' }, 'does not list workflow_call'],
    [{ uses: './loop.yml' }, 'calls itself'],
    [{ uses: './wide.yml', strategy: { matrix: { n: [...Array(256).keys()] } } }, 'more than 1024 jobs'],
  ])('case %#: a bad call fails its job', async (call, error) => {
    const more = {
      'inner.yml': called,
      'plain.yml': file({ a: job() }),
      'loop.yml': file({ again: { uses: './loop.yml' } }, { on: 'workflow_call' }),
      'wide.yml': file({ a: job(), b: job(), c: job(), d: job(), e: job() }, { on: 'workflow_call' }),
    };
    expect(await drive.start({ call }, {}, more)).toMatchObject({
      status: 'failure',
      error: expect.stringMatching(error),
    });
  });
});
