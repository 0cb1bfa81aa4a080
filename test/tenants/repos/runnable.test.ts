import { beforeEach, expect, it } from 'vitest';
import { useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld();
const REPO = '/api/v1/repos/acme/app';
let ended;

beforeEach(async () => {
  await world.addRepo();
  await world.addSchedule();
  ended = await world.startRun();
  await world.ok('POST', `/api/v1/runs/acme/app/${ended.id}/cancel`);
  await world.settle();
});

async function archive() {
  const describe = world.host.describe.bind(world.host);
  world.host.describe = async (repo) => ({ ...(await describe(repo)), archived: true });
  await world.ok('POST', `${REPO}/sync`);
}

/** Which ways of starting a build are refused, and the reasons that are given. */
async function refusals() {
  const forecast = await world.ok('GET', '/api/v1/schedules/forecast');
  const replies = {
    hand: await world.api('POST', '/api/v1/runs/acme/app', { workflow: WORKFLOW }),
    rerun: await world.api('POST', `/api/v1/runs/acme/app/${ended.id}/rerun`, {}),
    dispatch: await world.api('POST', `${REPO}/dispatches`, { event_type: 'ping' }),
    now: await world.api('POST', '/api/v1/schedules/acme/app/noon/run', {}),
  };
  const refused = Object.entries(replies).filter(([, { status }]) => status >= 300);
  const reasons = Object.fromEntries(refused.map(([way, { status, body }]) => [way, `${status} ${body.error}`]));
  await world.passTo('12:00:01');
  const [fire] = await world.fires();
  return { ...reasons, slot: fire.reason, forecast: forecast.counts.some((count) => count > 0) };
}

it.each([
  ['the repo is inactive', () => world.ok('PATCH', REPO, { active: false })],
  ['the repo is archived', archive],
])('nothing starts when %s', async (reason, arrange) => {
  await arrange();
  const refused = `409 nothing was started: ${reason}`;
  expect(await refusals()).toEqual({
    hand: refused,
    rerun: refused,
    dispatch: refused,
    now: refused,
    slot: reason,
    forecast: false,
  });
});

it('the allowlist governs only schedules', async () => {
  world.configure({ BELFRY_ALLOWLIST: 'other/*' });
  const reason = 'the repo is not on the allowlist';
  expect(await refusals()).toEqual({ now: `409 nothing was started: ${reason}`, slot: reason, forecast: false });
});

it("run_workflows governs only what the repo's files ask for", async () => {
  await world.ok('PATCH', REPO, { run_workflows: false });
  const dispatch = '409 nothing was started: the repo has run_workflows turned off';
  expect(await refusals()).toEqual({ dispatch, slot: '', forecast: true });
});
