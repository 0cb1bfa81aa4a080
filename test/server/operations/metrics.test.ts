import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { INSTALLATION_DIMENSION, METRIC_NAMESPACE } from '../../../lib/platform/aws/metrics.ts';
import { DUE_SHARDS, WAITING_SHARDS } from '../../../lib/platform/indexes.ts';
import { onLambda, withLogging } from '../../../lib/platform/lambda.ts';
import { messageIds } from '../../../lib/platform/message-ids.ts';
import { at, useWorld } from '../../support/world.ts';
import { deadLetter, loseNoon } from './support.ts';

const world = useWorld();
beforeEach(() => world.addRepo());
const total = (name) => (world.metrics[name] ?? []).reduce((sum, value) => sum + value, 0);
const logged = (message) => world.logs.find((line) => line.message === message);

describe('the tick', () => {
  it('counts itself for one write and a query of each waiting shard', async () => {
    world.calls.length = 0;
    await world.tick();
    expect(world.metrics).toEqual({ TicksCompleted: [1], JobsWaiting: [0], OldestJobWait: [0] });
    const queries = Array(2 * DUE_SHARDS + WAITING_SHARDS).fill('Query');
    expect(world.calls.map(({ command }) => command).sort()).toEqual(['PutItem', ...queries]);
  });

  it('is not counted when it leaves work undone', async () => {
    await world.addSchedule({ entry: '5 12 * * *' });
    world.time = at('12:04:00');
    world.queues.refuse = () => true;
    await expect(world.tick()).rejects.toThrow('left for the next tick');
    expect(world.metrics.TicksCompleted).toBeUndefined();
  });

  it('measures the jobs that wait, until a runner takes them', async () => {
    for (const pause of [50_000, 20_000]) {
      await world.startRun();
      world.time += pause;
    }
    await world.tick();
    await (await world.runner()).fetch();
    await world.tick();
    expect(world.metrics).toMatchObject({ JobsWaiting: [2, 1], OldestJobWait: [70, 20] });
  });
});

describe('a fire', () => {
  it('is counted once, with its lateness, however often its message comes', async () => {
    const { id } = await world.addSchedule();
    world.queues.add('builds', world.queues.messages[0].body);
    world.time = at('12:00:07');
    await world.settle();
    expect(world.metrics).toEqual({ FiresStarted: [1], Lateness: [7000] });
    const [run] = await world.runs();
    const ids = { repo: 'acme/app', schedule: 'noon', scheduleId: id, slot: '2027-01-04T12:00:00Z', runId: run.id };
    expect(logged('run started')).toMatchObject(ids);
  });

  it('is not late for having waited its turn, or for being backfilled', async () => {
    await world.addSchedule({ entry: '0,1 12 * * *', overlap: 'queue' });
    const runner = await world.runner();
    await world.passTo('12:03:00');
    await runner.finish(await runner.fetch());
    await runner.finish(await runner.fetch());
    const yesterday = at('2027-01-03T12:00:00Z') / 1000;
    await world.ok('POST', '/api/v1/schedules/acme/app/noon/backfill', { from: yesterday, to: yesterday });
    await world.settle();
    expect([total('FiresStarted'), world.metrics.Lateness]).toEqual([3, [0]]);
  });

  it('is counted by its outcome, and an outage by its slots', async () => {
    await world.addSchedule({ entry: '0,1 12 * * *', overlap: 'skip' });
    await world.addSchedule({ name: 'later', entry: '10-12 12 * * *' });
    await world.passTo('12:02:00');
    await world.passTo('12:30:00', { tick: false });
    await world.tick();
    expect(['Started', 'Skipped', 'Missed'].map((outcome) => total(`Fires${outcome}`))).toEqual([1, 1, 3]);
  });

  it('that keeps failing shows as failed messages and a dead letter, each with its ids', async () => {
    const { id, repo } = await world.addSchedule();
    await loseNoon(world);
    expect(['MessagesFailed', 'DeadLetters', 'FiresFailed'].map(total)).toEqual([10, 1, 1]);
    const ids = { repoId: repo.id, scheduleId: id, slot: '2027-01-04T12:00:00Z', messageId: expect.any(String) };
    expect(logged('message will be retried')).toMatchObject(ids);
    expect(logged('message dead-lettered')).toMatchObject(ids);
  });
});

describe('the log', () => {
  it("leaves out a dead letter's payload", async () => {
    const event = { json: '{"message":"private words"}' };
    await deadLetter(world, { kind: 'host-event', repoId: 7, digest: 'd', serverUrl: world.url, event });
    expect(logged('message dead-lettered')).toMatchObject({ kind: 'host-event', repoId: 7 });
    expect(JSON.stringify(world.logs)).not.toContain('private words');
  });

  it('names the route of each reply in the 500s', async () => {
    world.host.down = true;
    await expect(world.startRun()).rejects.toThrow('503');
    expect(logged('request met a passing fault')).toMatchObject({ method: 'POST', path: '/api/v1/runs/acme/app' });
    world.intercept = () => Promise.reject(new Error('broken'));
    const { body } = await world.api('GET', '/api/v1/repos');
    expect(logged('request failed').path).toBe('/api/v1/repos');
    expect(body.error).toContain(logged('request failed').requestId);
  });

  it.each([
    ['fires#4', '0000000000060000', { scheduleId: 4, slot: '1970-01-01T00:01:00Z' }],
    ['fires#4', '9000000000000000', { scheduleId: 4, slot: '9000000000000000' }],
    ['run#5', 'job#build.0', { runId: 5, job: 'build.0' }],
    ['run#5', 'run', { runId: 5 }],
    ['repo#6', 'repo', { repoId: 6 }],
  ])('reads the ids of a deadline of %s %s', (pk, sk, ids) => {
    expect(messageIds({ kind: 'deadline', pk, sk })).toEqual({ kind: 'deadline', ...ids });
  });
});

describe('on Lambda', () => {
  afterEach(() => {
    vi.restoreAllMocks();
    vi.unstubAllEnvs();
  });

  it('an invocation prints its request id, and its metrics in at most one line, also when it fails', async () => {
    for (const [name, value] of Object.entries(world.env)) vi.stubEnv(name, value);
    const printed = [];
    for (const stream of [process.stdout, process.stderr])
      vi.spyOn(stream, 'write').mockImplementation((line) => printed.push(JSON.parse(line)));
    const handler = onLambda((context) =>
      withLogging(context, async (values) => {
        context.log.info('at work');
        for (const value of values) context.metrics.add('Lateness', value);
        if (values.length > 0) throw new Error('broken');
      }),
    );
    await expect(handler([5, 8], { awsRequestId: 'first' })).rejects.toThrow('broken');
    await handler([], { awsRequestId: 'second' });

    const directive = {
      Namespace: METRIC_NAMESPACE,
      Dimensions: [[INSTALLATION_DIMENSION]],
      Metrics: [{ Name: 'Lateness', Unit: 'Milliseconds' }],
    };
    expect(printed).toMatchObject([
      { message: 'at work', requestId: 'first' },
      { _aws: { CloudWatchMetrics: [directive] }, [INSTALLATION_DIMENSION]: world.env.BELFRY_BUS, Lateness: [5, 8] },
      { message: 'invocation failed', requestId: 'first', level: 'ERROR', error: { message: 'broken' } },
      { message: 'at work', requestId: 'second' },
    ]);
  });
});
