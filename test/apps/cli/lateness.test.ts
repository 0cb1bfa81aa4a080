import { Readable } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND, toIso } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { forgejo, gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { github, repository } from '../../tenants/hosts/github-dialect.ts';
import { gitlab } from '../../tenants/hosts/gitlab-dialect.ts';
import { belfry } from './support.ts';

const NOW = Date.parse('2027-01-01T00:00:00Z');
const NIGHTLY = '.github/workflows/nightly.yml';
const onCron = (...entries) => `on:\n  schedule:\n${entries.map((entry) => `    - cron: '${entry}'\n`).join('')}`;
/** The run for 02:00 so many days ago. */
const night = (daysAgo, late, workflow = 'nightly.yml') => ({ workflow, time: NOW - daysAgo * DAY + 2 * HOUR + late });

async function startHost(dialect = github) {
  let time = NOW;
  const clock = { now: () => time, sleepUntil: async (until) => void (time = Math.max(time, until)) };
  const forge = await new Forge(dialect, clock).start();
  onTestFinished(() => forge.stop());
  const { type } = dialect.config(forge);
  const env = { [`${type.toUpperCase()}_TOKEN`]: forge.token };
  const host = {
    forge,
    clock,
    commit(repo, files, date) {
      repo.commits.get(forge.push(repo, files).after).time = date;
    },
    add(path, files, cronRuns) {
      const repo = Object.assign(forge.create(path), { cronRuns });
      host.commit(repo, files, 0);
      return repo;
    },
    run: (flags, io) => belfry(`lateness --type ${type} --url ${forge.url} ${flags}`, { env, clock, ...io }),
    async json(flags = '--repo acme/app --since 5d') {
      const { code, stdout, stderr } = await host.run(`${flags} --json`);
      expect(code, stderr).toBe(0);
      return JSON.parse(stdout);
    },
  };
  return host;
}

describe.each([
  ['GitHub', github],
  ['Gitea', gitea],
  ['Forgejo', forgejo],
])('on %s', (_, dialect) => {
  it('measures each workflow of an org, and all together', async () => {
    const host = await startHost(dialect);
    const files = {
      [NIGHTLY]: `\uFEFF${onCron('0 2 * * *')}`.replaceAll('\n', '\r\n'),
      '.github/workflows/ci.yml': 'on: push\n',
      '.github/workflows/weekly.yaml': onCron('0 2 * * MON'),
    };
    const runs = [
      night(9, HOUR),
      night(5, MINUTE),
      night(4, 10 * SECOND, 'weekly.yaml'),
      night(4, 2 * MINUTE),
      night(2, HOUR),
      night(1, 4 * MINUTE),
    ];
    host.add('acme/app', files, runs);
    host.add('acme/old', files, []).archived = true;
    host.add('other/app', files, runs);

    expect(await host.json('--org acme --since 5d')).toEqual({
      since: '2026-12-27T00:00:00Z',
      until: '2027-01-01T00:00:00Z',
      workflows: [
        {
          repo: 'acme/app',
          workflow: NIGHTLY,
          slots: 5,
          dropped: 1,
          median_s: 180,
          p95_s: 3600,
          worst_s: 3600,
          notes: ['1 run may have been for the dropped slot before, and so later than shown.'],
        },
        {
          repo: 'acme/app',
          workflow: '.github/workflows/weekly.yaml',
          slots: 1,
          dropped: 0,
          median_s: 10,
          p95_s: 10,
          worst_s: 10,
          notes: [],
        },
      ],
      total: { slots: 6, dropped: 1, median_s: 120, p95_s: 3600, worst_s: 3600 },
      unread: [],
    });
  });

  it('measures from the last change of the entries, and not from a later edit', async () => {
    const host = await startHost(dialect);
    const repo = host.add('acme/app', { [NIGHTLY]: onCron('0 9 * * *') }, [
      night(5, 7 * HOUR),
      night(2, MINUTE),
      night(1, MINUTE),
    ]);
    host.commit(repo, { [NIGHTLY]: onCron('0 2 * * *') }, NOW - 3 * DAY);
    host.commit(repo, { [NIGHTLY]: `# Edited\n${onCron('0 2 * * *')}` }, NOW - DAY);
    expect((await host.json()).workflows).toMatchObject([
      {
        slots: 2,
        dropped: 0,
        worst_s: 60,
        notes: [
          expect.stringMatching(/from 2026-12-29T00:00:00Z.*changed its cron/),
          expect.stringContaining('1 slot before its first run'),
        ],
      },
    ]);
  });
});

it('reads no more of Gitea’s runs than the period needs', async () => {
  const host = await startHost(gitea);
  const runs = range(200).map((index) => night(200 - index, MINUTE));
  host.add('acme/app', { [NIGHTLY]: onCron('0 2 * * *') }, runs);
  expect((await host.json('--repo acme/app --since 60d')).total).toMatchObject({ slots: 60, dropped: 0 });
  expect(host.forge.requests.filter((line) => line.includes('/runs?'))).toHaveLength(2);
});

it("reads past GitHub's 1,000 results a query", async () => {
  const host = await startHost();
  const runs = range(1152).map((index) => ({
    workflow: 'nightly.yml',
    time: NOW - 4 * DAY + (index * 5 + 1) * MINUTE,
  }));
  host.add('acme/app', { [NIGHTLY]: onCron('*/5 * * * *') }, runs);
  expect((await host.json('--repo acme/app --since 4d')).workflows).toMatchObject([
    { slots: 1152, dropped: 0, worst_s: 60, notes: ['Not counted: 1 slot too recent to call dropped.'] },
  ]);
});

it.each([
  ['disabled', { state: 'disabled_inactivity' }, [5, 4], { slots: 2, dropped: 0 }, 'It is disabled'],
  ['added', { created_at: toIso(NOW - 2 * DAY) }, [2, 1], { slots: 2, dropped: 0 }, 'when it was added'],
  [
    'enabled again',
    { updated_at: toIso(NOW - 2 * DAY) },
    [5, 2, 1],
    { slots: 5, dropped: 2 },
    'disabled until 2026-12-30',
  ],
  ['never run', {}, [], { slots: 5, dropped: 5, median_s: null }, 'no scheduled run at all'],
])('says so if a workflow was %s', async (_, record, days, figures, note) => {
  const host = await startHost();
  const repo = host.add(
    'acme/app',
    { [NIGHTLY]: onCron('0 2 * * *') },
    days.map((day) => night(day, MINUTE)),
  );
  repo.workflowRecords = { 'nightly.yml': record };
  const [workflow] = (await host.json()).workflows;
  expect(workflow).toMatchObject(figures);
  expect(workflow.notes).toContainEqual(expect.stringContaining(note));
});

it("measures GitLab's pipeline schedules in their zones", async () => {
  const host = await startHost(gitlab);
  const repo = host.add('acme/team/app', { README: '' }, [
    night(9, HOUR, 7),
    night(2, MINUTE, 7),
    night(1, 3 * MINUTE, 7),
  ]);
  const schedule = { id: 7, description: 'Nightly', cron: '0 3 * * *', cron_timezone: 'Berlin', active: true };
  repo.cronSchedules = [{ ...schedule, created_at: toIso(NOW - 3 * DAY) }];
  expect((await host.json('--repo acme/team/app --since 5d')).workflows).toMatchObject([
    { repo: 'acme/team/app', workflow: 'Nightly (#7)', slots: 3, dropped: 1, median_s: 120, worst_s: 180 },
  ]);
});

it("finds the private repos of the token's own account on GitHub", async () => {
  const host = await startHost();
  const repo = host.add('someone/app', { [NIGHTLY]: onCron('0 2 * * *') }, []);
  const replies = {
    '/orgs/Someone/repos': () => Response.json({ message: 'Not Found' }, { status: 404 }),
    '/user': () => Response.json({ login: 'someone' }),
    '/user/repos': () => Response.json([repository(host.forge, repo)]),
  };
  host.forge.intercept = ({ url }) => replies[new URL(url).pathname.replace(github.root, '')]?.();
  expect((await host.json('--org Someone')).workflows).toMatchObject([{ repo: 'someone/app' }]);
});

it('prints a table, and draws a progress bar only on a terminal', async () => {
  const host = await startHost();
  host.add('acme/app', { [NIGHTLY]: onCron('0 2 * * *') }, [night(2, 90 * SECOND)]);
  const { stdout, stderr } = await host.run('--repo acme/app --since 2d');
  expect(stdout).toMatch(/^In all +1 workflow +2 +1 \(50\.0%\) +1m30s +1m30s +1m30s$/m);
  expect(stderr).toBe('');

  let drawn = '';
  await host.run('--repo acme/app', { stderr: { isTTY: true, write: (text) => (drawn += text) } });
  expect(drawn).toContain(`Reading runs [${'#'.repeat(20)}] 1/1`);
  expect(drawn.endsWith('\r\x1b[K')).toBe(true);
});

it('lists what it cannot read, and measures the rest', async () => {
  const host = await startHost();
  host.add('acme/app', { [NIGHTLY]: onCron('0 2 * * *'), '.github/workflows/bad.yml': onCron('61 * * * *') }, []);
  host.add('acme/closed', { [NIGHTLY]: onCron('0 2 * * *') }, []);
  host.forge.intercept = ({ url }) =>
    url.includes('/closed/actions/') ? Response.json({ message: 'No access' }, { status: 403 }) : undefined;
  expect(await host.json('--org acme')).toMatchObject({
    workflows: [{ repo: 'acme/app' }],
    unread: [
      { repo: 'acme/app', reason: expect.stringContaining('bad.yml:3:13: ') },
      { repo: 'acme/closed', reason: expect.stringContaining('403: No access') },
    ],
  });
  expect(await host.run('--repo acme/closed')).toMatchObject({ code: 1, stdout: '' });
});

it('waits out a rate limit, and tries again after a failure', async () => {
  const host = await startHost();
  host.add('acme/app', { [NIGHTLY]: onCron('0 2 * * *') }, []);
  const faults = [github.rateLimited(host.forge), new Response('', { status: 502 })];
  host.forge.intercept = () => faults.shift();
  expect(await host.run('--repo acme/app')).toMatchObject({ code: 0, stderr: expect.stringMatching(/^Waiting 3\ds/) });
  expect(host.clock.now()).toBeGreaterThanOrEqual(NOW + 30 * SECOND);
});

it('prefers --token-file to the environment, and never prints the token', async () => {
  const host = await startHost();
  host.add('acme/app', { README: '' }, []);
  const { code, stderr } = await host.run('--repo acme/app --token-file -', {
    stdin: Readable.from(['wrong-one\r\n']),
  });
  expect([code, stderr]).toEqual([1, expect.stringContaining('401')]);
  expect(stderr).not.toContain('wrong-one');
  expect((await host.run('--repo acme/app')).stdout).toBe('Found nothing on a schedule in 1 repo.\n');
  expect((await host.run('--repo acme/gone')).stderr).toContain('has no repo acme/gone');
  expect((await host.run('--org gone')).stderr).toContain('has no org gone');
});

it.each([
  ['', '--repo ORG/NAME or --org ORG is required'],
  ['--repo app', 'Write it as org/name'],
  ['--repo acme/app --org other', '--org is "other"'],
  ['--org acme --since 30', 'Expected a duration'],
  ['--org acme --since 401d', 'Expected a duration'],
  ['--org acme --type svn', '--type: expected one of'],
  ['--org acme --type gitea', '--url is required'],
  ['--org acme --url=', '--url: expected an address'],
  ['--org acme --url http://git.example.com', 'must start with https://'],
  ['--org acme', 'set GH_TOKEN or GITHUB_TOKEN'],
])('refuses "%s" before any request', async (flags, message) => {
  expect(await belfry(`lateness ${flags}`.trim())).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});
