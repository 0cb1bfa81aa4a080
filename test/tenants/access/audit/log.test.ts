import { beforeEach, describe, expect, it } from 'vitest';
import { DAY } from '../../../../lib/base/clock.ts';
import { auditedFields } from '../../../../lib/tenants/access/audit/fields.ts';
import { useWorld } from '../../../support/world.ts';
import { holder, mint } from '../support.ts';

const world = useWorld({ BELFRY_RETENTION: '7d' });
const log = (query = '') => world.ok('GET', `/api/v1/audit${query}`);
const isAudit = (input) => (input.Item ?? input.Key).pk.S.includes('audit');
const targets = (entries) => entries.map(({ target }) => target.replace('/api/v1/', ''));

describe('the audit log', () => {
  beforeEach(() => world.addRepo());

  it('says who changed what, and leaves out reads, refusals and secrets', async () => {
    const call = await holder(world, { org: 'acme', role: 'admin' });
    await call('PATCH', '/repos/acme/app', { id: 9, run_workflows: false, clone_token: 'hunter2' });
    await call('PUT', '/secrets/acme/-/KEY', { value: 'hunter2' });
    await call('PATCH', '/repos/acme/app', { active: 'perhaps' });
    await call('GET', '/repos');
    const [secret, change, ...earlier] = await log();
    expect(change).toEqual({
      id: 3,
      at: world.time / 1000,
      actor: 'token:ci',
      via: 'token 1',
      action: 'PATCH /api/v1/repos/{org}/{repo}',
      target: '/api/v1/repos/acme/app',
      outcome: 'done',
      details: { run_workflows: false, clone_token: '(hidden)' },
    });
    expect(secret.details).toEqual({ value: '(hidden)' });
    expect(targets(earlier)).toEqual(['tokens/1', 'repos/acme/app']);
  });

  it('shows admins their own scope, for as long as the retention', async () => {
    await world.addRepo('rival/app');
    const call = await holder(world, { org: 'acme', role: 'admin' });
    expect(targets((await call('GET', '/audit')).body)).toEqual(['tokens/1', 'repos/acme/app']);
    expect(targets((await call('GET', '/audit?org=acme&repo=app')).body)).toEqual(['repos/acme/app']);
    world.time += 7 * DAY;
    expect(await log()).toEqual([]);
  });

  it('lists a refused change only on request', async () => {
    expect((await world.api('DELETE', '/api/v1/schedules/acme/app/none')).status).toBe(404);
    expect(targets(await log())).toEqual(['repos/acme/app']);
    expect(await log('?refused=true')).toMatchObject([{ outcome: 'refused' }, { outcome: 'done' }]);
  });

  it.each([
    ['PUT', '/secrets/acme/app/KEY', { value: 'hunter2' }, '&repo=app'],
    ['POST', '/tokens', { name: 'new', org: 'acme', repo: 'app' }, '&repo=app'],
    ['DELETE', '/tokens/1', undefined, '&repo=app'],
    ['POST', '/runners/registrations', { org: 'acme', repo: 'app' }, '&repo=app'],
    ['POST', '/repos', { org: 'acme', name: 'other', host: 'memory' }, ''],
  ])("has %s %s in its scope's log if the process dies after its first write", async (method, path, body, repo) => {
    await mint(world, { org: 'acme', repo: 'app' });
    world.host.push('acme/other', {});
    const isChange = ({ command, input }) => /^(Put|Update|Delete)Item/.test(command) && !isAudit(input);
    const trap = world.crashOnce(isChange, 'after');
    expect([(await world.api(method, `/api/v1${path}`, body)).status, trap.sprung]).toEqual([500, true]);
    for (const query of ['', `?org=acme${repo}`]) {
      const [entry] = await log(query);
      expect(entry).toMatchObject({ actor: 'admin', target: `/api/v1${path}`, outcome: 'unknown' });
    }
  });

  it('makes no change that it cannot record', async () => {
    world.intercept = ({ command, input }, proceed) =>
      command === 'PutItem' && isAudit(input) ? Promise.reject(new Error('throttled')) : proceed();
    expect((await world.api('PATCH', '/api/v1/repos/acme/app', { active: false })).status).toBe(500);
    expect((await world.ok('GET', '/api/v1/repos/acme/app')).active).toBe(true);
  });

  it('does not report a change that was made as failed', async () => {
    world.intercept = ({ input }, proceed) =>
      input.Item?.outcome?.S === 'done' ? Promise.reject(new Error('throttled')) : proceed();
    await world.addSchedule();
    expect(world.logs.at(-1)).toMatchObject({ level: 'error', message: 'outcome not written to the audit log' });
    expect((await log())[0]).toMatchObject({ details: { name: 'noon' }, outcome: 'unknown' });
  });

  it('has a pause by Belfry itself if the worker dies just after it', async () => {
    await world.addSchedule({ workflow: 'missing.yml', pause_after_failures: 1 });
    const trap = world.crashOnce(({ input }) => input.UpdateExpression?.includes('#pauseNote'), 'after');
    await world.passTo('12:00:10');
    expect(trap.sprung).toBe(true);
    expect((await log())[0]).toMatchObject({ actor: 'belfry', action: 'pause schedule' });
  });
});

it.each([
  [{ token: 'x', private_key: 'x', webhook_secret: 'x', client_payload: {} }, '(hidden)'],
  [{ url: 'https://me:x@git.example/app' }, '(hidden)'],
  [{ url: 'https://git.example/app' }, 'https://git.example/app'],
  [{ clone_token: null }, null],
])('records the values of %j as %j', (body, shown) => {
  expect(auditedFields(body, body)).toEqual(Object.fromEntries(Object.keys(body).map((name) => [name, shown])));
});
