import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { MINUTE, SECOND, systemClock } from '../../../lib/base/clock.ts';
import { useServers } from './installation.ts';
import { eventually } from './processes.ts';
import { startGiteasRunner } from './stock-runner.ts';

const servers = useServers();

const PATH = '.gitea/workflows/nightly.yml';
/** It succeeds only if it takes itself for a scheduled run, and does not get the input's default. */
const NIGHTLY = `# Keep this comment.
on:
  schedule:
    - cron: '* * * * *'
  workflow_dispatch:
    inputs:
      channel:
        default: by-hand
jobs:
  build:
    runs-on: linux
    steps:
      - if: github.event_name != 'schedule'
        run: exit 1
      - run: test -z "\${{ github.event.inputs.channel }}"
`;

const nextMinute = () => Math.ceil(Date.now() / MINUTE) * MINUTE;

test(
  'an org goes from its own cron to punctual builds with lateness, connect and adopt',
  { timeout: 300_000 },
  async () => {
    const { gitea, belfry, dir } = servers;
    const hasRunner = inject('stockRunner') !== '';
    const runsOf = async (event) =>
      (await gitea.api('GET', `/repos/acme/app/actions/runs?event=${event}`)).workflow_runs;
    const creationOf = async ({ id }) =>
      Date.parse((await gitea.api('GET', `/repos/acme/app/actions/runs/${id}/jobs`)).jobs[0].created_at);

    async function flagsFor(user, scopes, team) {
      const file = join(dir, `${user}.txt`);
      writeFileSync(file, `${await gitea.addUser(user, scopes)}\n`);
      await gitea.api('PUT', `/teams/${team.id}/members/${user}`);
      return ['--org', 'acme', '--url', gitea.url, '--token-file', file];
    }

    await (await gitea.createRepo('acme/app')).push({ [PATH]: NIGHTLY });
    await (await gitea.createRepo('acme/docs')).push({ README: 'Nothing here is on a schedule.' });
    await gitea.createRepo('acme/empty');
    const [owners] = await gitea.api('GET', '/orgs/acme/teams');
    const asReader = await flagsFor('reader', ['read:organization', 'read:repository'], owners);
    const asBot = await flagsFor('bot', ['write:organization', 'write:repository', 'read:user'], owners);
    const asPerson = await flagsFor('person', ['read:organization', 'write:repository'], owners);
    if (hasRunner) await startGiteasRunner(servers, 'runner', { label: 'linux' });

    // Gitea looks for due schedules once a minute. Making it look sooner saves the test up to a minute.
    const ownRun = await eventually(
      async () => {
        await gitea.api('POST', '/admin/cron/start_schedule_tasks');
        const runs = await runsOf('schedule');
        expect(runs).not.toEqual([]);
        return runs[0];
      },
      { interval: 2 * SECOND },
    );
    const late = ((await creationOf(ownRun)) % MINUTE) / SECOND;
    expect(await belfry.cli('lateness', '--type', 'gitea', ...asReader)).toMatchObject({
      workflows: [{ repo: 'acme/app', workflow: PATH, slots: 1, dropped: 0, median_s: late, worst_s: late }],
      unread: [],
    });

    const connected = await belfry.cli('connect', 'gitea', ...asBot);
    expect(connected.connection.webhook_problem).toBeFalsy();
    expect(connected.repos).toContainEqual(expect.objectContaining({ name: 'app', run_workflows: false }));

    const adopt = async () => (await belfry.cli('adopt', '--type', 'gitea', ...asPerson)).repos;
    expect(await adopt()).toMatchObject([
      { repo: 'acme/app', status: 'opened', adopted: [{ workflow: PATH }], left: [] },
      { repo: 'acme/docs', status: 'unchanged' },
      { repo: 'acme/empty', status: 'unchanged' },
    ]);
    expect((await adopt())[0].status).toBe('open');
    const pulls = await gitea.api('GET', '/repos/acme/app/pulls');
    expect(pulls).toMatchObject([{ user: { login: 'person' } }]);

    // Gitea refuses to merge until it has checked the pull request for conflicts.
    await eventually(() => gitea.api('POST', `/repos/acme/app/pulls/${pulls[0].number}/merge`, { Do: 'merge' }));
    const { name } = await eventually(async () => {
      const schedules = await belfry.api('GET', '/schedules/acme/app');
      expect(schedules).toMatchObject([{ source: 'file', target: 'host' }]);
      return schedules[0];
    });
    const slot = nextMinute();
    const ownRuns = await runsOf('schedule');
    expect(await gitea.api('GET', `/repos/acme/app/raw/${PATH}`)).toMatch(/^# Keep this comment\.\n/);
    expect((await adopt())[0].status).toBe('unchanged');

    await systemClock.sleepUntil(slot);
    const fire = await eventually(async () => {
      const fires = await belfry.api('GET', `/schedules/acme/app/${name}/fires`);
      const found = fires.find((each) => each.scheduled_for === slot / SECOND);
      expect(found).toMatchObject({ outcome: 'forwarded', link: expect.stringContaining('/actions/runs/') });
      if (hasRunner) expect(['success', 'failure']).toContain(found.run_status);
      return found;
    });
    const forwards = [];
    for (const run of await runsOf('workflow_dispatch')) if ((await creationOf(run)) >= slot) forwards.push(run);
    expect(forwards).toMatchObject([{ html_url: fire.link }]);
    expect(fire.late_ms).toBeGreaterThanOrEqual(0);
    expect(fire.late_ms).toBeLessThan(MINUTE);

    // Gitea's own cron has stopped, so the slot was not doubled.
    await gitea.api('POST', '/admin/cron/start_schedule_tasks');
    expect(await runsOf('schedule')).toHaveLength(ownRuns.length);
    if (hasRunner) {
      expect(fire.run_status).toBe('success');
      expect((await runsOf('schedule')).at(-1).conclusion).toBe('success');
    }
  },
);
