import { beforeAll, describe, expect, test } from 'vitest';
import { useInstallation } from './installation.ts';
import { eventually, jsonClient } from './processes.ts';

const installation = useInstallation();
const { createRepo, addRepo } = installation;
let gitea, belfry;
beforeAll(() => {
  ({ gitea, belfry } = installation);
});

const workflow = (on, script = 'true') => `
on: ${on}
jobs:
  build:
    runs-on: linux
    steps:
      - run: ${script}
`;
const nightly = (cron) => ({ '.belfry/workflows/nightly.yml': workflow(`{schedule: [{cron: '${cron}'}]}`) });
const schedules = (repo) => belfry.api('GET', `/schedules/${repo}`);
const entries = async (repo) => (await schedules(repo)).map(({ entry }) => entry);

// Each test has a repo of its own, so they can wait for their slots and webhooks side by side.
describe.concurrent('with a real Gitea', () => {
  test('a declared schedule builds the head of the default branch at its slot', async () => {
    const repo = await createRepo('acme/clock');
    const commit = await repo.push({
      '.belfry/workflows/often.yml': workflow("{schedule: [{cron: '* * * * *'}]}", 'cat greeting'),
      greeting: 'from the archive\n',
    });
    await addRepo('acme/clock');
    const run = await belfry.runMatching('acme/clock', { event: 'schedule' });
    expect(run).toMatchObject({ status: 'success', commit });
    expect(run.jobs.build.log).toContain('from the archive');
  });

  test("a slot is forwarded to Gitea's own Actions, and a refusal is recorded", async () => {
    const repo = await createRepo('acme/forwarded');
    const file = '.gitea/workflows/nightly.yml';
    const commit = await repo.push({ [file]: workflow('{workflow_dispatch: {inputs: {channel: {type: string}}}}') });
    await addRepo('acme/forwarded', '--run-workflows', 'false');
    const schedule = ['add', 'schedule', '--repo', 'acme/forwarded', '--entry', '* * * * *', '--target', 'host'];
    await belfry.cli(...schedule, '--name', 'good', '--workflow', file, '--input', 'channel=nightly');
    await belfry.cli(...schedule, '--name', 'bad', '--workflow', '.gitea/workflows/missing.yml');

    const firstFire = async (name) => (await belfry.api('GET', `/schedules/acme/forwarded/${name}/fires`)).at(-1);
    await eventually(async () => expect(await firstFire('good')).toMatchObject({ outcome: 'forwarded' }));
    await eventually(async () => expect(await firstFire('bad')).toMatchObject({ outcome: 'failed' }));
    expect((await firstFire('bad')).reason).toContain('missing.yml');
    const { workflow_runs } = await gitea.api('GET', '/repos/acme/forwarded/actions/runs');
    expect(workflow_runs).toContainEqual(expect.objectContaining({ event: 'workflow_dispatch', head_sha: commit }));
    expect(await belfry.api('GET', '/runs/acme/forwarded')).toEqual([]);
  });

  test('a new, empty repo has no error, and its pushes register, retime and remove a schedule', async () => {
    const repo = await createRepo('acme/new');
    expect(await addRepo('acme/new')).toMatchObject({ state: 'ok', sync_error: '' });

    await repo.push(nightly('30 2 * * *'));
    await eventually(async () => expect(await entries('acme/new')).toEqual(['30 2 * * *']));
    const [{ id }] = await schedules('acme/new');
    await repo.push(nightly('45 3 * * *'));
    await eventually(async () => expect(await schedules('acme/new')).toMatchObject([{ id, entry: '45 3 * * *' }]));
    await repo.push({ '.belfry/workflows/nightly.yml': workflow('workflow_dispatch') });
    await eventually(async () => expect(await entries('acme/new')).toEqual([]));
  });

  test("a sync during a push's own waits its turn, and answers with the pushed state", async () => {
    const repo = await createRepo('acme/busy');
    await repo.push(nightly('0 1 * * *'));
    await addRepo('acme/busy');
    for (const cron of ['0 2 * * *', '0 3 * * *']) {
      await repo.push(nightly(cron));
      // These overlap each other too, however early or late the webhook comes.
      const syncs = [1, 2, 3].map(async () => {
        expect(await belfry.api('POST', '/repos/acme/busy/sync')).toMatchObject({ sync_error: '' });
        expect(await entries('acme/busy')).toEqual([cron]);
      });
      await Promise.all(syncs);
    }
  });

  test('pushes and pull requests are built, under their paths filters, and get commit statuses', async () => {
    const repo = await createRepo('acme/app');
    await repo.push({
      '.belfry/workflows/ci.yml': `name: CI${workflow('{push: {branches: [main]}, pull_request: {}}', 'grep good state')}`,
      '.belfry/workflows/docs.yml': `name: Docs${workflow("{push: {paths: ['docs/**']}}")}`,
      state: 'new\n',
    });
    await addRepo('acme/app');
    const expectStatuses = (commit, expected) =>
      eventually(async () => {
        const { statuses } = await gitea.api('GET', `/repos/acme/app/commits/${commit}/status`);
        expect(Object.fromEntries(statuses.map(({ context, status }) => [context, status]))).toEqual(expected);
        return statuses;
      });

    const pushed = await repo.push({ state: 'good\n' });
    const run = await belfry.runMatching('acme/app', { event: 'push', commit: pushed });
    const [status] = await expectStatuses(pushed, { 'belfry / CI (push)': 'success' });
    expect(status).toMatchObject({ target_url: `${belfry.url}/acme/app/runs/${run.id}`, creator: { login: 'bot' } });

    const proposed = await repo.push({ state: 'bad\n' }, 'topic');
    await eventually(() => gitea.api('POST', '/repos/acme/app/pulls', { title: 'Topic', head: 'topic', base: 'main' }));
    await expectStatuses(proposed, { 'belfry / CI (pull_request)': 'failure' });
    const fixed = await repo.push({ state: 'good again\n', 'docs/state.md': 'Good.\n' }, 'topic');
    await expectStatuses(fixed, { 'belfry / CI (pull_request)': 'success', 'belfry / Docs (push)': 'success' });
  });

  test("users sign in with their own tokens, and get roles from Gitea's", async () => {
    await (await createRepo('acme/shared')).push({ 'README.md': 'Shared\n' });
    await addRepo('acme/shared');
    await belfry.cli('update', 'host', '--name', 'forge', '--sign-in', 'true');
    const exchange = (token) => fetch(`${belfry.url}/authenticate/token`, { method: 'POST', headers: { token } });
    const signIn = async (user, permission) => {
      const personal = await gitea.addUser(user, ['read:user', 'read:repository']);
      await gitea.api('PUT', `/repos/acme/shared/collaborators/${user}`, { permission });
      return jsonClient(`${belfry.url}/api/v1`, `Bearer ${(await (await exchange(personal)).json()).token}`);
    };

    const [maintainer, reader] = [await signIn('maintainer', 'admin'), await signIn('reader', 'read')];
    expect(await maintainer('GET', '/repos')).toMatchObject([{ full_name: 'acme/shared', role: 'admin' }]);
    expect(await reader('GET', '/repos')).toMatchObject([{ full_name: 'acme/shared', role: 'viewer' }]);
    await expect(reader('POST', '/repos/acme/shared/sync')).rejects.toThrow('answered 403');
    expect((await exchange('0'.repeat(40))).status).toBe(401);
  });

  test('a sync notices that a repo is archived, and a webhook that it is deleted', async () => {
    await (await createRepo('acme/old')).push(nightly('0 4 * * *'));
    await addRepo('acme/old');
    await gitea.api('PATCH', '/repos/acme/old', { archived: true });
    expect(await belfry.api('POST', '/repos/acme/old/sync')).toMatchObject({ state: 'archived' });
    await gitea.api('DELETE', '/repos/acme/old');
    await eventually(async () => expect(await belfry.api('GET', '/repos/acme/old')).toMatchObject({ state: 'gone' }));
    expect(await entries('acme/old')).toEqual(['0 4 * * *']);
  });
});
