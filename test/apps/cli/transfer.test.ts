import { Readable } from 'node:stream';
import { beforeEach, describe, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { belfry } from './support.ts';

const [here, there] = [useWorld(), useWorld({ BELFRY_OVERLAP: 'skip' })];
const FILES = { [WORKFLOW]: ONE_JOB.replace('workflow_dispatch', "{schedule: [{cron: '0 3 * * *'}]}") };
const on = (world, line, input = '') =>
  belfry(line, {
    env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token },
    fetch: world.fetch,
    stdin: Readable.from([input]),
  });

let file;
beforeEach(async () => {
  await here.addRepo('acme/app', FILES);
  await here.ok('PATCH', '/api/v1/repos/acme/app', { build_limit: 3, clone_token: 'hunter2' });
  const [{ name }] = await here.ok('GET', '/api/v1/schedules');
  await here.ok('PATCH', `/api/v1/schedules/acme/app/${name}`, {
    active: false,
    pause_note: 'freeze',
    overlap: 'queue',
  });
  await here.addSchedule({ timezone: 'Europe/London', catch_up: 'latest', ends_at: 2_000_000_000 });
  file = (await on(here, 'export')).stdout;
});

it("moves repos and schedules, which then fire and take the new operator's defaults", async () => {
  there.host.push('acme/app', FILES);
  expect(file).not.toContain('hunter2');
  // As PowerShell saves it.
  expect((await on(there, 'import -', Buffer.from(`\ufeff${file.replaceAll('\n', '\r\n')}`, 'utf16le'))).code).toBe(0);
  expect(await on(there, 'import -', file)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('there already'),
  });
  expect((await on(there, 'export')).stdout).toBe(file);
  expect(await there.ok('GET', '/api/v1/schedules')).toMatchObject([
    { overlap: 'skip' },
    { overlap: 'queue', active: false },
  ]);
  await there.passTo('12:00:00');
  expect(await there.runs()).toMatchObject([{ schedule: 'noon' }]);
});

it('names what it could not import, and moves a plain git repo to a host', async () => {
  there.host.push('acme/app', FILES);
  const local = file.replace('"host": "memory"', '"host": "git", "url": "/src/app"');
  expect(await on(there, 'import -', local)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/acme\/app: not imported.*local mode/),
  });
  expect((await on(there, 'import - --host memory --inactive', local)).code).toBe(0);
  expect(await there.ok('GET', '/api/v1/schedules')).toMatchObject([{ name: 'noon', repo: { active: false } }, {}]);
});

it('finishes an inactive import when it is repeated after its cause is fixed', async () => {
  there.host.push('acme/app', FILES);
  const broken = file.replace('"0 12 * * *"', '"0 25 * * *"');
  expect((await on(there, 'import - --inactive', broken)).code).toBe(1);
  expect((await on(there, 'import - --inactive', file)).code).toBe(0);
  expect(await there.ok('GET', '/api/v1/schedules')).toMatchObject([{ name: 'noon', repo: { active: false } }, {}]);
});

it('undoes nothing that was changed here since the last import', async () => {
  there.host.push('acme/app', FILES);
  await on(there, 'import - --inactive', file);
  there.time += 60_000;
  const [, { name }] = await there.ok('GET', '/api/v1/schedules');
  await there.ok('PATCH', '/api/v1/repos/acme/app', { active: true });
  await there.ok('PATCH', `/api/v1/schedules/acme/app/${name}`, { active: true });
  const before = await there.ok('GET', '/api/v1/schedules');
  expect(await on(there, 'import - --inactive', file)).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/is active here[^]*has been changed here/),
  });
  expect(await there.ok('GET', '/api/v1/schedules')).toEqual(before);
});

it.each([
  ['"belfry_export": 1', '"belfry_export": 2', 'newer Belfry'],
  ['"catch_up"', '"catchup"', 'repos.0.schedules.1'],
  ['"repos": [', '"repos": [,', 'is not JSON'],
])('refuses a file whose %s became %s, and imports nothing', async (before, after, message) => {
  there.host.push('acme/app', FILES);
  expect(await on(there, 'import -', file.replace(before, after))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(message),
  });
  expect(await there.ok('GET', '/api/v1/repos')).toEqual([]);
});

const REPO = '/api/v1/repos/acme/app';

/** Runs a command that is cut off, as by Ctrl-C, once the server has had this many of its changes. */
function interrupted(world, line, input, changes) {
  let sent = 0;
  return belfry(line, {
    env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token },
    stdin: Readable.from([input]),
    async fetch(url, init) {
      if (sent === changes) throw new Error('interrupted');
      if (init.method !== 'GET') sent++;
      return world.fetch(url, init);
    },
  });
}

it('fires nothing if a slot passes during an inactive import', async () => {
  there.host.push('acme/app', FILES);
  const everyMinute = file.replace('"0 12 * * *"', '"* * * * *"');
  const { code } = await belfry('import - --inactive', {
    env: { BELFRY_URL: there.url, BELFRY_TOKEN: there.token },
    stdin: Readable.from([everyMinute]),
    fetch: (url, init) => there.pass(2 * MINUTE).then(() => there.fetch(url, init)),
  });
  expect([code, await there.runs()]).toEqual([0, []]);
  expect((await there.fires())[0]).toMatchObject({ outcome: 'skipped', reason: 'the repo is inactive' });
});

describe.each(['import -', 'import - --inactive'])('%s', (line) => {
  it.each([1, 2, 3])('is inactive when stopped after %i changes, and a repeat finishes it', async (changes) => {
    there.host.push('acme/app', FILES);
    expect((await interrupted(there, line, file, changes)).code).toBe(1);
    expect((await there.ok('GET', REPO)).active).toBe(false);
    expect((await on(there, line, file)).code).toBe(0);
    const expected = line.includes('--inactive') ? file.replace('"active": true', '"active": false') : file;
    expect((await on(there, 'export')).stdout).toBe(expected);
    expect(await there.ok('GET', REPO)).not.toHaveProperty('import_pending');
  });
});

it('leaves what somebody set between a stopped import and its repeat', async () => {
  there.host.push('acme/app', FILES);
  await interrupted(there, 'import -', file, 1);
  expect((await on(there, 'view repo --repo acme/app')).stdout).toMatch(/Import: +unfinished.*build_limit, active/);
  await there.ok('PATCH', REPO, { active: false, build_limit: 7 });
  expect((await on(there, 'import -', file)).code).toBe(0);
  expect(await there.ok('GET', REPO)).toMatchObject({ active: false, build_limit: 7 });
});

it.each([
  ['below the number of its schedules', 1, '1000'],
  ["above the new operator's default", 5, '1'],
])('moves a repo whose schedule limit is %s', async (_, limit, setting) => {
  const twoDeclared = { [WORKFLOW]: FILES[WORKFLOW].replace('}]', "}, {cron: '0 4 * * *'}]") };
  for (const world of [here, there]) world.host.push('acme/app', twoDeclared);
  await here.ok('POST', `${REPO}/sync`);
  await here.ok('PATCH', REPO, { schedule_limit: limit });
  there.configure({ BELFRY_SCHEDULE_LIMIT: setting });
  expect((await on(there, 'import -', (await on(here, 'export')).stdout)).code).toBe(0);
  expect(await there.ok('GET', '/api/v1/schedules')).toHaveLength(3);
  expect((await there.ok('GET', REPO)).schedule_limit).toBe(limit);
});

it("names a limit that an org's admin may not set, and imports the rest", async () => {
  there.host.push('acme/app', FILES);
  await there.addRepo('acme/first');
  there.configure({ BELFRY_BUILD_LIMIT: '2' });
  const { token } = await there.ok('POST', '/api/v1/tokens', { name: 'lead', org: 'acme', role: 'admin' });
  expect(await on({ url: there.url, fetch: there.fetch, token }, 'import -', file)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/build_limit: not imported: .*set it to 2/),
  });
  expect(await there.ok('GET', REPO)).toMatchObject({ active: true, build_limit: 2 });
});

it('moves a working copy with the branch that it was added with', async () => {
  here.host.isWorkingCopy = () => true;
  const moved = (await on(here, 'export')).stdout;
  there.host.push('acme/app', FILES);
  const describeRepo = there.host.describe.bind(there.host);
  there.host.describe = async (repo) => ({ ...(await describeRepo(repo)), defaultBranch: 'wip' });
  expect((await on(there, 'import -', moved)).code).toBe(0);
  expect((await there.ok('POST', `${REPO}/sync`)).branch).toBe('main');
});

it('moves first and last days', async () => {
  const days = { first_day: '2027-02-01', last_day: '2027-03-01' };
  await here.addSchedule({ name: 'season', timezone: 'Asia/Tokyo', ...days });
  there.host.push('acme/app', FILES);
  expect((await on(there, 'import -', (await on(here, 'export')).stdout)).code).toBe(0);
  expect(await there.ok('GET', '/api/v1/schedules/acme/app/season')).toMatchObject(days);
});

it('exports a repo that is too large for one reply, in the order in which its schedules were added', async () => {
  // A quote takes four bytes in Lambda's reply.
  const inputs = { text: '"'.repeat(32_000) };
  const names = Array.from({ length: 52 }, (_, index) => `s${index}`);
  for (const name of names) await here.addSchedule({ name, inputs });
  expect((await here.api('GET', `${REPO}/export`)).status).toBe(413);
  const [{ schedules }] = JSON.parse((await on(here, 'export')).stdout).repos;
  expect(schedules.slice(2)).toMatchObject(names.map((name) => ({ name, inputs })));
});
