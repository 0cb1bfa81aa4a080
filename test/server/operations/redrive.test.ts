import { beforeEach, describe, expect, it } from 'vitest';
import { DAY } from '../../../lib/base/clock.ts';
import { at, ONE_JOB, useWorld } from '../../support/world.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { asAdmin, deadLetter, loseNoon } from './support.ts';

const world = useWorld();
const NOON = '/api/v1/schedules/acme/app/noon';
const redrive = async (body = {}) => (await world.ok('POST', '/api/v1/redrive', body)).letters;
const list = () => redrive({ dry_run: true });
const outcomes = async () => (await world.fires()).map(({ outcome }) => outcome);
const slotOf = ({ id, repo }) => ({ kind: 'slot', repoId: repo.id, scheduleId: id, slot: at('12:00:00') });

describe('a slot that failed every try', () => {
  let schedule;
  beforeEach(async () => {
    await world.addRepo();
    schedule = await world.addSchedule();
    await loseNoon(world);
  });

  it('is listed without a change, and then run, on the record', async () => {
    const listing = await asAdmin(world, 'redrive --dry-run');
    expect(listing.stdout).toMatch(
      /slot +repo=acme\/app schedule=noon slot=2027-01-04T12:00:00Z +reopen .*host is down/,
    );
    await world.settle();
    expect(await outcomes()).toEqual(['failed']);

    expect(await asAdmin(world, 'redrive')).toEqual({ code: 0, stdout: listing.stdout, stderr: '' });
    await world.settle();
    expect(await outcomes()).toEqual(['started']);
    expect(await asAdmin(world, 'redrive')).toEqual({ code: 0, stdout: '', stderr: 'No dead letters.\n' });
    const [latest] = await world.ok('GET', '/api/v1/audit');
    expect(latest).toMatchObject({ action: 'POST /api/v1/redrive', details: { dry_run: false } });
  });

  it('runs once, with two letters and three redrives at a time', async () => {
    await deadLetter(world, slotOf(schedule));
    const done = (await Promise.all([redrive(), redrive(), redrive()])).flat();
    expect(done.filter(({ action }) => action === 'reopen')).toHaveLength(1);
    await world.pass(120_000);
    expect([(await world.runs()).length, await list()]).toEqual([1, []]);
  });

  it.each(
    ['PutItem', 'SendMessageBatch', 'DeleteItem'].flatMap((call) => [
      [call, 'before'],
      [call, 'after'],
    ]),
  )('runs once when the redrive dies at %s, %s it', async (command, when) => {
    const trap = world.crashOnce((call) => call.by === 'api' && call.command === command, when);
    await world.api('POST', '/api/v1/redrive', {});
    await redrive();
    await world.pass(60_000);
    expect([trap.sprung, await outcomes(), (await world.runs()).length]).toEqual([true, ['started'], 1]);
    expect(await list()).toEqual([]);
  });

  it('comes back as a letter if the cause is still there', async () => {
    world.host.down = true;
    await redrive();
    await world.pass(7 * 60_000);
    expect(await list()).toMatchObject([{ action: 'reopen' }]);
  });

  it('is not run again after a backfill has run it', async () => {
    await world.ok('POST', `${NOON}/backfill`, { from: at('12:00:00') / 1000, to: at('12:00:00') / 1000 });
    await world.settle();
    expect(await redrive()).toMatchObject([{ action: 'drop', reason: 'its fire ended as started' }]);
    await world.settle();
    expect(await world.runs()).toHaveLength(1);
  });

  it('is kept while its schedule is paused, and dropped once that is removed', async () => {
    await world.ok('PATCH', NOON, { active: false });
    expect(await asAdmin(world, 'redrive')).toMatchObject({
      stdout: expect.stringMatching(/keep +its schedule is paused/),
      stderr: expect.stringContaining('Kept 1 letter.'),
    });
    await world.ok('DELETE', NOON);
    expect(await redrive()).toMatchObject([{ action: 'drop' }]);
    await world.settle();
    expect(await world.runs()).toEqual([]);
  });

  it.each([
    ['90d', 14],
    ['4d', 2],
  ])('with a retention of %s is forgotten after %i days', async (retention, days) => {
    await redrive({ discard: true });
    world.configure({ BELFRY_RETENTION: retention });
    await deadLetter(world, slotOf(schedule));
    world.time += days * DAY - 1000;
    expect(await list()).toHaveLength(1);
    world.time += 1000;
    expect(await list()).toEqual([]);
  });
});

it('does not forward again what the host may have started', async () => {
  const forge = await new Forge(gitea, world.clock).start();
  try {
    const workflow = '.gitea/workflows/ci.yml';
    forge.push(forge.create('acme/app'), { [workflow]: ONE_JOB });
    await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...gitea.config(forge) });
    await world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'app', host: 'forge' });
    const schedule = await world.addSchedule({ workflow, target: 'host' });
    forge.fault = 'mute';
    await world.passTo('12:00:05');
    forge.fault = undefined;
    await deadLetter(world, slotOf(schedule));
    expect(await redrive()).toMatchObject([{ action: 'drop', reason: 'its fire ended as unknown' }]);
    await world.pass(120_000);
    expect(forge.builds).toHaveLength(1);
  } finally {
    await forge.stop();
  }
});

it.each([
  ['was skipped', 'drop', () => world.ok('PATCH', '/api/v1/repos/acme/app', { active: false })],
  ['never was, for a pause', 'resend', () => world.ok('PATCH', NOON, { active: false })],
  ['is still being tried', 'keep', () => (world.host.down = true)],
])('starts nothing for a fire that %s', async (_, action, cause) => {
  await world.addRepo();
  const schedule = await world.addSchedule();
  await cause();
  await world.passTo('12:00:05');
  await deadLetter(world, slotOf(schedule));
  await world.ok('PATCH', '/api/v1/repos/acme/app', { active: true });
  expect(await redrive()).toMatchObject([{ action }]);
  await world.settle();
  expect(await world.runs()).toEqual([]);
});

it('sends other messages back to their queues, and keeps what it cannot read until told', async () => {
  for (const message of [
    { kind: 'run', runId: 1 },
    { kind: 'sync', repoId: 2 },
    { kind: 'shard', shard: 3 },
    '{"v":2}',
  ])
    await deadLetter(world, message);
  await deadLetter(world, { kind: 'slot', repoId: 2, scheduleId: 4, slot: world.time - 91 * DAY });
  const letters = await redrive();
  const actions = Object.fromEntries(letters.map(({ kind, action }) => [kind, action]));
  expect(actions).toEqual({ run: 'resend', sync: 'resend', shard: 'drop', slot: 'drop', unreadable: 'keep' });
  const queued = Object.fromEntries(world.queues.messages.map(({ queue, body }) => [queue, JSON.parse(body).kind]));
  expect(queued).toEqual({ builds: 'run', events: 'sync' });

  const [{ id }] = await list();
  await deadLetter(world, 'other');
  expect(JSON.parse((await asAdmin(world, `redrive --id ${id} --discard --json`)).stdout)).toMatchObject([{ id }]);
  expect((await list()).map((letter) => letter.id === id)).toEqual([false]);
});

it('keeps a letter that the queue refuses', async () => {
  await deadLetter(world, { kind: 'run', runId: 1 });
  world.queues.refuse = () => true;
  expect(await asAdmin(world, 'redrive')).toMatchObject({ code: 1, stderr: expect.stringContaining('queue refused') });
  expect(await list()).toHaveLength(1);
});

it('takes 100 letters a request, and the command goes on past those that it keeps', async () => {
  for (let count = 0; count < 105; count++) world.queues.add('deadLetters', `unreadable ${count}`);
  await world.settle();
  expect(await list()).toHaveLength(100);
  const ids = JSON.parse((await asAdmin(world, 'redrive --json')).stdout).map(({ id }) => id);
  expect([ids.length, new Set(ids).size]).toEqual([105, 105]);
});

it.each([
  [{ id: '' }, 'id: expected the 12 hex digits'],
  [{ after: 'z' }, 'after: expected the 12 hex digits'],
  [{ id: '0'.repeat(12), after: '0'.repeat(12) }, 'not both'],
])('refuses %j', async (body, error) => {
  await expect(redrive(body)).rejects.toThrow(error);
});
