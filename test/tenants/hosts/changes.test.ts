import { describe, expect, it } from 'vitest';
import { repoKey } from '../../../lib/platform/keys.ts';
import { useWorld } from '../../support/world.ts';
import { gitea } from './gitea-dialect.ts';
import { github } from './github-dialect.ts';
import { gitlab } from './gitlab-dialect.ts';
import { CI, REPO, useForge, workflow } from './support.ts';

const world = useWorld();
const TOPIC = { ref: 'refs/heads/topic' };
const nightly = (cron) => ({ [CI]: workflow({ schedule: [{ cron }] }) });
const schedules = () => world.ok('GET', '/api/v1/schedules/acme/app');

describe.each(Object.entries({ github, gitea, gitlab }))('%s', (name, dialect) => {
  const hub = useForge(world, dialect);

  it('an empty repo is no error, unless it had schedules; any other missing branch is one', async () => {
    const sync = async () => (await world.ok('POST', `${REPO}/sync`)).sync_error;
    expect(hub.added.sync_error).toBe('');
    hub.forge.push(hub.repo, { README: 'x' }, TOPIC);
    expect(await sync()).toContain('no branch "main"');
    await hub.push(nightly('0 1 * * *'));
    hub.repo.refs.clear();
    expect(await sync()).toContain('no branch "main"');
    expect(await schedules()).toHaveLength(1);
  });

  it('a delivery of any kind that shows a changed repo sets off a sync', async () => {
    const { forge, repo } = hub;
    await hub.push(nightly('0 1 * * *'));
    const deliveries = [
      () => hub.push({ a: '1' }, { ...TOPIC, message: '[skip ci]' }),
      () => hub.deliver(forge.openPull(repo, { a: '2' }, { fromFork: true })),
      () => hub.deliver({ kind: 'issue', repo }),
    ];
    for (const [index, deliver] of deliveries.entries()) {
      expect(await deliver()).toMatchObject({ status: 'ignored' });
      forge.push(repo, nightly(`${index} 2 * * *`), { ref: `refs/heads/trunk${index}` });
      repo.defaultBranch = `trunk${index}`;
      await deliver();
      expect(await schedules()).toMatchObject([{ entry: `${index} 2 * * *`, branch: `trunk${index}` }]);
    }
    repo.private = false;
    expect(await hub.deliver({ kind: 'issue', repo })).toEqual({ status: 'queued' });
    expect(await hub.deliver({ kind: 'issue', repo })).toMatchObject({ status: 'ignored' });
    forge.rename(repo, 'acme/web');
    await hub.deliver({ kind: 'issue', repo });
    expect(await world.ok('GET', '/api/v1/repos/acme/web')).toMatchObject({ id: hub.added.id });
  });

  it('a branch that was set by hand does not make every delivery look like a change', async () => {
    await hub.push({ a: '1' }, TOPIC);
    await world.ok('PATCH', REPO, { branch: 'topic' });
    expect(await hub.deliver({ kind: 'issue', repo: hub.repo })).toMatchObject({ status: 'ignored' });
  });

  it.skipIf(name === 'gitlab')('a push that shows the repo archived starts no run', async () => {
    await hub.push({ [CI]: workflow('push') }, { message: '[skip ci]' });
    hub.repo.archived = true;
    await hub.push({ a: '1' }, TOPIC);
    expect([(await world.ok('GET', REPO)).state, await world.runs()]).toEqual(['archived', []]);
  });

  it('a repo stored without details gets them at its next sync, and every kind of run sees them', async () => {
    const on = { schedule: [{ cron: '0 12 * * *' }], workflow_dispatch: null, repository_dispatch: null, push: null };
    const after = workflow({ workflow_run: { workflows: ['CI'], types: ['completed'] } }, 'After');
    await world.context.table.tryUpdate(repoKey(hub.added.id), { set: { details: undefined } });
    hub.repo.fork = true;
    await hub.push({ [CI]: workflow(on), '.github/workflows/after.yml': after });
    await world.startRun({ workflow: CI });
    await world.ok('POST', `${REPO}/dispatches`, { event_type: 'go' });
    await world.passTo('12:00:01');

    const runner = await world.runner();
    const events = {};
    for (let task; Object.keys(events).length < 5 && (task = await runner.fetch());) {
      events[task.context.event_name] = task.context.event;
      await runner.finish(task);
    }
    const repository = {
      id: 100,
      fork: true,
      private: true,
      owner: { login: 'acme' },
      html_url: `${hub.forge.url}/acme/app`,
    };
    const kinds = ['push', 'workflow_dispatch', 'repository_dispatch', 'schedule', 'workflow_run'];
    expect(events).toMatchObject(Object.fromEntries(kinds.map((kind) => [kind, { repository }])));
    const { id, html_url: link } = events.workflow_run.workflow_run;
    expect(link).toBe(`${world.url}/acme/app/runs/${id}`);
    expect(JSON.stringify(events)).not.toContain(hub.forge.token);
  });

  it('an equal body is a new event only where the host gives a key that a redelivery keeps', async () => {
    await hub.push({ [CI]: workflow({ push: { tags: ['v*'] } }) });
    const tagged = hub.forge.push(hub.repo, {}, { ref: 'refs/tags/v1' });
    const [first, second] = [hub.sign(tagged), hub.sign(tagged)];
    expect(second.body).toBe(first.body);
    for (const delivery of [first, second, first, second]) await hub.post(delivery);
    expect(await world.runs()).toHaveLength(name === 'gitlab' ? 2 : 1);
  });
});

describe('the label of a commit status', () => {
  const hub = useForge(world, gitea);

  it.each([
    ['C\u001b[2JI\u0007\u009b', 'C[2JI'],
    ['one\r\ntwo\tthree\u2028four', 'one two three four'],
    ['\u202eIC\u2066\u200b\u200f', 'IC'],
    ['\u0001', CI],
    ['Prüfung 👩‍💻', 'Prüfung 👩‍💻'],
  ])('shows the name %j as plain text', async (name, shown) => {
    const escaped = JSON.stringify(name).replace(
      /[^ -~]/gu,
      (char) => `\\U${char.codePointAt(0).toString(16).padStart(8, '0')}`,
    );
    await hub.push({ [CI]: `name: ${escaped}\non: push\njobs: {a: {runs-on: linux, steps: [{run: make}]}}` });
    expect(hub.forge.statuses).toMatchObject([{ label: `belfry / ${shown} (push)` }]);
  });

  it('is cut to 255 characters, and keeps its event', async () => {
    const path = `.github/workflows/${'x'.repeat(240)}.yml`;
    await hub.push({ [path]: 'on: push\njobs: {a: {runs-on: linux, steps: [{run: make}]}}' });
    expect(hub.forge.statuses).toMatchObject([{ label: `belfry / ${path.slice(0, 236)}... (push)` }]);
  });
});
