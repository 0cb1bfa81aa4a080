import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { listDestinations } from '../../../lib/scheduling/alerts/destination.ts';
import { belfry } from '../../apps/cli/support.ts';
import { useReceiver } from '../../support/alerts.ts';
import { useWorld } from '../../support/world.ts';
import { holder } from '../../tenants/access/support.ts';
import { alertFindings, deliveries, OPS, raise } from './support.ts';

const world = useWorld();
const receiver = useReceiver();
const add = (fields) =>
  world.api('POST', '/api/v1/alerts', { name: 'ops', type: 'slack', address: receiver.url, ...fields });

it('keeps the address and the signing secret out of replies, logs, the audit log, the export and every AWS call', async () => {
  const repo = await world.addRepo();
  const { secret, ...added } = (await add({ type: 'webhook', address: `${receiver.url}/sesame?key=sesame` })).body;
  receiver.answer = (response, { path }) => response.writeHead(404).end(`no ${path} here`);
  await raise(world, repo);
  await world.pass(4 * MINUTE);
  receiver.answer = (response) => response.destroy();
  const shown = [
    added,
    await world.ok('POST', `${OPS}/test`),
    await add({ address: `${receiver.url}/sesame` }),
    await add({ address: 'sesame' }),
    await world.ok('GET', '/api/v1/alerts'),
    await deliveries(world),
    await alertFindings(world),
    await world.ok('GET', '/api/v1/repos/acme/app/export'),
  ];
  const audit = await world.ok('GET', '/api/v1/audit');
  expect(audit).toContainEqual(
    expect.objectContaining({ target: OPS, details: { name: 'ops', type: 'webhook', address: '(hidden)' } }),
  );
  const [{ sealed }] = await listDestinations(world.context, {});
  const all =
    inspect([shown, audit, world.logs, world.calls], { depth: null, maxArrayLength: null }) + Buffer.from(sealed);
  expect(all).toContain('answered 404');
  for (const hidden of ['sesame', receiver.url.slice(7), secret.slice(6)])
    expect(all.includes(hidden), hidden).toBe(false);
});

it.each([
  [{ address: 'hooks.example.com/x' }, /^address: expected one URL/],
  [{ address: 'file:///etc/hosts' }, /^address: expected one URL/],
  [{ address: 'https://a.test/1\nhttps://a.test/2' }, /^address: expected one URL/],
  [{ address: `https://a.test/${'x'.repeat(2000)}` }, /^address: Too big/],
  [{ type: 'email', address: 'a@b.test, c@d.test' }, /^address: expected one mail address/],
  [{ type: 'email', address: 'a@b.test\r\nBcc: c@d.test' }, /^address: expected one mail address/],
  [{ type: 'pager' }, /^type: .*slack.*webhook.*email/],
  [{ name: 'a b' }, /^name: use 1 to 100 letters/],
])('refuses bad input (%#)', async (fields, message) => {
  expect(await add(fields)).toMatchObject({ status: 400, body: { error: expect.stringMatching(message) } });
});

it('keeps names unique, and a scope to 20 destinations, also when they are added at once', async () => {
  await add();
  expect((await add({ name: 'OPS' })).status).toBe(409);
  for (const index of range(16)) await add({ name: `d${index}` });
  const statuses = await Promise.all(range(5).map(async (index) => (await add({ name: `e${index}` })).status));
  expect(statuses.sort()).toEqual([201, 201, 201, 409, 409]);
  expect(await world.ok('GET', '/api/v1/alerts?per_page=100')).toHaveLength(20);
});

it('allows a scope 10 tests a minute', async () => {
  await add();
  for (let tests = 0; tests < 10; tests++) await world.ok('POST', `${OPS}/test`);
  await world.ok('DELETE', OPS);
  await add();
  expect((await world.api('POST', `${OPS}/test`)).body.error).toMatch(/^at most 10 tests/);
  world.time += MINUTE;
  await world.ok('POST', `${OPS}/test`);
  expect(receiver.requests).toHaveLength(11);
});

it("gives a repo's admin only the repo's destinations, which go with the repo", async () => {
  const repo = await world.addRepo();
  for (const scope of [{}, { org: 'acme' }, { repo: 'acme/app' }]) await receiver.connect(world, scope);
  const call = await holder(world, { role: 'admin', org: 'acme', repo: 'app' });
  expect((await call('GET', '/alerts/acme/app')).body).toMatchObject([{ scope: 'repo', org: 'acme', repo: 'app' }]);
  const statuses = ['-/-', 'acme/-', 'acme/app'].map(
    async (scope) => (await call('GET', `/alerts/${scope}/ops/deliveries`)).status,
  );
  expect(await Promise.all(statuses)).toEqual([403, 404, 200]);
  await world.ok('DELETE', '/api/v1/repos/acme/app');
  expect(await listDestinations(world.context, { repoId: repo.id })).toEqual([]);
});

describe('the CLI', () => {
  const cli = (line, io) =>
    belfry(line, { env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token }, fetch: world.fetch, ...io });

  it('adds, tests, lists and removes a destination, and shows its log', async () => {
    const repo = await world.addRepo();
    const added = await cli(`add alert --name ops --type Webhook --to ${receiver.url} --org acme --repo app --json`);
    expect(JSON.parse(added.stdout)).toMatchObject({ name: 'ops', type: 'webhook', scope: 'repo' });
    expect(added.stdout).not.toContain('127.0.0.1');
    const ops = '--name ops --repo acme/app';
    expect(await cli(`test alert ${ops}`)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^test \d+ delivered/),
    });
    const id = await raise(world, repo, { reason: 'it \u001b[2J broke' });
    await world.settle();
    expect((await cli('get alerts --repo acme/app')).stdout).toMatch(/ops +webhook +acme\/app .* delivered/);
    expect((await cli(`get deliveries ${ops} --alert ${id}`)).stdout).toMatch(
      /^NUMBER.*\n2 .* 1 failing +delivered +1\n$/,
    );
    const { stdout } = await cli(`view delivery ${ops} --number 2`);
    expect(stdout).toMatch(new RegExp(`${id} +failing +acme/app +noon`));
    expect(stdout).not.toContain('\u001b');

    receiver.answer = (response) => response.writeHead(403).end();
    expect(await cli(`test alert ${ops}`)).toMatchObject({ code: 1, stderr: expect.stringContaining('answered 403') });
    expect((await cli(`remove alert ${ops}`)).stdout).toBe('destination ops deleted\n');
  });

  it('takes the address from standard input, as PowerShell writes it', async () => {
    const stdin = Readable.from([Buffer.from(`\ufeff${receiver.url}/piped \r\n`, 'utf16le')]);
    expect((await cli('add alert --name ops --type webhook --to-file -', { stdin })).stdout).toMatch(
      /Signing secret: +whsec_/,
    );
    await cli('test alert --name ops');
    expect(receiver.requests).toMatchObject([{ path: '/piped' }]);
  });

  it('does not take an empty --org for the instance', async () => {
    const { stderr } = await cli(['add', 'alert', '--name', 'x', '--type', 'slack', '--to', receiver.url, '--org', '']);
    expect(stderr).toContain('--org is required');
  });
});
