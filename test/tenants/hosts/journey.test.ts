import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { file, job } from '../../execution/runs/support.ts';
import { at, useWorld } from '../../support/world.ts';
import { Forge } from './forge.ts';
import { forgejo, gitea } from './gitea-dialect.ts';
import { github, githubApp } from './github-dialect.ts';
import { gitlab } from './gitlab-dialect.ts';

const world = useWorld();
const REPO = '/api/v1/repos/acme/app';
const CI = '.github/workflows/ci.yml';
const workflow = (on, fields) => file({ a: job(fields) }, { name: 'CI', on });
const scheduled = (cron) => workflow({ schedule: [{ cron }], workflow_dispatch: { inputs: { channel: {} } } });
const schedules = (repo = 'acme/app') => world.ok('GET', `/api/v1/schedules/${repo}`);

describe.each(Object.entries({ github, githubApp, gitea, forgejo, gitlab }))('%s', (_, dialect) => {
  let forge, repo, secret;
  const post = async (delivery) => {
    const reply = await world.fetch(`${world.url}/webhooks/forge`, { method: 'POST', ...delivery });
    return { code: reply.status, ...(await reply.json()) };
  };
  const deliver = async (event) => {
    const delivery = dialect.deliver(forge, event, secret);
    const receipt = delivery && (await post(delivery));
    await world.settle();
    return receipt;
  };
  const reconcile = async () => {
    world.time += 15 * MINUTE;
    await world.tick();
    await world.settle();
  };

  beforeEach(async () => {
    forge = await new Forge(dialect, world.clock).start();
    repo = forge.create('acme/app');
    ({ webhook_secret: secret } = await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...dialect.config(forge) }));
    await world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'app', host: 'forge' });
  });
  afterEach(async () => {
    await forge.stop();
    const queued = world.calls.filter(({ service }) => service !== 'secretsManager');
    expect(JSON.stringify([queued, world.logs])).not.toMatch(new RegExp(`${forge.token}|${secret}`));
  });

  it('goes from an empty repo and a signed push to a schedule, a run and a forwarded build', async () => {
    const push = forge.push(repo, { [CI]: scheduled('0,1 12 * * *') }, { message: 'Add a nightly [ci skip]' });
    expect(await post(dialect.deliver(forge, push, 'x'.repeat(40)))).toMatchObject({ code: 401 });
    expect(await deliver(push)).toEqual({ code: 202, status: 'queued' });
    await world.addSchedule({ entry: '2 12 * * *', target: 'host', workflow: CI, inputs: { channel: 'beta' } });

    await world.passTo('12:00:30');
    expect(await world.runs()).toMatchObject([{ event: 'schedule', commit: push.after, status: 'queued' }]);
    forge.requests.length = 0;
    const runner = await world.runner();
    await runner.finish(await runner.fetch());
    await world.passTo('12:01:30');
    expect([(await world.runs()).length, forge.requests.length]).toEqual([2, 1]);

    await world.passTo('12:02:30');
    expect(forge.builds).toMatchObject([{ branch: 'main', inputs: { channel: 'beta' } }]);
    expect(await world.fires()).toMatchObject([{ outcome: 'forwarded' }]);
  });

  it('records as missed the slots between a merge of the schedules file and its late webhook', async () => {
    await deliver(forge.push(repo, { [CI]: workflow({ workflow_dispatch: {} }) }));
    const schedules = { often: { entry: '* * * * *', workflow: CI, target: 'host' } };
    world.time = at('12:00:30');
    forge.push(repo, { '.belfry/schedules.yml': JSON.stringify({ schedules }) });
    world.time = at('12:01:30');
    const later = forge.push(repo, { 'README.md': 'later' });
    world.time = at('12:02:10');
    await deliver(later);
    expect(await world.fires('often')).toMatchObject([
      { outcome: 'missed', count: 2, scheduled_for: at('12:01') / 1000 },
    ]);
  });

  it('ends at the real head whatever the order, and repairs a lost webhook', async () => {
    const pushes = ['0 1 * * *', '0 2 * * *'].map((cron) => forge.push(repo, { [CI]: scheduled(cron) }));
    for (const push of pushes.reverse()) await deliver(push);
    expect(await schedules()).toMatchObject([{ entry: '0 2 * * *' }]);
    forge.push(repo, { [CI]: scheduled('0 3 * * *') });
    await reconcile();
    expect(await schedules()).toMatchObject([{ id: 1, entry: '0 3 * * *' }]);
  });

  it('runs a push once, by its filters, and reports to the commit', async () => {
    await deliver(
      forge.push(
        repo,
        { [CI]: workflow({ push: { branches: ['main'], paths: ['src/**'] } }) },
        { message: '[skip ci]' },
      ),
    );
    await deliver(forge.push(repo, { README: 'x' }));
    await deliver(forge.push(repo, { 'src/a': 'x' }, { ref: 'refs/heads/topic' }));
    const push = forge.push(repo, { 'src/a': 'y' });
    const delivery = dialect.deliver(forge, push, secret);
    await Promise.all([post(delivery), post(delivery)]);
    await world.pass(5000);
    await post(delivery);
    const runner = await world.runner();
    await runner.finish(await runner.fetch());
    expect(await world.runs()).toMatchObject([{ event: 'push', commit: push.after, status: 'success' }]);
    expect(forge.statuses[0].state).toMatch(/pending|running/);
    expect(forge.statuses.at(-1)).toMatchObject({ commit: push.after, label: 'belfry / CI (push)', state: 'success' });
  });

  it("runs a fork's pull request only on request, and without secrets", async () => {
    await deliver(forge.push(repo, { [CI]: workflow('pull_request', { env: { K: '${{ secrets.KEY }}' } }) }));
    await world.ok('PUT', '/api/v1/secrets/acme/app/KEY', { value: 'hunter2' });
    const runner = await world.runner();
    await deliver(forge.openPull(repo, { a: '1' }));
    expect(await runner.fetch()).toMatchObject({
      secrets: { KEY: 'hunter2' },
      context: { base_ref: 'main', head_ref: 'topic' },
    });

    const fork = forge.openPull(repo, { a: '2' }, { fromFork: true });
    expect(await deliver(fork)).toMatchObject({ code: 200, reason: expect.stringContaining('fork') });
    await world.ok('PATCH', REPO, { fork_pull_requests: true });
    await deliver(fork);
    const task = await runner.fetch();
    expect([task.context.sha, task.secrets.KEY]).toEqual([fork.pull.head, undefined]);
  });

  it.each(['down', 'rate-limited', 'refusing', 'hidden'])('keeps its schedules while the host is %s', async (fault) => {
    await deliver(forge.push(repo, { [CI]: scheduled('0 1 * * *') }));
    const push = forge.push(repo, { [CI]: scheduled('0 2 * * *') });
    [forge.fault, repo.hidden] = [fault, fault === 'hidden'];
    await deliver(push);
    expect(await schedules()).toMatchObject([{ entry: '0 1 * * *', repo: { sync_error: expect.stringMatching(/./) } }]);
    [forge.fault, repo.hidden] = [undefined, false];
    await reconcile();
    expect(await schedules()).toMatchObject([{ entry: '0 2 * * *', repo: { sync_error: '', state: 'ok' } }]);
  });

  it('follows a rename, a new default branch and archiving', async () => {
    await deliver(forge.push(repo, { [CI]: scheduled('20 12 * * *') }));
    forge.push(repo, { [CI]: scheduled('21 12 * * *') }, { ref: 'refs/heads/trunk' });
    Object.assign(repo, { defaultBranch: 'trunk', archived: true });
    await deliver(forge.rename(repo, 'acme/service'));
    await reconcile();
    const [schedule] = await schedules('acme/service');
    expect(schedule).toMatchObject({ id: 1, entry: '21 12 * * *', branch: 'trunk' });
    await world.passTo('12:22:00');
    expect(await world.fires(schedule.name, 'acme/service')).toMatchObject([{ reason: 'the repo is archived' }]);
  });

  describe('a forward', () => {
    beforeEach(async () => {
      await deliver(forge.push(repo, { [CI]: workflow('workflow_dispatch') }));
      await world.addSchedule({ target: 'host', workflow: CI });
    });

    it('is skipped when the repo is gone', async () => {
      repo.hidden = true;
      await world.passTo('12:00:10');
      expect(await world.fires()).toMatchObject([{ outcome: 'skipped', reason: expect.stringContaining('gone') }]);
    });

    it('is tried again after a rate limit', async () => {
      forge.fault = 'rate-limited';
      await world.passTo('12:00:10');
      forge.fault = undefined;
      await world.passTo('12:03:00');
      expect([forge.builds.length, (await world.fires())[0].outcome]).toEqual([1, 'forwarded']);
    });

    it.each([
      ['the host does not answer', 'unknown', () => (forge.fault = 'mute')],
      ['the worker dies after the call', 'forwarded', () => world.crashOnce(() => forge.builds.length > 0)],
    ])('is not sent again if %s', async (_, outcome, cause) => {
      cause();
      await world.passTo('12:05:00');
      expect([forge.builds.length, (await world.fires())[0].outcome]).toEqual([1, outcome]);
    });

    it('is not put in doubt by a worker that dies once it has counted the build', async () => {
      const trap = world.crashOnce(({ input }) => input.UpdateExpression?.includes('#runCount'), 'after');
      await world.passTo('12:05:00');
      expect([trap.sprung, forge.builds.length, (await world.fires())[0].outcome]).toEqual([true, 1, 'forwarded']);
    });
  });
});
