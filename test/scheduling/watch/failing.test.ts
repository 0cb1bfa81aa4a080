import { beforeEach, describe, expect, it } from 'vitest';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { scheduleKey } from '../../../lib/platform/keys.ts';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { NOON, watching } from './support.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '1d' });
const { raised, kinds, tickAt, build } = watching(world);
const EACH_MINUTE = { entry: '* 12 * * *', overlap: 'allow' };

let runner;
beforeEach(async () => {
  await world.addRepo();
  runner = await world.runner();
});

async function rerun(number, result) {
  await world.ok('POST', `/api/v1/runs/acme/app/${number}/rerun`, {});
  await world.settle();
  await runner.finish(await runner.fetch(), result);
}

describe('a schedule whose runs fail', () => {
  it('is told of once, and so is each recovery and each relapse', async () => {
    await world.addSchedule(EACH_MINUTE);
    const results = ['success', 'failure', 'failure', 'success', 'success', 'failure'];
    for (const [minute, result] of results.entries()) await build(runner, `12:0${minute}`, result);

    const runs = await world.runs();
    const reason = expect.stringMatching(/^run 2 failed: the runner "box" reported a failure/);
    expect(await raised()).toMatchObject([
      { kind: 'failing', schedule: 'noon', slot: at('12:01'), reason, job: 'build', runId: runs[1].id },
      { kind: 'recovered', reason: 'run 4 succeeded', runId: runs[3].id },
      { kind: 'failing', runId: runs[5].id },
    ]);
  });

  it('has its first failed job and step named, and not one under continue-on-error', async () => {
    const job = (name, more = '') =>
      `  ${name}:\n    runs-on: linux\n${more}    steps:\n      - name: Compile\n        run: make\n`;
    const jobs = job('optional', '    continue-on-error: true\n') + job('unit') + job('lint');
    world.host.push('acme/app', { [WORKFLOW]: `on: workflow_dispatch\njobs:\n${jobs}` });
    await world.addSchedule();
    await world.passTo('12:00:01');
    const tasks = [await runner.fetch(), await runner.fetch(), await runner.fetch()];
    for (const name of ['optional', 'unit', 'lint']) {
      const task = tasks.find(({ context }) => context.job === name);
      await runner.report(task, 'failure', { steps: [{ id: 0n, result: Result.FAILURE }] });
      await world.pass(1000);
    }
    await world.passTo('12:02');
    const reason = 'run 1 failed: the step "Compile" failed; 1 more job failed too';
    expect(await raised()).toMatchObject([{ kind: 'failing', job: 'unit', reason }]);
  });

  it('is judged by its newest run, in whatever order the runs end', async () => {
    await world.addSchedule({ ...EACH_MINUTE, entry: '0-4 12 * * *' });
    const tasks = [];
    for (let minute = 0; minute < 5; minute++) {
      await world.passTo(`12:0${minute}:01`);
      tasks.push(await runner.fetch());
      for (const task of tasks) await runner.report(task);
    }
    await runner.finish(tasks[1], 'success');
    await runner.finish(tasks[0], 'failure');
    expect(await kinds()).toEqual([]);
    await runner.finish(tasks[2], 'failure');
    await runner.finish(tasks[4], 'failure');
    await runner.finish(tasks[3], 'success');
    expect(await kinds()).toEqual(['failing']);
  });

  it('recovers by a rerun of its newest run, or by a run started by hand', async () => {
    await world.addSchedule({ ...EACH_MINUTE, entry: '0-2 12 * * *' });
    await build(runner, '12:00', 'failure');
    await build(runner, '12:01', 'failure');
    await rerun(1, 'success');
    await rerun(2, 'failure');
    expect(await kinds()).toEqual(['failing']);
    await rerun(2, 'success');
    await rerun(2, 'failure');
    expect(await kinds()).toEqual(['failing', 'recovered']);

    await build(runner, '12:02', 'failure');
    await world.ok('POST', `${NOON}/run`, {});
    await runner.finish(await runner.fetch(), 'success');
    expect(await kinds()).toEqual(['failing', 'recovered', 'failing', 'recovered']);
  });

  it('neither fails nor recovers by a cancelled run', async () => {
    await world.addSchedule(EACH_MINUTE);
    const cancel = async (minute, number) => {
      await world.passTo(`${minute}:01`);
      await world.ok('POST', `/api/v1/runs/acme/app/${number}/cancel`, {});
      await world.settle();
    };
    await cancel('12:00', 1);
    expect(await kinds()).toEqual([]);
    await build(runner, '12:01', 'failure');
    await cancel('12:02', 3);
    expect((await world.runs()).map(({ status }) => status)).toEqual(['cancelled', 'failure', 'cancelled']);
    expect(await kinds()).toEqual(['failing']);
  });

  it.for([
    ['failure', ['failing']],
    ['success', []],
  ])('and did so before alerts existed, answers a %s with %j', async ([result, expected]) => {
    const { id } = await world.addSchedule();
    await world.context.table.update(scheduleKey(1, id), { set: { failures: 3 } });
    await build(runner, '12:00', result);
    expect(await kinds()).toEqual(expected);
  });

  it('tells of its own pause, and stays failing over a resume', async () => {
    await world.addSchedule({ ...EACH_MINUTE, pause_after_failures: 2 });
    await build(runner, '12:00', 'failure');
    await build(runner, '12:01', 'failure');
    await world.ok('PATCH', NOON, { active: true });
    await build(runner, '12:02', 'failure');
    await build(runner, '12:03', 'success');
    await world.ok('PATCH', NOON, { active: false });
    expect(await raised()).toMatchObject([
      { kind: 'failing' },
      { kind: 'paused', reason: 'paused after 2 failure(s) in a row' },
      { kind: 'recovered' },
    ]);
  });
});

describe('a slot that starts no build', () => {
  it.for([
    ['a broken workflow', {}, () => world.host.push('acme/app', { [WORKFLOW]: 'jobs: [' }), /^run 1 failed: .+/],
    ['a missing branch', { branch: 'next' }, () => undefined, /has no branch "next"/],
  ])('fails its schedule for %s', async ([, fields, breakIt, reason]) => {
    await world.addSchedule({ ...EACH_MINUTE, ...fields });
    breakIt();
    await world.passTo('12:01:01');
    expect(await raised()).toMatchObject([
      { kind: 'failing', slot: at('12:00'), reason: expect.stringMatching(reason) },
    ]);

    world.host.push('acme/app', { [WORKFLOW]: ONE_JOB }, fields.branch);
    await build(runner, '12:02', 'success');
    expect(await kinds()).toEqual(['failing', 'recovered']);
  });

  it('fails its schedule if the host no longer shows the repo', async () => {
    await world.addSchedule();
    world.hosts.memory = new world.host.constructor();
    world.configure({});
    await world.passTo('12:00:01');
    expect(await raised()).toMatchObject([{ kind: 'failing', reason: expect.stringContaining('the repo is gone') }]);
  });

  it('is told of once a day while a limit refuses every slot', async () => {
    await world.ok('PATCH', '/api/v1/repos/acme/app', { monthly_limit: 1 });
    await world.addSchedule({ ...EACH_MINUTE, entry: '0-3 12 * * *' });
    await build(runner, '12:00', 'success');
    await world.passTo('12:04');
    const refused = { kind: 'refused', slot: at('12:01'), reason: expect.stringContaining('limit of 1 runs') };
    expect(await raised()).toMatchObject([refused]);

    await tickAt('2027-01-05T11:59Z');
    await world.passTo('2027-01-05T12:04Z');
    expect(await raised()).toMatchObject([refused, { kind: 'refused', slot: at('2027-01-05T12:01Z') }]);
  });

  it('is told of again after an hour if builds start in between', async () => {
    await world.ok('PATCH', '/api/v1/repos/acme/app', { build_limit: 1 });
    await world.addSchedule({ ...EACH_MINUTE, entry: '0,1,30,31 * * * *' });
    for (const start of ['12:00', '12:30', '13:00']) {
      await tickAt(at(start) - 1000);
      await world.pass(62_000);
      await runner.finish(await runner.fetch());
    }
    expect((await raised()).map(({ kind, slot }) => [kind, slot])).toEqual([
      ['refused', at('12:01')],
      ['refused', at('13:01')],
    ]);
  });

  it('is not told of if overlap skips it', async () => {
    await world.addSchedule({ ...EACH_MINUTE, overlap: 'skip' });
    await world.passTo('12:01:01');
    expect((await world.fires()).map(({ outcome }) => outcome)).toEqual(['started', 'skipped']);
    expect(await kinds()).toEqual([]);
  });

  it('shares one alert with the others that an outage of the tick missed', async () => {
    await world.addSchedule({ entry: '5-9 12 * * *' });
    await tickAt('13:00');
    await tickAt('13:01');
    expect(await raised()).toMatchObject([{ kind: 'missed', reason: expect.stringContaining('5 slots went by') }]);
  });

  it('shares one alert with the others that the workers reached too late', async () => {
    await world.addSchedule({ entry: '0-2 12 * * *' });
    for (world.time = at('11:59'); world.time < at('12:04'); world.time += 60_000) await world.tick();
    await tickAt('12:30');
    expect((await world.fires()).map(({ outcome, count }) => [outcome, count])).toEqual([['missed', 3]]);
    expect(await raised()).toMatchObject([{ kind: 'missed', reason: expect.stringContaining('too late') }]);
  });
});

it('makes one write and no other request for alerts when a healthy schedule succeeds', async () => {
  await world.addSchedule({ ...EACH_MINUTE, expect_success_within: '26h' });
  await build(runner, '12:00', 'success');
  await world.passTo('12:01:01');
  const task = await runner.fetch();
  world.calls.length = 0;
  await runner.finish(task);
  const ours = world.calls.filter(({ input }) => /schedule#|watch#|alert#/.test(JSON.stringify(input)));
  expect(ours.map(({ command }) => command.replace('Batch', ''))).toEqual(['GetItem', 'UpdateItem']);
});
