import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { fireKey } from '../../../lib/platform/keys.ts';
import { at, useWorld } from '../../support/world.ts';
import { addRun, endRun, PERSON } from '../../tenants/hosts/builds-routes.ts';
import { forgejo, gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { gitlab } from '../../tenants/hosts/gitlab-dialect.ts';
import { CI, useForge, workflow } from '../../tenants/hosts/support.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '1d' });
const NOON = '/api/v1/schedules/acme/app/noon';
const EACH_MINUTE = '0-2 12 * * *';
const outcomes = async (name) => (await world.fires(name)).map(({ outcome }) => outcome);

/** Jumps to a time, and makes one tick there. */
async function tickAt(time) {
  world.time = typeof time === 'string' ? at(time) : time;
  await world.tick();
  await world.settle();
}

function useHost(dialect, { namesNoRun = false } = {}) {
  const hub = useForge(world, dialect);
  return Object.assign(hub, {
    async schedule(fields) {
      hub.forge.namesNoRun = namesNoRun;
      if (hub.repo.refs.size === 0) hub.forge.push(hub.repo, { [CI]: workflow('workflow_dispatch') });
      return world.addSchedule({ target: 'host', workflow: CI, ...fields });
    },
    end: (index, status) => endRun(hub.forge, hub.forge.hostRuns[index], status),
    polls: () => hub.forge.requests.filter((request) => /^GET (?!.*\/jobs).*(runs|pipelines)/.test(request)).length,
    /** The host fails the next forward with a 502, and starts nothing. */
    loseForward() {
      hub.forge.intercept = ({ method }) => {
        if (method !== 'POST') return undefined;
        hub.forge.intercept = undefined;
        return new Response('Bad Gateway', { status: 502 });
      };
    },
    /** A build like the schedule's that no fire started. */
    addStray(actor) {
      hub.forge.builds.push({ workflow: dialect.api === 'gitea' ? 'ci.yml' : CI, branch: 'main' });
      addRun(hub.forge, hub.repo, actor);
    },
  });
}

describe.each([
  ['GitHub', github],
  ['Gitea 1.25', gitea, { namesNoRun: true }],
  ['Forgejo', forgejo],
  ['GitLab', gitlab],
])('a build on %s', (_, dialect, options) => {
  const hub = useHost(dialect, options);

  it('gets its result by webhook, or else by a poll', async () => {
    await hub.schedule({ entry: '0,1 12 * * *' });
    hub.forge.intercept = ({ method }) => void (method === 'POST' && (world.time += 1000));
    await world.passTo('12:00:21');
    const link = expect.stringMatching(/(runs|pipelines)\/1$/);
    expect(await world.fires()).toMatchObject([{ outcome: 'forwarded', late_ms: 1000, link, run_status: null }]);

    const polls = hub.polls();
    const failure = hub.end(0, 'failure');
    await hub.deliver(failure);
    await hub.deliver(failure);
    await world.passTo('12:00:59');
    expect(await world.fires()).toMatchObject([{ run_status: 'failure', duration_ms: 20_000 }]);
    expect(hub.polls()).toBe(polls);
    expect(world.published.filter(({ status }) => status)).toMatchObject([{ status: 'failure', link }]);

    await world.passTo('12:01:11');
    hub.end(1, 'success');
    await world.passTo('12:03:00');
    expect((await world.fires())[1]).toMatchObject({ run_status: 'success', duration_ms: 10_000 });
  });

  it("settles a forward without an answer, and takes no person's build for it", async () => {
    await hub.schedule({ entry: '0,1 12 * * *' });
    await world.passTo('11:59:59');
    hub.forge.fault = 'mute';
    await world.passTo('12:00:10');
    hub.forge.fault = undefined;
    hub.loseForward();
    await world.passTo('12:01:00');
    hub.addStray(PERSON);
    expect(await outcomes()).toEqual(['unknown', 'unknown']);

    hub.end(0, 'success');
    await world.passTo('12:03:00');
    await tickAt('12:12:00');
    expect(await world.fires()).toMatchObject([
      { outcome: 'forwarded', reason: '', late_ms: 0, run_status: 'success' },
      { outcome: 'failed', reason: expect.stringContaining('no build for it'), link: '' },
    ]);
    expect([hub.forge.builds.length, (await world.ok('GET', NOON)).run_count]).toEqual([2, 1]);
  });
});

describe('on a host whose dispatch names no run', () => {
  const hub = useHost(gitea, { namesNoRun: true });

  it('gives two fires of one second a build each, and neither an older one', async () => {
    await hub.schedule();
    await hub.schedule({ name: 'twin' });
    await world.passTo('11:59:50');
    hub.addStray();
    await world.passTo('12:00:10');
    const links = [...(await world.fires()), ...(await world.fires('twin'))].map(({ link }) => link.at(-1));
    expect(links.sort()).toEqual(['2', '3']);
  });

  it("leaves a fire unknown while another fire's build could be its own", async () => {
    await hub.schedule();
    await hub.schedule({ name: 'twin' });
    hub.loseForward();
    await world.passTo('12:00:10');
    await tickAt('12:12:00');
    expect([...(await outcomes()), ...(await outcomes('twin'))].sort()).toEqual(['forwarded', 'unknown']);
  });

  it('finds the build through its webhook, for an account that may not list builds', async () => {
    await hub.schedule();
    const refusal = () => Response.json({ message: 'user should be the owner of the repo' }, { status: 403 });
    hub.forge.intercept = ({ url }) => (url.includes('/runs?') ? refusal() : undefined);
    await world.passTo('12:00:10');
    await hub.deliver(hub.end(0, 'failure'));
    await world.passTo('12:01:00');
    expect(await world.fires()).toMatchObject([{ run_status: 'failure', link: expect.stringMatching(/runs\/1$/) }]);
  });

  it('refuses to save `replace`', async () => {
    await expect(hub.schedule({ overlap: 'replace' })).rejects.toThrow(/400 overlap: replace has to cancel/);
  });
});

describe('following', () => {
  const hub = useHost(github);

  it('backs off, and gives up on a build that never ends', async () => {
    await hub.schedule({ entry: '0 12 4 1 *' });
    await world.passTo('12:20:00');
    expect(hub.polls()).toBe(5);
    await tickAt(at('12:00') + 3 * DAY);
    await tickAt(world.time + 2 * HOUR);
    await tickAt(world.time + 2 * HOUR);
    expect(hub.polls()).toBe(6);
    expect(await world.fires()).toMatchObject([{ outcome: 'forwarded', reason: expect.stringContaining('after 3d') }]);
  });

  it('does not poll while webhooks arrive, and takes the result of a rerun', async () => {
    await hub.schedule();
    await world.passTo('12:00:10');
    await hub.deliver({ kind: 'build', repo: hub.repo, run: hub.forge.hostRuns[0] });
    await world.passTo('12:03:00');
    const failure = hub.sign(hub.end(0, 'failure'));
    await hub.post(failure);
    world.time += MINUTE;
    await hub.deliver(hub.end(0, 'success'));
    await hub.post(failure);
    expect([hub.polls(), (await world.fires())[0].run_status]).toEqual([0, 'success']);
  });

  it('does not give the build of `run schedule` to a fire in doubt', async () => {
    await hub.schedule();
    hub.loseForward();
    await world.passTo('12:00:05');
    await world.ok('POST', `${NOON}/run`, {});
    await tickAt('12:12:00');
    expect(await outcomes()).toEqual(['failed']);
  });

  it('leaves a fire unknown if a build near its time is not accounted for', async () => {
    await hub.schedule();
    hub.loseForward();
    await world.passTo('11:59:00');
    hub.addStray();
    await world.passTo('12:00:05');
    await tickAt('12:12:00');
    expect(await world.fires()).toMatchObject([{ outcome: 'unknown', reason: expect.stringContaining('not find') }]);
  });

  it('asks nothing about a fire that an earlier release forwarded', async () => {
    const { id } = await hub.schedule();
    await world.passTo('12:00:05');
    await world.context.table.tryUpdate(fireKey(id, at('12:00')), { remove: ['#sent', '#buildId', '#lateMs'] });
    await world.passTo('12:03:00');
    expect([hub.polls(), await world.fires()]).toMatchObject([0, [{ outcome: 'forwarded', late_ms: null }]]);
  });
});

describe('the controls of a forward', () => {
  const hub = useHost(github);

  it("ignore the operator's defaults, except to pause forwards that are refused", async () => {
    world.configure({ BELFRY_OVERLAP: 'skip', BELFRY_SKIP_UNCHANGED: 'true', BELFRY_PAUSE_AFTER_FAILURES: '1' });
    expect(await hub.schedule({ entry: '0-4 12 * * *' })).toMatchObject({ overlap: 'allow', skip_unchanged: false });
    await world.passTo('12:01:10');
    await hub.deliver(hub.end(0, 'success'));
    await hub.deliver(hub.end(1, 'failure'));
    await world.passTo('12:02:10');
    hub.forge.push(hub.repo, { [CI]: workflow('push') });
    await world.passTo('12:04:10');
    expect(await outcomes()).toEqual(['forwarded', 'forwarded', 'forwarded', 'failed']);
  });

  it('skip an overlap, and ask the host before they do', async () => {
    await hub.schedule({ entry: EACH_MINUTE, overlap: 'skip' });
    await world.passTo('12:01:50');
    hub.end(0, 'success');
    await world.passTo('12:02:10');
    expect(await outcomes()).toEqual(['forwarded', 'skipped', 'forwarded']);
    expect((await world.fires())[1].reason).toMatch(/the build of 2027-01-04T12:00.* had not ended/);
  });

  it('queue the newest slot, which the webhook wakes', async () => {
    await hub.schedule({ entry: EACH_MINUTE, overlap: 'queue' });
    await world.passTo('12:02:10');
    expect(await outcomes()).toEqual(['forwarded', 'skipped', 'waiting']);
    await hub.deliver(hub.end(0, 'success'));
    expect(await outcomes()).toEqual(['forwarded', 'skipped', 'forwarded']);
  });

  it('let the slots of a backfill take turns', async () => {
    await hub.schedule({ entry: '0-2 11 * * *', overlap: 'skip' });
    await world.ok('POST', `${NOON}/backfill`, { from: at('11:00') / 1000, to: at('11:02') / 1000 });
    await world.pass(5000);
    expect((await outcomes()).sort()).toEqual(['forwarded', 'waiting', 'waiting']);
  });

  it('skip an unchanged commit, once its build has succeeded', async () => {
    await hub.schedule({ entry: '0-3 12 * * *', skip_unchanged: true });
    await world.passTo('12:01:10');
    await hub.deliver(hub.end(1, 'success'));
    await world.passTo('12:02:10');
    hub.forge.push(hub.repo, { README: 'new' });
    await world.passTo('12:03:10');
    expect(await outcomes()).toEqual(['forwarded', 'forwarded', 'skipped', 'forwarded']);
  });

  it('pause after builds that fail in a row', async () => {
    await hub.schedule({ entry: '0-4 12 * * *', pause_after_failures: 2 });
    const active = [];
    for (const [index, status] of ['failure', 'success', 'failure', 'failure'].entries()) {
      await world.passTo(`12:0${index}:10`);
      await hub.deliver(hub.end(index, status));
      active.push((await world.ok('GET', NOON)).active);
    }
    expect(active).toEqual([true, true, true, false]);
  });
});

describe.each(Object.entries({ github, gitlab }))('`replace` on %s', (_, dialect) => {
  const hub = useHost(dialect);

  it('cancels the earlier build, and waits until it has stopped', async () => {
    await hub.schedule({ entry: EACH_MINUTE, overlap: 'replace' });
    await world.passTo('12:01:10');
    expect(await world.fires()).toMatchObject([{ run_status: 'cancelled' }, { outcome: 'forwarded' }]);
    hub.forge.cancelsSlowly = true;
    await world.passTo('12:02:10');
    expect([hub.forge.hostRuns[1].isCancelled, (await outcomes())[2]]).toEqual([true, 'waiting']);
    await hub.deliver(hub.end(1, 'cancelled'));
    expect((await outcomes())[2]).toBe('forwarded');
  });
});
