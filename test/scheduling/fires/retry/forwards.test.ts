import { describe, expect, it } from 'vitest';
import { MINUTE } from '../../../../lib/base/clock.ts';
import { WAVE } from '../../../../lib/tenants/hosts/budget/pace.ts';
import { at, useWorld } from '../../../support/world.ts';
import { endRun, rerun } from '../../../tenants/hosts/builds-routes.ts';
import { forgejo, gitea } from '../../../tenants/hosts/gitea-dialect.ts';
import { github } from '../../../tenants/hosts/github-dialect.ts';
import { gitlab } from '../../../tenants/hosts/gitlab-dialect.ts';
import { CI, REPO, useForge, workflow } from '../../../tenants/hosts/support.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '1d' });
const NOON = '/api/v1/schedules/acme/app/noon';
const fire = async () => (await world.fires())[0];
const isActive = async () => (await world.ok('GET', NOON)).active;
const ends = () => world.published.filter(({ status }) => status);
const isRerunCall = ({ url }) => /rerun-failed-jobs|retry$/.test(url);
const marks = ({ input }) => input.ExpressionAttributeValues?.[':set_rerunning'] !== undefined;

/** Makes one tick at each of these times, and none in between. */
async function tickAt(...times) {
  for (const time of times) {
    world.time = at(time);
    await world.tick();
    await world.settle();
  }
}

function useHost(dialect) {
  const hub = useForge(world, dialect);
  return Object.assign(hub, {
    run: () => hub.forge.hostRuns[0],
    calls: () => hub.forge.requests.filter((url) => isRerunCall({ url })).length,
    end: (status) => hub.deliver(endRun(hub.forge, hub.run(), status)),
    /** The build of 12:00 fails at 12:00:10. Returns that webhook. One counted failure pauses the schedule. */
    async fail(fields) {
      hub.forge.push(hub.repo, { [CI]: workflow('workflow_dispatch') });
      const controls = { retries: 1, retry_delay: '1m', pause_after_failures: 1, ...fields };
      await world.addSchedule({ target: 'host', workflow: CI, ...controls });
      await world.passTo('12:00:10');
      const webhook = hub.sign(endRun(hub.forge, hub.run(), 'failure'));
      await hub.post(webhook);
      return webhook;
    },
    answerOnce(answer) {
      hub.forge.intercept = (request) => {
        if (!isRerunCall(request)) return undefined;
        hub.forge.intercept = undefined;
        return answer();
      };
    },
  });
}

describe.each([
  ['GitHub', github],
  ['Gitea 1.26', gitea],
  ['GitLab', gitlab],
])('on %s', (_, dialect) => {
  const hub = useHost(dialect);

  it("reruns a failed build, and takes neither a poll nor a late webhook of the first attempt for the second's", async () => {
    const firstWebhook = await hub.fail({ retries: 2 });
    expect(await fire()).toMatchObject({ run_status: 'failure', attempt: 1, retry_at: at('12:01:10') / 1000 });
    hub.forge.rerunsSlowly = true;
    await world.passTo('12:01:09');
    expect(hub.calls()).toBe(0);
    await world.passTo('12:04:00');
    await hub.post(firstWebhook);
    expect(await fire()).toMatchObject({ run_status: null, attempt: 2, retry_at: 0 });

    endRun(hub.forge, hub.run(), 'success');
    await world.passTo('12:09:00');
    await hub.post(firstWebhook);
    expect(await fire()).toMatchObject({ run_status: 'success', attempt: 2, flaky: true });
    expect([hub.forge.builds.length, hub.calls(), await isActive()]).toEqual([1, 1, true]);
    expect(ends()).toMatchObject([
      { attempt: 1, retry_at: expect.any(Number) },
      { flaky: true, retry_at: null },
    ]);
  });

  it('does not repeat a call whose answer is lost, and counts the last attempt', async () => {
    await hub.fail();
    hub.answerOnce(() => void (hub.forge.fault = 'mute'));
    await world.passTo('12:01:40');
    hub.forge.fault = undefined;
    await tickAt('12:05:00', '12:15:00');
    expect([await fire(), await isActive()]).toMatchObject([{ run_status: null, attempt: 2 }, true]);
    await hub.end('failure');
    await world.pass(3 * MINUTE);
    expect(await fire()).toMatchObject({ run_status: 'failure', attempt: 2, retry_at: 0, retry_dropped: '' });
    expect([hub.calls(), await isActive()]).toEqual([1, false]);
  });
});

describe('a retry of a forward', () => {
  const hub = useHost(github);

  async function expectDropped(reason, calls) {
    const dropped = { attempt: 1, retry_dropped: expect.stringContaining(reason) };
    expect(await fire()).toMatchObject({ ...dropped, run_status: 'failure', retry_at: 0, duration_ms: 10_000 });
    expect(ends()[1]).toMatchObject({ ...dropped, retry_at: null, key: `${ends()[0].key}/final` });
    expect([hub.calls(), await isActive()]).toEqual([calls, false]);
  }

  it('is dropped once the host shows that an unanswered call started nothing', async () => {
    await hub.fail();
    hub.answerOnce(() => new Response('Bad Gateway', { status: 502 }));
    await tickAt('12:01:30', '12:05:00');
    expect(await isActive()).toBe(true);
    await tickAt('12:12:00', '12:30:00');
    await expectDropped('no new attempt', 1);
  });

  it('makes no call after a crash that may have come after one', async () => {
    await hub.fail();
    world.crashOnce(marks, 'after');
    await tickAt('12:01:30', '12:05:00', '12:12:00');
    await expectDropped('no new attempt', 0);
  });

  const storesDrop = ({ input }) => input.ExpressionAttributeValues?.[':set_retryDropped'] !== undefined;

  it('stays dropped if a crash follows the count of its failure, and the schedule is resumed', async () => {
    await hub.fail({ pause_after_failures: 0 });
    await world.ok('PATCH', NOON, { active: false });
    world.crashOnce(storesDrop, 'before');
    await tickAt('12:01:30');
    await world.ok('PATCH', NOON, { active: true });
    await tickAt('12:05:00', '12:12:00');
    expect([hub.calls(), (await fire()).retry_dropped]).toEqual([0, 'the schedule was paused']);
  });

  it('is not planned after a crash that followed the count of a failure during a pause', async () => {
    hub.forge.push(hub.repo, { [CI]: workflow('workflow_dispatch') });
    await world.addSchedule({ target: 'host', workflow: CI, retries: 1 });
    await world.passTo('12:00:10');
    await world.ok('PATCH', NOON, { active: false });
    world.crashOnce(storesDrop, 'before');
    await hub.end('failure');
    await world.ok('PATCH', NOON, { active: true });
    await tickAt('12:05:00', '12:12:00');
    expect([hub.calls(), (await fire()).retry_dropped]).toEqual([0, 'the schedule was paused']);
  });

  it('is made after a crash that came before it', async () => {
    await hub.fail();
    world.crashOnce(marks, 'before');
    await tickAt('12:01:30', '12:02:30', '12:05:00');
    expect([hub.calls(), hub.run().attempt]).toEqual([1, 2]);
  });

  it('is made once when every message comes twice', async () => {
    const add = world.queues.add.bind(world.queues);
    world.queues.add = (...message) => [add(...message), add(...message)];
    await hub.fail({ retries: 3 });
    await world.passTo('12:04:00');
    expect(hub.calls()).toBe(1);
  });

  it('is dropped if the host refuses it', async () => {
    await hub.fail();
    hub.answerOnce(() => Response.json({ message: 'This workflow run cannot be retried' }, { status: 403 }));
    await tickAt('12:01:30', '12:05:00');
    await expectDropped('cannot be retried', 1);
  });

  it('is dropped by a pause', async () => {
    await hub.fail();
    await world.ok('PATCH', NOON, { active: false });
    await tickAt('12:01:30');
    await expectDropped('paused', 0);
  });

  it('waits out a rate limit', async () => {
    await hub.fail();
    hub.answerOnce(() => github.rateLimited(hub.forge));
    await tickAt('12:01:30');
    expect(await fire()).toMatchObject({ run_status: 'failure', attempt: 1, retry_at: at('12:01:10') / 1000 });
    await tickAt('12:02:30');
    expect([hub.calls(), hub.run().attempt]).toEqual([2, 2]);
  });

  it.each([
    ['is still running', () => rerun(hub.run()), { run_status: null }],
    ['has passed', () => endRun(hub.forge, hub.run(), 'success'), { run_status: 'success', flaky: true }],
  ])("gives way to a person's rerun that %s", async (_, act, shown) => {
    await hub.fail();
    world.time += 20_000;
    act();
    await tickAt('12:01:30', '12:03:00');
    expect([await fire(), hub.calls()]).toMatchObject([{ ...shown, attempt: 2 }, 0]);
  });

  it('leaves the failure standing if it is cancelled', async () => {
    await hub.fail({ retries: 2 });
    await tickAt('12:01:30');
    await hub.end('cancelled');
    await tickAt('12:05:00');
    expect([hub.calls(), await isActive()]).toEqual([1, false]);
  });

  it('yields to a newer slot while it is pending', async () => {
    await hub.fail({ entry: '0,1 12 * * *', overlap: 'skip' });
    await world.passTo('12:02:00');
    await expectDropped('a newer slot', 0);
    expect(hub.forge.builds).toHaveLength(2);
  });

  it('keeps the next slot from overlapping it, even while the host still shows the first attempt', async () => {
    await hub.fail({ entry: '0,2 12 * * *', overlap: 'skip' });
    hub.forge.rerunsSlowly = true;
    await world.passTo('12:02:10');
    expect(await world.fires()).toMatchObject([{ attempt: 2 }, { outcome: 'skipped' }]);
  });

  it('does not start beside a slot that takes its turn in the same moment', async () => {
    await hub.fail({ entry: '0,2 12 * * *', overlap: 'skip' });
    world.intercept = async (call, proceed) => {
      if (!marks(call)) return proceed();
      world.intercept = (_, next) => next();
      world.time = at('12:02:00');
      await world.deliver('worker', world.queues.receive('builds', 10));
      return proceed();
    };
    await world.passTo('12:04:00');
    await expectDropped('a newer slot', 0);
  });
});

describe('many retries on one credential', () => {
  const hub = useHost(github);

  // More than the first wave of turns and the few calls that need none.
  const HERD = WAVE + 8;

  it('take turns, and are each made once', async () => {
    hub.forge.push(hub.repo, { [CI]: workflow('workflow_dispatch') });
    for (let index = 0; index < HERD; index++) {
      await world.addSchedule({ name: `s${index}`, target: 'host', workflow: CI, retries: 1, retry_delay: '5m' });
    }
    await world.passTo('12:00:10');
    for (const run of hub.forge.hostRuns) await hub.deliver(endRun(hub.forge, run, 'failure'));
    await tickAt('12:05:00');
    const times = new Set();
    hub.forge.intercept = (request) => void (isRerunCall(request) && times.add(world.time));
    await world.passTo('12:07:00');
    expect(hub.forge.hostRuns.map(({ rerunCalls }) => rerunCalls)).toEqual(Array(HERD).fill(1));
    // Those that found the second wave's turns waiting were left to the next sweep.
    expect([...times].slice(0, 2)).toEqual([at('12:05:30'), at('12:05:32')]);
  });
});

describe.each([
  ['Gitea 1.25', gitea],
  ['Forgejo', forgejo],
])('on %s, which has no rerun call', (_, dialect) => {
  const hub = useHost(dialect);
  const refusal = /retries: .*has no call for that/;

  it('saving says so, in the API and for the schedules file', async () => {
    hub.forge.namesNoRun = true;
    const schedules = `schedules:\n  filed:\n    entry: '0 3 * * *'\n    workflow: ${CI}\n    target: host\n    retries: 1\n`;
    await hub.push({ [CI]: workflow('workflow_dispatch'), '.belfry/schedules.yml': schedules });
    expect(JSON.stringify(await world.ok('GET', REPO))).toMatch(refusal);

    await expect(world.addSchedule({ target: 'host', workflow: CI, retries: 1 })).rejects.toThrow(refusal);
    await world.addSchedule({ workflow: CI, retries: 1 });
    await expect(world.ok('PATCH', NOON, { target: 'host' })).rejects.toThrow(refusal);
    await world.ok('PATCH', NOON, { target: 'host', retries: 0 });
    await expect(world.ok('PATCH', NOON, { retries: 2 })).rejects.toThrow(refusal);
  });
});
