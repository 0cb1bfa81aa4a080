// Inputs that are within Belfry's own limits. The world fails each test in which they take a call past one of AWS's.
import { expect, it, onTestFinished } from 'vitest';
import { driving, file, job } from '../../execution/runs/support.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { gitea } from '../../tenants/hosts/gitea-dialect.ts';

const world = useWorld();
const drive = driving(world);

const euros = (count) => '€'.repeat(count);
const numbers = (count) => Array.from({ length: count }, (_, index) => index);
const named = (count, value) => Object.fromEntries(numbers(count).map((index) => [`n${index}`, value]));
const takesText = { on: { workflow_dispatch: { inputs: { text: {} } } } };

async function onForge() {
  const forge = await new Forge(gitea, world.clock).start();
  onTestFinished(() => forge.stop());
  const repo = forge.create('acme/app');
  const { webhook_secret } = await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...gitea.config(forge) });
  await world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'app', host: 'forge' });
  return async (files, options) => {
    const delivery = gitea.deliver(forge, forge.push(repo, files, options), webhook_secret);
    const { status } = await world.fetch(`${world.url}/webhooks/forge`, { method: 'POST', ...delivery });
    await world.settle();
    return status;
  };
}

it.each([
  ['4 MB', euros(700_000)],
  ['characters that SQS refuses', 'Odd \ufffe\uffff\0'],
])('a push whose message has %s starts its run', async (_, message) => {
  const push = await onForge();
  expect(await push({ [WORKFLOW]: file({ a: job() }, { on: 'push' }) }, { message })).toBe(202);
  expect(await world.runs()).toMatchObject([{ event: 'push', status: 'queued' }]);
});

it('a workflow runs whose path has more bytes than a key holds', async () => {
  const workflow = `${`${euros(80)}/`.repeat(6)}ci.yml`;
  const push = await onForge();
  await push({ [workflow]: file({ a: job() }) });
  expect(await world.startRun({ workflow })).toMatchObject({ workflow, status: 'queued' });
});

it('schedules with the largest inputs fire, and can all be listed', async () => {
  await world.addRepo('acme/app', { [WORKFLOW]: file({ a: job() }, takesText) });
  const inputs = { text: euros(65_000) };
  for (const hour of numbers(36)) await world.addSchedule({ name: `s${hour}`, entry: `0 ${hour % 24} * * *`, inputs });
  await world.passTo('12:00:05');
  expect(await world.fires('s12')).toMatchObject([{ outcome: 'started' }]);

  const names = [];
  for (let url = '/api/v1/schedules?per_page=100'; url;) {
    const { body, headers } = await world.api('GET', url);
    names.push(...body.map(({ name }) => name));
    url = /<([^>]+)>; rel="next"/.exec(headers.get('link'))?.[1];
  }
  expect(names.reverse()).toEqual(numbers(36).map((hour) => `s${hour}`));
  expect(await world.api('GET', '/api/v1/repos/acme/app/export')).toMatchObject({
    status: 413,
    body: { error: expect.stringContaining('reply') },
  });
});

it('the largest outputs reach the next job, and a task that no reply can hold fails with the reason', async () => {
  const outputs = { one: '${{ steps.a.outputs.one }}', two: '${{ steps.a.outputs.two }}' };
  const matrix = { text: ['${{ needs.a.outputs.one }}'], more: ['${{ needs.a.outputs.two }}'] };
  await drive.start({
    a: job({ outputs }),
    b: job({ outputs }),
    fits: job({ needs: ['a', 'b'] }),
    over: job({ name: 'over', needs: ['a', 'b'], strategy: { matrix } }),
  });
  const text = euros(345_000);
  await drive.runAll({}, { a: { one: text, two: text }, b: { one: text } });
  await drive.runAll();
  await world.settle();
  expect(drive.tasks.fits.needs.b.outputs.one).toBe(text);
  expect((await world.run(1)).jobs.at(-1)).toMatchObject({
    status: 'failure',
    reason: expect.stringContaining('runner can be sent'),
  });
});

it.each([
  ['values', { strategy: { matrix: { n: numbers(100), text: [euros(25_000)] } } }],
  [
    'steps',
    { strategy: { matrix: { n: numbers(100) } }, steps: numbers(200).map(() => ({ name: euros(99), run: 'x' })) },
  ],
])('a run is shown whose matrix has more %s than a reply holds', async (_, fields) => {
  const { jobs, warnings } = await drive.start({ a: job(fields) });
  expect(jobs.map(({ status }) => status)).toEqual(numbers(100).map(() => 'queued'));
  expect(jobs[0].matrix.n).toBe(0);
  expect(warnings).toEqual([expect.stringContaining('left out')]);
});

it('a run ends in which hundreds of jobs are skipped for long reasons', async () => {
  const skipped = file(named(100, job({ if: `github.ref == '${euros(480)}'` })), { on: 'workflow_call' });
  const call = { uses: './.belfry/workflows/skipped.yml', strategy: { matrix: { n: numbers(4) } } };
  const { status, jobs } = await drive.start({ call }, {}, { '.belfry/workflows/skipped.yml': skipped });
  expect([status, jobs.length]).toEqual(['skipped', 400]);
  for (const { reason } of jobs) expect(reason).toContain('its condition is false');
});

it("an evicted job's reason, which its run holds for each of them, quotes only the start of a long group", async () => {
  const { jobs } = await drive.start({ a: job({ concurrency: euros(500), strategy: { matrix: { n: numbers(3) } } }) });
  expect(jobs[1].reason).toBe(`replaced by a newer member of the concurrency group "${euros(23)}..."`);
});
