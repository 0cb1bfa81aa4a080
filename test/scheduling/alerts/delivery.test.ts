import { createHmac } from 'node:crypto';
import pMap from 'p-map';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { outboxKey } from '../../../lib/platform/keys.ts';
import { SendFailed } from '../../../lib/scheduling/alerts/channels/channel.ts';
import { pauseAfter, retryTime } from '../../../lib/scheduling/alerts/pacing.ts';
import { useReceiver } from '../../support/alerts.ts';
import { at, useWorld } from '../../support/world.ts';
import { alertFindings, deliveries, OPS, raise } from './support.ts';

const world = useWorld();
const receiver = useReceiver();
let repo, ops;

const answerWith = (status, headers) => (receiver.answer = (response) => response.writeHead(status, headers).end());
const sentIds = () => receiver.requests.map(({ headers }) => Number(headers['webhook-id']));

beforeEach(async () => {
  repo = await world.addRepo();
  ops = await receiver.connect(world);
});

describe('a lone alert', () => {
  it('goes out without any time passing, signed, and once however often it is raised', async () => {
    const fields = { branch: 'main', slot: at('11:00'), job: 'build (linux)', runId: 77 };
    const id = await raise(world, repo, fields);
    await world.settle();
    const [{ headers, body, json }] = receiver.requests;
    expect(json).toEqual({
      type: 'alert.failing',
      timestamp: '2027-01-04T11:58:20Z',
      data: {
        id,
        kind: 'failing',
        repo: 'acme/app',
        schedule: 'noon',
        schedule_id: 1,
        branch: 'main',
        scheduled_for: at('11:00') / 1000,
        reason: 'it broke',
        job: 'build (linux)',
        run_id: 77,
        link: 'http://127.0.0.1/acme/app/runs/77',
        raised_at: world.time / 1000,
      },
    });
    const key = Buffer.from(ops.secret.replace('whsec_', ''), 'base64');
    expect(headers).toMatchObject({
      'content-length': String(Buffer.byteLength(body)),
      'webhook-id': String(id),
      'webhook-timestamp': String(world.time / 1000),
      'webhook-signature': `v1,${createHmac('sha256', key)
        .update(`${id}.${world.time / 1000}.${body}`)
        .digest('base64')}`,
    });

    await raise(world, repo, fields);
    await world.pass(4 * MINUTE);
    expect(sentIds()).toEqual([id]);
    expect(await deliveries(world)).toMatchObject([{ id, status: 'delivered', alert_ids: [id] }]);
    expect((await world.context.table.get(outboxKey(ops.id))).dueAt).toBeUndefined();
  });

  it('is found by the sweep if its message is lost', async () => {
    world.queues.refuse = ({ kind }) => kind === 'alert';
    const id = await raise(world, repo);
    world.queues.refuse = () => false;
    await world.settle();
    expect(sentIds()).toEqual([]);
    await world.pass(2 * MINUTE);
    expect(sentIds()).toEqual([id]);
  });

  it.each(range(10))('arrives under its id if the notifier dies before write %i', async (write) => {
    let writes = 0;
    world.crashOnce(({ by, command }) => by === 'notifier' && /Put|Update|Delete/.test(command) && writes++ === write);
    const id = await raise(world, repo);
    await world.pass(4 * MINUTE);
    expect(new Set(sentIds())).toEqual(new Set([id]));
    expect((await deliveries(world)).at(-1)).toMatchObject({ id, status: 'delivered' });
  });
});

describe('who is told', () => {
  it('is the repo, its org and the instance, and nobody else', async () => {
    const others = await Promise.all([world.addRepo('acme/lib'), world.addRepo('rival/app')]);
    await receiver.connect(world, { name: 'org', org: 'ACME' });
    await receiver.connect(world, { name: 'repo', repo: 'acme/app' });
    await receiver.connect(world, { name: 'rival', org: 'rival' });
    for (const each of [repo, ...others]) await raise(world, each);
    await world.pass(3 * MINUTE);
    const repos = (name) =>
      receiver
        .to(name)
        .flatMap(({ json }) => json.data.alerts ?? json.data)
        .map(({ repo }) => repo)
        .sort();
    expect(['ops', 'org', 'repo', 'rival'].map(repos)).toEqual([
      ['acme/app', 'acme/lib', 'rival/app'],
      ['acme/app', 'acme/lib'],
      ['acme/app'],
      ['rival/app'],
    ]);
  });

  it("follows the schedule's choice, which cannot reach another org's destination", async () => {
    await receiver.connect(world, { name: 'team', org: 'acme' });
    await receiver.connect(world, { name: 'theirs', org: 'rival' });
    await raise(world, repo, { alerts: ['Team', 'theirs'] });
    await raise(world, repo, { alerts: [] });
    await world.pass(3 * MINUTE);
    expect(receiver.requests).toMatchObject([{ path: '/hook/team', json: { type: 'alert.failing' } }]);
    expect(world.logs).toContainEqual(expect.objectContaining({ level: 'warn', unknown: ['theirs'] }));
  });

  it('warns of an unknown name for as long as it is unknown', async () => {
    const warnings = async () => (await world.ok('GET', '/api/v1/schedules/acme/app/noon')).warnings;
    const unknown = [expect.stringMatching(/no destination team .*ops/)];
    expect((await world.addSchedule({ alerts: ['ops', 'team'] })).warnings).toEqual(unknown);
    await receiver.connect(world, { name: 'team', org: 'acme' });
    expect(await warnings()).toEqual([]);
    await world.ok('DELETE', '/api/v1/alerts/acme/-/team');
    expect(await warnings()).toEqual(unknown);
  });
});

describe('digests', () => {
  it('tell of an outage over 1,000 schedules in two messages, and lose no id', { timeout: 180_000 }, async () => {
    const kinds = ['failing', 'missed', 'missed', 'silent'];
    const raiseOne = (index) =>
      raise(world, repo, { scheduleId: index, schedule: `s${index}`, kind: kinds[index % 4] });
    const ids = await pMap(range(1000), raiseOne, { concurrency: 20 });
    await world.pass(5 * MINUTE);

    expect(receiver.requests).toHaveLength(2);
    const told = receiver.requests.flatMap(({ json: { data } }) => data.alert_ids ?? data.id);
    expect(told.toSorted()).toEqual(ids.toSorted());
    const { body, json } = receiver.requests[1];
    expect(body.length).toBeLessThan(100_000);
    expect(Object.values(json.data.counts).reduce((sum, count) => sum + count)).toBe(json.data.count);

    const last = json.data.alert_ids.at(-1);
    expect(await world.ok('GET', `${OPS}/deliveries?alert=${last}`)).toMatchObject([{ number: json.data.delivery }]);
    const { alerts } = await world.ok('GET', `${OPS}/deliveries/${json.data.delivery}`);
    expect(alerts.map(({ id }) => id)).toEqual(json.data.alert_ids);
  });

  it('grow while an outage drags on, and a later lone alert is prompt again', async () => {
    for (const index of range(45)) {
      await raise(world, repo, { scheduleId: index });
      await world.pass(20_000);
    }
    await world.pass(35 * MINUTE);
    expect(receiver.alerts.map(({ schedule_id }) => schedule_id)).toEqual(range(45));
    expect(receiver.requests.length).toBeLessThanOrEqual(5);
    const id = await raise(world, repo, { kind: 'recovered' });
    await world.settle();
    expect(sentIds().at(-1)).toBe(id);
  });

  it.each([
    [1, 8, 1],
    [2, 0, 1],
    [2, 4, 8],
    [2, 8, 15],
    [2000, 8, 1],
  ])('of %i alerts after a pause of %i minutes are followed by one of %i', (count, last, next) => {
    expect(pauseAfter({ alertIds: range(count) }, last * MINUTE)).toBe(next * MINUTE);
  });
});

describe('a receiver in trouble', () => {
  it('is retried with backoff and the same message, shows in the doctor, and then gets the rest in order', async () => {
    answerWith(503);
    const failing = await raise(world, repo);
    await world.pass(MINUTE);
    const recovered = await raise(world, repo, { kind: 'recovered' });
    expect(await alertFindings(world)).toMatchObject([{ status: 'ok' }]);
    await world.pass(8 * MINUTE);
    const [{ status, attempts }] = await deliveries(world);
    expect(status).toBe('retrying');
    expect(attempts.slice(1).map(({ at }, index) => at - attempts[index].at)).toEqual([60, 130, 240]);
    expect(new Set(receiver.requests.map(({ body }) => body)).size).toBe(1);
    expect(await alertFindings(world)).toMatchObject([
      { status: 'warning', summary: expect.stringMatching(/^ops of the instance keeps failing.* answered 503$/) },
    ]);

    answerWith(204);
    const test = await world.ok('POST', `${OPS}/test`);
    await world.pass(3 * MINUTE);
    expect(sentIds()).toEqual([...Array(5).fill(failing).toSpliced(4, 0, test.id), recovered]);
    expect(await alertFindings(world)).toMatchObject([{ status: 'ok' }]);
  });

  it.each(['300', 'Mon, 04 Jan 2027 12:03:20 GMT'])('is left alone for Retry-After: %s', async (value) => {
    answerWith(429, { 'retry-after': value });
    await raise(world, repo);
    await world.passTo('12:03:19');
    expect(receiver.requests).toHaveLength(1);
    await world.passTo('12:03:31');
    expect(receiver.requests).toHaveLength(2);
  });

  it('is not sent a message that it rejects more than three times', async () => {
    receiver.answer = (response, { json }) => response.writeHead(json.data.reason === 'odd' ? 400 : 200).end();
    const odd = await raise(world, repo, { reason: 'odd' });
    await world.settle();
    const next = await raise(world, repo);
    await world.pass(6 * MINUTE);
    expect(sentIds()).toEqual([odd, odd, odd, next]);
    expect(await deliveries(world)).toMatchObject([{ status: 'failed' }, { status: 'delivered' }]);
  });

  it('is tried hourly at most, for a day', () => {
    const down = new SendFailed('down');
    expect(retryTime({ createdAt: 0 }, 20, down, 23 * HOUR)).toBe(24 * HOUR);
    expect(retryTime({ createdAt: 0 }, 21, down, 24 * HOUR)).toBeUndefined();
  });

  it('holds up no build and no other destination while it hangs', async () => {
    await receiver.connect(world, { name: 'team', org: 'acme' });
    await world.addSchedule();
    await world.passTo('11:59:40');
    const hung = [];
    receiver.answer = (response, { path }) => (path === '/hook/ops' ? hung.push(response) : response.end());
    await raise(world, repo);
    const invocation = world.deliver('notifier', world.queues.receive('alerts', 10));
    const isTold = async () => (await world.ok('GET', '/api/v1/alerts/acme'))[0].last_attempt;
    await vi.waitUntil(async () => hung.length === 1 && (await isTold()), { timeout: 9000 });

    await raise(world, repo, { kind: 'silent' });
    await world.passTo('12:00:01');
    expect(await world.fires()).toMatchObject([{ outcome: 'started', late_ms: 0 }]);
    expect(receiver.to('ops')).toHaveLength(1);
    hung[0].end();
    await invocation;
  });

  it('gets nothing once it is removed, and one of the same name inherits nothing', async () => {
    answerWith(500);
    await raise(world, repo);
    await world.pass(4 * MINUTE);
    await world.ok('DELETE', OPS);
    await receiver.connect(world);
    receiver.requests.length = 0;
    await world.pass(6 * MINUTE);
    expect([receiver.requests, await deliveries(world)]).toEqual([[], []]);
    expect(await alertFindings(world)).toMatchObject([{ status: 'ok' }]);
  });
});
