import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { useWorld } from '../../support/world.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { github, githubApp } from '../../tenants/hosts/github-dialect.ts';
import { gitlab } from '../../tenants/hosts/gitlab-dialect.ts';
import { asAdmin, deadLetter } from './support.ts';

const world = useWorld();
const findings = async (check) =>
  (await world.ok('GET', '/api/v1/doctor')).findings
    .filter((finding) => finding.check === check)
    .map(({ status, summary }) => `${status}: ${summary}`);

it('passes a sound installation, and writes nothing', async () => {
  await world.addRepo();
  await world.runner();
  await world.startRun();
  await world.tick();
  world.calls.length = 0;
  const { code, stdout } = await asAdmin(world, 'doctor');
  expect([code, stdout.match(/ ok /g).length, stdout.trim().split('\n').length]).toEqual([0, 6, 7]);
  expect(world.calls.filter(({ command }) => !/Get|Query/.test(command))).toEqual([]);
});

it('exits 1 for a problem but not for a warning, and says where to look', async () => {
  await world.tick();
  expect(await asAdmin(world, 'doctor')).toMatchObject({ code: 0, stdout: expect.stringMatching(/runners +warning/) });
  await deadLetter(world, 'garbage');
  expect(await asAdmin(world, 'doctor')).toEqual({
    code: 1,
    stdout: expect.stringMatching(/dead letters +problem +1 message[^]*belfry redrive.*runbook.md#dead-letters/),
    stderr: 'error: Found 1 problem.\n',
  });
  const { code, stdout } = await asAdmin(world, 'doctor --json');
  expect([code, JSON.parse(stdout).healthy]).toEqual([1, false]);
});

it('notices a tick that never came, or has stopped', async () => {
  expect(await findings('tick')).toEqual(['problem: none has completed yet']);
  await world.tick();
  world.time += 3 * MINUTE;
  expect(await findings('tick')).toEqual(['ok: the last completed 3m ago']);
  world.time += 1000;
  expect(await findings('tick')).toEqual(['problem: the last completed 3m1s ago']);
});

it('notices workers that take no messages', async () => {
  await world.addRepo();
  world.time += 35 * MINUTE;
  await world.tick();
  expect(await findings('workers')).toEqual(['problem: some work has been due for 20m']);
  await world.settle();
  expect(await findings('workers')).toEqual(['ok: no work is long overdue']);
});

it('notices schedules that nobody advances', async () => {
  world.configure({ BELFRY_RECONCILE_INTERVAL: '1d' });
  await world.addRepo();
  await world.addSchedule({ entry: '10 12 * * *' });
  world.time = Date.parse('2027-01-04T12:30:00Z');
  expect(await findings('workers')).toEqual(['problem: some work has been due for 20m']);
});

it('says why jobs have no runner', async () => {
  await world.addRepo();
  const run = await world.startRun();
  await world.startRun();
  await world.runner({ labels: ['windows'] });
  await world.runner({ scope: { org: 'rival' } });
  expect(await findings('runners')).toEqual([
    'ok: 2 of 2 online; 2 job(s) waiting',
    'problem: 2 job(s) waiting, the oldest for 0s: no registered runner has the label linux',
  ]);

  const runner = await world.runner();
  expect(await findings('runners')).toEqual(['ok: 3 of 3 online; 2 job(s) waiting']);
  world.time += 16 * MINUTE;
  expect((await findings('runners'))[1]).toMatch(/^problem: .*16m: every runner with the label linux is offline/);
  await runner.fetch();
  expect((await findings('runners'))[1]).toMatch(/^problem: 1 job.*in line/);
  const [, repo, id] = /belfry view run --repo (\S+) --run (\d+)/.exec((await asAdmin(world, 'doctor')).stdout);
  expect(await world.run(id, repo)).toMatchObject({ workflow: run.workflow, status: 'queued' });
});

it('makes the other checks when one cannot be made', async () => {
  await world.tick();
  world.intercept = (call, proceed) =>
    call.input.IndexName === 'waiting' ? Promise.reject(new Error('internal words')) : proceed();
  expect(await findings('runners')).toEqual(['problem: the check itself failed']);
  expect(await findings('tick')).toEqual(['ok: the last completed 0s ago']);
});

describe.each(Object.entries({ github, githubApp, gitea, gitlab }))('a host of %s', (_, dialect) => {
  let forge;
  beforeEach(async () => (forge = await new Forge(dialect, world.clock).start()) && undefined);
  afterEach(() => forge.stop());
  const ofForge = async () => (await findings('hosts')).slice(1);

  it('is asked about a repo that it still has', async () => {
    await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...dialect.config(forge) });
    expect(await ofForge()).toEqual(['warning: forge was not asked: no repo uses it']);
    for (const name of ['app', 'old']) {
      forge.push(forge.create(`acme/${name}`), { README: name });
      await world.ok('POST', '/api/v1/repos', { org: 'acme', name, host: 'forge' });
    }
    forge.find('acme/old').hidden = true;
    await world.api('POST', '/api/v1/repos/acme/old/sync', {});
    expect(await ofForge()).toEqual([
      'ok: forge shows acme/app to its credentials',
      expect.stringMatching(/^warning: 1 repo\(s\) failed their last sync, such as acme\/old/),
    ]);

    forge.fault = 'down';
    expect((await ofForge())[0]).toMatch(/^problem: forge: .* answered 502/);
    forge.fault = 'refusing';
    const { stdout } = await asAdmin(world, 'doctor');
    expect(stdout).toMatch(/problem +forge: .*401[^]*belfry update host --name forge/);
    expect(stdout).not.toContain(forge.token);

    forge.fault = undefined;
    await world.ok('DELETE', '/api/v1/repos/acme/app');
    expect((await ofForge())[0]).toBe('warning: forge was not asked: its repos are gone');
  });
});
