/** Made from the route tables, so a new route is tried without anybody remembering to. */
import { beforeEach, describe, expect, it } from 'vitest';
import { RunnerService } from '../../../lib/formats/protocol/runner_pb.ts';
import { ROUTES } from '../../../lib/server/api/routes/all.ts';
import { JOB_CALLS } from '../../../lib/server/api/runner-service.ts';
import { useWorld } from '../../support/world.ts';
import { mint } from './support.ts';

const PUBLIC = [
  'GET /api/v1/badges/{file}',
  'GET /api/v1/github-app/finish',
  'GET /api/v1/github-app/start',
  'GET /api/v1/openapi.json',
  'GET /healthz',
  'POST /authenticate/token',
];
/** These answer any valid token, with what it may see. */
const FOR_ANY_CALLER = [
  'GET /api/v1/repos',
  'GET /api/v1/schedules',
  'GET /api/v1/schedules/forecast',
  'GET /api/v1/schedules/history',
  'GET /api/v1/schedules/preview',
  'GET /api/v1/user',
];
/** These take their scope from the request or a stored item. Each has the body or query that aims it at acme. */
const FOR_ANY_ADMIN = {
  'POST /api/v1/repos': { org: 'acme', name: 'app', host: 'memory' },
  'GET /api/v1/tokens': '?org=acme',
  'POST /api/v1/tokens': { name: 'mine', org: 'acme' },
  'DELETE /api/v1/tokens/{id}': undefined,
  'GET /api/v1/tokens/{id}/descendants': undefined,
  'POST /api/v1/tokens/{id}/revoke-all': undefined,
  'GET /api/v1/runners/registrations': '?org=acme',
  'POST /api/v1/runners/registrations/revoke-all': { org: 'acme' },
  'DELETE /api/v1/runners/registrations/{id}': undefined,
  'GET /api/v1/runners': '?org=acme&repo=app',
  'POST /api/v1/runners/registrations': { org: 'acme', repo: 'app' },
  'DELETE /api/v1/runners/{id}': undefined,
  'GET /api/v1/audit': '?org=acme',
};
const REQUIRED_QUERIES = { 'GET /api/v1/schedules/preview': '?entry=@daily' };
const VIEWERS_READ = /^GET \/api\/v1\/(repos|schedules|runs|calendars|orgs|user)\b/;

const world = useWorld();
const nameOf = ({ method, path }) => `${method} ${path}`;
const guarded = ROUTES.filter((route) => !PUBLIC.includes(nameOf(route)));
let runner, jobToken, ids;

function send(route, token, params = {}) {
  const aim = FOR_ANY_ADMIN[nameOf(route)] ?? REQUIRED_QUERIES[nameOf(route)];
  const kind = route.path.includes('/registrations/') ? 'registrations' : route.path.split('/')[3];
  const values = { org: 'acme', repo: 'app', name: 'noon', id: ids[kind], job: ids.job, ...params };
  const path = route.path.replace(/\{(\w+)\}/g, (_, name) => values[name] ?? 'x');
  if (route.method === 'GET') return world.api('GET', path + (aim ?? ''), undefined, token);
  return world.api(route.method, path, aim ?? { not_a_field: true }, token);
}

/** Compares all routes at once, so that a failure names each one that is open. */
async function expectStatuses(routes, token, statusOf) {
  const before = world.calls.length;
  const found = {};
  for (const route of routes) found[nameOf(route)] = (await send(route, token)).status;
  expect(found).toEqual(Object.fromEntries(routes.map((route) => [nameOf(route), statusOf(nameOf(route))])));
  expect(world.calls.slice(before).filter(({ command }) => /^(Put|Update|Delete|Send)/.test(command))).toEqual([]);
}

beforeEach(async () => {
  await world.addRepo();
  await world.addSchedule();
  await world.ok('PUT', '/api/v1/calendars/acme/noon', { events: [] });
  const run = await world.startRun();
  runner = await world.runner({ scope: { org: 'acme' } });
  const task = await runner.fetch();
  jobToken = task.context.token;
  await runner.finish(task);
  const [job] = (await world.run(run.id)).jobs;
  ids = {
    runs: run.id,
    job: job.id,
    runners: runner.id,
    registrations: 1,
    tokens: (await mint(world, { org: 'acme' })).id,
  };
});

describe('the API', () => {
  it('has no public route but these', () => {
    const open = ROUTES.filter((route) => route.public);
    expect(open.map(nameOf).sort()).toEqual(PUBLIC);
  });

  it.each([
    ['no token', () => ''],
    ["a runner's token", () => runner.headers['x-runner-token']],
    ['a registration token', async () => (await world.ok('POST', '/api/v1/runners/registrations', {})).token],
    ["a finished job's token", () => jobToken],
    ["a running job's token", () => world.startRun().then(async () => (await runner.fetch()).context.token)],
  ])('refuses %s on every other', async (_, token) => {
    await expectStatuses(guarded, await token(), () => 401);
  });

  it.each([{}, { org: 'acme' }])('lets a viewer of %j read builds, and nothing else', async (scope) => {
    const { token } = await mint(world, { role: 'viewer', ...scope });
    await expectStatuses(guarded, token, (name) => (VIEWERS_READ.test(name) ? 200 : 403));
  });

  it("shows another org's admin nothing", async () => {
    const { token } = await mint(world, { role: 'admin', org: 'rival' });
    await expectStatuses(guarded, token, (name) => {
      if (FOR_ANY_CALLER.includes(name)) return 200;
      return name.includes('{org}') || name in FOR_ANY_ADMIN ? 404 : 403;
    });
    const lists = guarded.filter((route) => FOR_ANY_CALLER.includes(nameOf(route)));
    for (const route of lists) expect(JSON.stringify((await send(route, token)).body)).not.toContain('acme');
  });

  it('answers for a hidden repo exactly as for one that does not exist', async () => {
    const { token } = await mint(world, { role: 'admin', org: 'rival' });
    const answers = () =>
      Promise.all(guarded.map((route) => send(route, token).then(({ status, body }) => [nameOf(route), status, body])));
    const hidden = await answers();
    await world.ok('DELETE', '/api/v1/repos/acme/app');
    expect(await answers()).toEqual(hidden);
  });

  it("keeps an org's admin from what is the operator's", async () => {
    const { token } = await mint(world, { role: 'admin', org: 'acme' });
    const operators = guarded.filter((route) => /\/hosts\b|^PATCH \/api\/v1\/orgs\/\{org\}$/.test(nameOf(route)));
    await expectStatuses(operators, token, () => 403);
  });
});

describe('the runner service', () => {
  const others = async () => [
    '',
    world.token,
    jobToken,
    (await mint(world, { role: 'viewer' })).token,
    (await mint(world, { role: 'admin', org: 'rival' })).token,
  ];

  it("takes only a running job's token for a job's calls", async () => {
    for (const token of [...(await others()), runner.headers['x-runner-token']]) {
      for (const call of JOB_CALLS.keys()) {
        const [method, path] = call.split(' ');
        expect([call, (await world.api(method, path, undefined, token)).status]).toEqual([call, 401]);
      }
    }
  });

  it("takes only a runner's own token for the protocol", async () => {
    for (const token of await others()) {
      const headers = { ...runner.headers, 'x-runner-token': token, authorization: `Bearer ${token}` };
      for (const { localName } of RunnerService.methods) {
        const request = localName === 'register' ? { name: 'box', token } : {};
        await expect(runner.client[localName](request, { headers }), localName).rejects.toThrow('[unauthenticated]');
      }
    }
  });
});
