import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { Forbidden, Unavailable } from '../../../lib/base/errors.ts';
import { runKey, taskKey } from '../../../lib/platform/keys.ts';
import { useWorld } from '../../support/world.ts';
import { hostedRepo, startJob } from './support.ts';

const world = useWorld();
const url = 'https://git.example.com/acme/app.git';

it('plain git is served by Belfry, to the token of the job, whose end sends no revocation', async () => {
  await world.addRepo();
  const { task, runner, grant } = await startJob(world);
  expect((await grant()).body).toEqual({ kind: 'git', url: `${world.url}/acme/app.git`, token: task.context.token });
  await runner.finish(task);
  expect(JSON.stringify(world.calls)).not.toContain('revoke');
});

describe('a minted token', () => {
  it.each([
    ['succeeds', ({ runner, task }) => runner.finish(task)],
    ['is cancelled', ({ run }) => world.ok('POST', `/api/v1/runs/acme/app/${run.id}/cancel`)],
    ['loses its runner', ({ runner, task }) => runner.report(task).then(() => world.pass(15 * MINUTE))],
    ['is never acknowledged', () => undefined],
  ])('is one for the job, and is revoked when that %s', async (_, end) => {
    const seen = await hostedRepo(world, { app: true });
    const job = await startJob(world);
    for (const { body } of [await job.grant(), await job.grant()])
      expect(body).toEqual({ kind: 'git', url, token: 'minted-1' });
    const [{ sealed }] = (await world.context.table.get(taskKey(job.task.id))).readTokens;
    expect(Buffer.from(sealed).toString() + inspect([world.calls, world.logs], { depth: 9 })).not.toContain('minted-1');
    expect(seen.revoked).toEqual([]);
    await end(job);
    await world.pass(3 * MINUTE);
    expect(seen.revoked).toEqual(['minted-1']);
    expect((await job.grant()).status).toBe(401);
  });

  it('serves both of two requests that arrive together', async () => {
    const seen = await hostedRepo(world, { app: true });
    const { grant } = await startJob(world);
    const { mint } = world.host.api.readTokens;
    let second;
    world.host.api.readTokens.mint = async () => {
      world.host.api.readTokens.mint = mint;
      second = await grant();
      return mint();
    };
    expect([await grant(), second]).toMatchObject(Array(2).fill({ status: 200, body: { token: 'minted-1' } }));
    expect(seen.revoked).toEqual(['minted-2']);
  });

  it('is revoked, and not given, if the job ends while it is minted', async () => {
    const seen = await hostedRepo(world, { app: true });
    const { runner, task, grant } = await startJob(world);
    world.host.api.readTokens.mint = () => runner.finish(task).then(() => 'late');
    expect((await grant()).status).toBe(401);
    await world.settle();
    expect(seen.revoked).toEqual(['late']);
  });

  it('is renewed for a long job, and revoked although the host is down at first', async () => {
    const seen = await hostedRepo(world, { app: true });
    const { runner, task, grant } = await startJob(world);
    await grant();
    world.time += 52 * MINUTE;
    expect((await grant()).body.token).toBe('minted-2');
    const { revoke } = world.host.api.readTokens;
    world.host.api.readTokens.revoke = () => Promise.reject(new Unavailable('down'));
    await runner.finish(task);
    world.host.api.readTokens.revoke = revoke;
    await world.pass(MINUTE);
    expect(seen.revoked).toEqual(['minted-1', 'minted-2']);
  });
});

describe('a clone token', () => {
  it.each([
    ['s3cret', { token: 's3cret' }],
    ['gitlab+deploy-token-1:s3:cret', { user: 'gitlab+deploy-token-1', token: 's3:cret' }],
  ])('%s is given to jobs, but not to those of a fork', async (cloneToken, login) => {
    await hostedRepo(world, { cloneToken });
    const { run, grant } = await startJob(world);
    expect((await grant()).body).toEqual({ kind: 'git', url, ...login });
    await world.context.table.update(runKey(run.id), { set: { untrusted: true } });
    await grant();
    await world.settle();
    expect((await grant()).body).toEqual({ kind: 'archive', url: expect.any(String) });
  });
});

describe('an archive', () => {
  it('is copied once, in parts, for all the jobs of a commit', async () => {
    const seen = await hostedRepo(world);
    seen.archive = randomBytes(13 * 2 ** 20);
    const jobs = [await startJob(world), await startJob(world)];
    expect(await Promise.all(jobs.map(async ({ grant }) => (await grant()).status))).toEqual([429, 429]);
    expect(world.logs.filter(({ level }) => level === 'warn' || level === 'error')).toEqual([]);
    await world.settle();
    const link = (await jobs[1].grant()).body.url;
    expect(new URL(link).searchParams.get('X-Amz-Expires')).toBe('300');
    expect(Buffer.from(await (await fetch(link)).arrayBuffer()).equals(seen.archive)).toBe(true);
    expect([seen.archives, world.calls.filter(({ command }) => command === 'UploadPart').length]).toEqual([1, 3]);
  });

  it('is not served if it broke off, and is copied again', async () => {
    await hostedRepo(world);
    const { archive } = world.host.api;
    world.host.api.archive = async () => new ReadableStream({ pull: (stream) => stream.error(new Error('reset')) });
    const { grant } = await startJob(world);
    await grant();
    await world.settle();
    expect((await grant()).status).toBe(429);
    world.host.api.archive = archive;
    await world.pass(5000);
    expect((await grant()).status).toBe(200);
  });

  it.each([
    ['no access', () => Promise.reject(new Forbidden('no access'))],
    ['larger than 512 MiB', async () => ReadableStream.from([new Uint8Array(512 * 2 ** 20 + 1)])],
  ])('is refused with the reason: %s', async (reason, archive) => {
    await hostedRepo(world);
    world.host.api.archive = archive;
    const { grant } = await startJob(world);
    await grant();
    await world.settle();
    expect(await grant()).toMatchObject({ status: 400, body: { error: expect.stringContaining(reason) } });
    world.time += MINUTE;
    expect((await grant()).status).toBe(429);
  });
});
