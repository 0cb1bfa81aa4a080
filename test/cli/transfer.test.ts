import { Readable } from 'node:stream';
import { beforeEach, expect, it } from 'vitest';
import { ONE_JOB, useWorld, WORKFLOW } from '../support/world.ts';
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

it('finishes an inactive import when it is repeated after its cause is mended', async () => {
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
