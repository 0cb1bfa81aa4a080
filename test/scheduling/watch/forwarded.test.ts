import { describe, expect, it } from 'vitest';
import { useWorld } from '../../support/world.ts';
import { endRun } from '../../tenants/hosts/builds-routes.ts';
import { forgejo, gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { gitlab } from '../../tenants/hosts/gitlab-dialect.ts';
import { CI, useForge, workflow } from '../../tenants/hosts/support.ts';
import { watching } from './support.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '1d' });
const { raised, kinds, tickAt } = watching(world);

function useHost(dialect) {
  const hub = useForge(world, dialect);
  return Object.assign(hub, {
    schedule(fields) {
      hub.forge.push(hub.repo, { [CI]: workflow('workflow_dispatch') });
      return world.addSchedule({ target: 'host', workflow: CI, entry: '0-2 12 * * *', ...fields });
    },
    /** Lets the slot of this minute come, and ends its build. */
    async build(minute, status) {
      await world.passTo(`${minute}:05`);
      await hub.deliver(endRun(hub.forge, hub.forge.hostRuns.at(-1), status));
      await world.settle();
    },
    answer(matches, status) {
      hub.forge.intercept = (request) => (matches(request) ? Response.json({ message: 'No' }, { status }) : undefined);
    },
  });
}

const isForward = ({ method }) => method === 'POST';

describe.each([
  ['GitHub', github, 'unit'],
  ['Gitea', gitea, 'unit'],
  ['Forgejo', forgejo, undefined],
  ['GitLab', gitlab, 'unit'],
])('on %s', (_, dialect, job) => {
  const hub = useHost(dialect);

  it("a failed build and the recovery are told once, with the host's link", async () => {
    await hub.schedule();
    await hub.build('12:00', 'failure');
    await hub.build('12:01', 'failure');
    await hub.build('12:02', 'success');
    const links = (await world.fires()).map(({ link }) => link);
    expect((await raised()).map((alert) => [alert.kind, alert.job, alert.link])).toEqual([
      ['failing', job, links[0]],
      ['recovered', undefined, links[2]],
    ]);
    expect(hub.forge.requests.filter((request) => request.includes('/jobs'))).toHaveLength(job ? 1 : 0);
  });
});

describe('a forwarded schedule', () => {
  const hub = useHost(github);

  it('is told of without a job if the host does not list them', async () => {
    await hub.schedule();
    hub.answer(({ url }) => url.includes('/jobs'), 502);
    await hub.build('12:00', 'failure');
    expect((await raised()).map(({ kind, job }) => [kind, job])).toEqual([['failing', undefined]]);
  });

  it('fails when the host refuses a forward, and recovers only when a build has succeeded', async () => {
    await hub.schedule();
    hub.answer(isForward, 422);
    await world.passTo('12:00:05');
    hub.forge.intercept = undefined;
    await hub.build('12:01', 'cancelled');
    expect(await raised()).toMatchObject([{ kind: 'failing', reason: (await world.fires())[0].reason }]);
    await hub.build('12:02', 'success');
    expect(await kinds()).toEqual(['failing', 'recovered']);
  });

  it('recovers from a refusal by an accepted forward, on a host that shows no results', async () => {
    await hub.schedule({ entry: '0,1 12 * * *' });
    hub.answer(isForward, 422);
    await world.passTo('12:00:05');
    hub.answer(({ url }) => url.includes('/actions/runs/'), 404);
    await world.passTo('12:01:05');
    await tickAt('12:12');
    expect(await kinds()).toEqual(['failing', 'recovered']);
  });

  it('does not fail by a lost answer, if the build is then found', async () => {
    await hub.schedule({ entry: '0 12 * * *' });
    hub.forge.fault = 'mute';
    await world.passTo('12:00:05');
    hub.forge.fault = undefined;
    expect(await world.fires()).toMatchObject([{ outcome: 'unknown' }]);
    await tickAt('12:12');
    expect(await world.fires()).toMatchObject([{ outcome: 'forwarded' }]);
    expect(await kinds()).toEqual([]);
  });

  it.for([
    ['the host has no build', () => false, 404, 'failed', /the host had no build for it/],
    ['the host lists no builds', ({ url }) => url.includes('/runs?'), 404, 'unknown', /could not find the build/],
    ['the host stays down', () => true, 502, 'unknown', /may have started on the host.*502/],
  ])('fails by a lost answer after ten minutes, if %s', async ([, matches, status, outcome, reason]) => {
    await hub.schedule({ entry: '0 12 * * *' });
    hub.answer(isForward, 502);
    await world.passTo('12:00:05');
    hub.answer(matches, status);
    await tickAt('12:05');
    expect(await kinds()).toEqual([]);
    await tickAt('12:12');
    expect(await world.fires()).toMatchObject([{ outcome }]);
    expect(await raised()).toMatchObject([{ kind: 'failing', reason: expect.stringMatching(reason) }]);
  });

  it('is silent while its build hangs on the host', async () => {
    await hub.schedule({ entry: '0 12 * * *', expect_success_within: '30m' });
    await world.passTo('12:00:05');
    await tickAt('12:30');
    const [{ link }] = await world.fires();
    expect(await raised()).toMatchObject([
      { kind: 'silent', link, reason: expect.stringMatching(/has not ended on the host$/) },
    ]);
    await hub.deliver(endRun(hub.forge, hub.forge.hostRuns[0], 'success'));
    await world.settle();
    expect(await kinds()).toEqual(['silent', 'recovered']);
  });
});
