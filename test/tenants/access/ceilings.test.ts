import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { addForge, addForgeRepo, callerWith, holder, storeEarlyEntry } from './support.ts';

const world = useWorld();
const REPO = '/repos/acme/app';
const APP = { org: 'acme', name: 'app', host: 'memory' };

let admins;
beforeEach(async () => {
  await world.addRepo();
  admins = {
    instance: callerWith(world, world.token),
    org: await holder(world, { role: 'admin', org: 'acme' }),
    repo: await holder(world, { role: 'admin', org: 'acme', repo: 'app' }),
  };
});

const show = async (path = REPO) => (await admins.instance('GET', path)).body;

/** Applies steps such as "org 5" and "repo null". Returns the last one's status, and the limit after it. */
async function apply(steps, field = 'monthly_limit') {
  let reply;
  for (const [who, value] of steps.split(', ').map((step) => step.split(' '))) {
    expect(reply?.status ?? 200).toBe(200);
    reply = await admins[who]('PATCH', REPO, { [field]: JSON.parse(value) });
  }
  return [reply.status, (await show())[field]];
}

describe("a repo's limit", () => {
  it.each(['build_limit', 'monthly_limit', 'schedule_limit'])('%s is not loosened from below', async (field) => {
    expect(await apply('instance 5, repo 6', field)).toEqual([403, 5]);
    expect(await apply('repo null', field)).toEqual([403, 5]);
    expect(await apply('org 6', field)).toEqual([403, 5]);
    expect(await apply('repo 2, repo 5', field)).toEqual([200, 5]);
    expect(await apply('instance 6', field)).toEqual([200, 6]);
  });

  it.each([
    ['repo 5, repo 0', 200, 0],
    ['instance 5, repo 0', 403, 5],
    ['instance 5, repo 5, repo 6', 403, 5],
    ['instance 5, repo 2, repo 6', 403, 2],
    ['instance 5, repo 2, repo null', 200, 5],
    ['instance 5, instance null, repo 9', 200, 9],
    ['instance 0, repo 5, repo 0', 200, 0],
    ['org 5, repo 6', 403, 5],
    ['org 5, org 0', 200, 0],
    ['instance 5, org 3, repo 4', 403, 3],
    ['instance 5, org 3, org null, repo 5', 200, 5],
    ['org 3, instance 5, repo 4', 200, 4],
  ])('after %s answers %i and is %i', async (steps, ...result) => {
    expect(await apply(steps)).toEqual(result);
  });

  it.each([
    ['repo 6', 403, 5],
    ['org 0', 403, 5],
    ['repo 2, repo null', 200, 5],
    ['instance 9, repo 2, repo 9', 200, 9],
  ])("with the operator's setting at 5, after %s answers %i and is %i", async (steps, ...result) => {
    world.configure({ BELFRY_MONTHLY_LIMIT: '5' });
    expect(await apply(steps)).toEqual(result);
  });

  it('may pass a built-in default, and stay there when the operator sets a lower one', async () => {
    expect(await apply('repo 50', 'build_limit')).toEqual([200, 50]);
    world.configure({ BELFRY_BUILD_LIMIT: '5' });
    expect((await admins.repo('PATCH', REPO, await show())).status).toBe(200);
    expect(await apply('repo 51', 'build_limit')).toEqual([403, 50]);
  });

  it('refuses the whole request, and says who may', async () => {
    await apply('instance 5');
    const { body } = await admins.repo('PATCH', REPO, { monthly_limit: 6, active: false });
    expect(body.error).toMatch(/^monthly_limit: an admin of the instance set it to 5/);
    expect((await show()).active).toBe(true);
  });

  it('keeps a ceiling that is set while a narrower admin is saving', async () => {
    let raced = false;
    world.intercept = async ({ input }, proceed) => {
      if (!raced && input.UpdateExpression?.includes('#ceilings')) {
        raced = true;
        await admins.instance('PATCH', REPO, { monthly_limit: 2 });
      }
      return proceed();
    };
    expect(await apply('repo 9')).toEqual([403, 2]);
  });

  it.each([
    [[], 403],
    [['admin token'], 403],
    [['token 1'], 403],
    [['token 2'], 200],
    [['sign-in on forge'], 200],
    [['admin token', 'token 2'], 403],
  ])("that was stored without ceilings, and sent via %j, answers the repo's admin with %i", async (vias, status) => {
    await world.context.table.tryUpdate({ pk: 'repo#1', sk: 'repo' }, { set: { monthlyLimit: 5 } });
    for (const via of vias) await storeEarlyEntry(world, { via, details: { monthly_limit: 5 } });
    expect((await apply('repo 6'))[0]).toBe(status);
  });
});

describe('removing a repo and adding it again', () => {
  beforeEach(() => world.addRepo('acme/other'));

  it.each([
    ['instance 5', 'repo', 'org', 5],
    ['instance 5', 'repo', 'instance', 5],
    ['instance 5', 'instance', 'org', 5],
    ['instance 5', 'instance', 'instance', 0],
    ['org 5', 'repo', 'org', 5],
    ['org 5', 'org', 'org', 0],
    ['repo 5', 'repo', 'org', 0],
  ])('after %s, by admins of the %s and the %s, leaves %i', async (steps, remover, adder, limit) => {
    await apply(steps);
    await admins[remover]('DELETE', REPO);
    expect((await admins[adder]('POST', '/repos', APP)).body.monthly_limit).toBe(limit);
  });

  it("sheds neither a limit nor the month's runs, under any name", async () => {
    const forge = await addForge(world);
    onTestFinished(() => forge.stop());
    await addForgeRepo(world, forge, 'acme/docs');
    forge.push(await addForgeRepo(world, forge, 'acme/site'), { [WORKFLOW]: ONE_JOB });
    await admins.instance('PATCH', '/repos/acme/site', { monthly_limit: 1 });
    await world.startRun({}, 'acme/site');
    await admins.org('DELETE', '/repos/acme/site');
    const renamed = { org: 'acme', name: 'fresh', host: 'forge', path: 'acme/site' };
    expect((await admins.org('POST', '/repos', { ...renamed, monthly_limit: 2 })).status).toBe(403);
    expect((await admins.org('POST', '/repos', renamed)).status).toBe(201);
    const { body } = await admins.org('POST', '/runs/acme/fresh', { workflow: WORKFLOW });
    expect(body.error).toContain('limit of 1 runs this month');
  });
});
