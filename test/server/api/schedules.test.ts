import { beforeEach, describe, expect, it } from 'vitest';
import { at, useWorld } from '../../support/world.ts';

const world = useWorld({ BELFRY_MIN_INTERVAL: '1h' });
beforeEach(() => world.addRepo());

const BASE = '/api/v1/schedules/acme/app';
const NIGHTLY = { name: 'nightly', entry: '0 2 * * *' };

describe("Vela's CLI", () => {
  it('exchanges its token, then adds, lists, views, updates and removes a schedule', async () => {
    const exchange = await world.fetch(`${world.url}/authenticate/token`, {
      method: 'POST',
      headers: { Token: world.token },
    });
    const { token } = await exchange.json();
    expect(token).not.toContain(world.token);
    const call = (method, path, body) => world.api(method, BASE + path, body, token);

    const added = await call('POST', '', { active: true, ...NIGHTLY, branch: '' });
    const now = world.time / 1000;
    expect(added.status).toBe(201);
    expect(added.body).toMatchObject({
      ...{ id: 1, ...NIGHTLY, active: true, branch: 'main', workflow: '.vela.yml', source: 'api' },
      ...{ created_at: now, created_by: 'admin', updated_at: now, updated_by: 'admin', scheduled_at: 0, error: '' },
      next_run: at('2027-01-05T02:00:00Z') / 1000,
      repo: { id: 1, org: 'acme', name: 'app', full_name: 'acme/app' },
    });
    expect((await call('GET', '?page=1&per_page=10')).body).toEqual([added.body]);
    expect((await call('GET', '/nightly')).body).toEqual(added.body);
    const updated = await call('PUT', '/nightly', { active: false, name: 'nightly', entry: '', branch: '' });
    expect(updated.body).toEqual({ ...added.body, active: false });
    expect(await call('DELETE', '/nightly')).toMatchObject({ status: 200, body: 'schedule nightly deleted' });
    expect((await call('GET', '')).body).toEqual([]);

    world.time += 16 * 60_000;
    expect((await call('GET', '')).status).toBe(401);
  });

  it('switches a paused schedule back on by adding it again, with the new values', async () => {
    const { id } = await world.ok('POST', BASE, { ...NIGHTLY, active: false });
    expect((await world.api('POST', BASE, NIGHTLY)).status).toBe(409);
    const again = await world.api('POST', BASE, { name: 'nightly', entry: '0 3 * * *', active: true });
    expect(again).toMatchObject({ status: 201, body: { id, active: true, entry: '0 3 * * *' } });
  });
});

describe('refusals', () => {
  it.each([
    [{ entry: '0 2 * * *' }, 400, 'name: is required'],
    [{ name: 'x' }, 400, 'entry: is required'],
    [{ name: 'x', entry: '' }, 400, 'empty'],
    [{ ...NIGHTLY, name: 'a/b' }, 400, 'name: use 1 to 100 letters'],
    [{ ...NIGHTLY, name: '..' }, 400, 'name: use 1 to 100 letters'],
    [{ ...NIGHTLY, name: 'x'.repeat(101) }, 400, 'name: use 1 to 100 letters'],
    [{ ...NIGHTLY, entry: '0,30 2 * * *' }, 400, /02:00.*02:30/],
    [{ ...NIGHTLY, entry: '0 0 30 2 *' }, 400, 'never fires'],
    [{ ...NIGHTLY, timezone: 'Mars/Olympus' }, 400, 'Mars/Olympus'],
    [{ ...NIGHTLY, branch: '--upload-pack=x' }, 400, 'branch: git does not allow'],
    [{ ...NIGHTLY, workflow: '../x.yml' }, 400, 'workflow: expected the path'],
    [{ ...NIGHTLY, active: 'yes' }, 400, 'active: '],
    [{ ...NIGHTLY, timezon: 'UTC' }, 400, 'timezon'],
    [[], 400, 'the body: '],
    [{ ...NIGHTLY, branch: 'x'.repeat(300_000) }, 413, '256 KiB'],
  ])('case %#', async (body, status, error) => {
    const reply = await world.api('POST', BASE, body);
    expect([reply.status, reply.body]).toEqual([status, { error: expect.stringMatching(error) }]);
  });

  it.each([
    ['GET', BASE, '', 401],
    ['GET', '/api/v1/schedules/no/such', 'wrong', 401],
    ['POST', '/authenticate/token', '', 401],
    ['GET', '/api/v1/schedules/no/such', undefined, 404],
    ['GET', `${BASE}/none`, undefined, 404],
    ['GET', `${BASE}/%E0`, undefined, 400],
    ['GET', `${BASE}?page=x`, undefined, 400],
    ['GET', '/api/v1/runs/acme/app/x', undefined, 404],
    ['GET', '/nowhere', undefined, 404],
    ['PUT', BASE, undefined, 405],
  ])('%s %s with token %j is %i, in the shape that clients expect', async (method, path, token, status) => {
    expect(await world.api(method, path, undefined, token)).toMatchObject({
      status,
      body: { error: expect.any(String) },
    });
  });

  it('hides the cause of a storage failure from the caller', async () => {
    world.intercept = ({ service }, proceed) =>
      service === 'dynamodb' ? Promise.reject(new Error('arn:secret')) : proceed();
    const { status, body } = await world.api('GET', BASE);
    expect([status, body.error]).toEqual([500, expect.not.stringContaining('arn:secret')]);
  });

  it.each([
    ['acme/*', 201],
    ['other/*, ACME/a?p', 201],
    ['other/x,*', 201],
    ['acme/[b-z]*', 403],
    ['', 403],
  ])('the allowlist %j gives %i', async (allowlist, status) => {
    world.configure({ BELFRY_ALLOWLIST: allowlist });
    expect((await world.api('POST', BASE, NIGHTLY)).status).toBe(status);
  });

  it('checks the minimum interval and the repo again on resuming', async () => {
    await world.ok('POST', BASE, { name: 'hourly', entry: '@hourly', active: false });
    await world.ok('PATCH', '/api/v1/repos/acme/app', { active: false });
    expect((await world.api('PATCH', `${BASE}/hourly`, { enabled: true })).status).toBe(409);
    world.configure({ BELFRY_MIN_INTERVAL: '2h' });
    expect((await world.api('PATCH', `${BASE}/hourly`, { enabled: true })).status).toBe(400);
  });
});

describe('names', () => {
  it('a rename keeps the id and frees the old name', async () => {
    const { id } = await world.ok('POST', BASE, NIGHTLY);
    expect(await world.ok('PUT', `${BASE}/nightly`, { name: 'daily' })).toMatchObject({ id, name: 'daily' });
    expect((await world.api('GET', `${BASE}/nightly`)).status).toBe(404);
    await world.ok('POST', BASE, NIGHTLY);
    expect((await world.api('PUT', `${BASE}/nightly`, { name: 'daily' })).status).toBe(409);
  });

  it('one of several racing callers gets a name', async () => {
    const replies = await Promise.all([1, 2, 3, 4].map(() => world.api('POST', BASE, NIGHTLY)));
    expect(replies.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409]);
  });

  it('a name claimed by a request that died comes free', async () => {
    world.crashOnce(({ command }) => command === 'PutItem', 'after');
    expect((await world.api('POST', BASE, NIGHTLY)).status).toBe(500);
    world.time += 3 * 60_000;
    expect((await world.api('POST', BASE, NIGHTLY)).status).toBe(201);
  });
});

it('takes back an object that it gave out, and clears the zone on null', async () => {
  const added = await world.ok('POST', BASE, { ...NIGHTLY, timezone: 'Asia/Tokyo' });
  expect(await world.ok('PUT', `${BASE}/nightly`, added)).toEqual(added);
  expect((await world.ok('PUT', `${BASE}/nightly`, { timezone: null })).timezone).toBe('');
});

it.each([BASE, '/api/v1/schedules'])('pages %s by number and by link', async (path) => {
  for (const name of 'abcde') await world.ok('POST', BASE, { ...NIGHTLY, name });
  const pages = [];
  for (let next = `${path}?per_page=2`; next;) {
    const { body, headers } = await world.api('GET', next);
    pages.push(body.map(({ name }) => name).join(''));
    next = /<([^>]+)>; rel="next"/.exec(headers.get('link'))?.[1];
  }
  expect(pages).toEqual(['ed', 'cb', 'a']);
  expect(await world.ok('GET', `${path}?per_page=2&page=2`)).toMatchObject([{ name: 'c' }, { name: 'b' }]);
});

describe('repos', () => {
  it.each([
    [{ org: 'ACME', name: 'App', host: 'memory' }, 409, 'already been added'],
    [{ org: 'acme', name: 'other', host: 'memory' }, 400, 'the host has no repo'],
    [{ org: 'acme', name: 'other', host: 'git', url: '/x' }, 400, 'local mode only'],
  ])('%j is refused', async (body, status, error) => {
    expect(await world.api('POST', '/api/v1/repos', body)).toMatchObject({
      status,
      body: { error: expect.stringContaining(error) },
    });
  });

  it('a removal takes its schedules and unfinished runs along, and frees the name', async () => {
    await world.addSchedule();
    await world.startRun();
    await world.ok('DELETE', '/api/v1/repos/acme/app');
    await world.addRepo();
    await world.passTo('12:01:00');
    expect([await world.ok('GET', '/api/v1/schedules'), await world.runs()]).toEqual([[], []]);
    expect(await (await world.runner()).fetch()).toBeUndefined();
  });
});
