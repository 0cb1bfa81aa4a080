/**
 * Nothing here can dial beyond its own receiver, even with a broken guard: other addresses are only classified or saved,
 * and every name resolves to the receiver.
 */
import { beforeEach, describe, expect, it } from 'vitest';
import { isPublicAddress } from '../../../lib/platform/public-address.ts';
import { guardedLookup, postJson } from '../../../lib/scheduling/alerts/channels/post.ts';
import { useReceiver } from '../../support/alerts.ts';
import { useWorld } from '../../support/world.ts';
import { holder } from '../../tenants/access/support.ts';
import { deliveries, OPS, raise } from './support.ts';

const LOOPBACK = { address: '127.0.0.1', family: 4 };

it.each([
  [false, '0.0.0.0 10.255.255.255 100.64.0.1 127.9.9.9 169.254.0.1 172.16.0.0 172.31.255.255 192.168.1.1 198.19.0.1'],
  [false, '224.0.0.1 255.255.255.255 :: ::1 fe80::1 fe80::1%eth0 fc00::1 fdff::1 fec0::1 ff02::1 example.com 0x7f.1'],
  [false, '::ffff:10.0.0.1 ::ffff:7f00:1 ::10.0.0.1 64:ff9b::a00:1 2002:a00:1:: 2001:0:1::1 2001:db8::1'],
  [true, '9.255.255.255 11.0.0.0 100.128.0.0 172.15.255.255 172.32.0.0 223.255.255.255 2001:200::1 2a00::1'],
])('isPublicAddress is %s for %s', (isPublic, addresses) => {
  expect(addresses.split(' ').filter((address) => isPublicAddress(address) !== isPublic)).toEqual([]);
});

it('hands the socket only addresses that it has checked, and none if one is private', async () => {
  const look = (found, options) =>
    new Promise((resolve) => {
      const lookup = guardedLookup({ resolveHost: async () => found }, false);
      lookup('hooks.test', options, (error, ...answer) => resolve(error?.message ?? answer));
    });
  const open = { address: '11.0.0.1', family: 4 };
  expect(await look([open], { all: true })).toEqual([[open], 4]);
  expect(await look([open], {})).toEqual(['11.0.0.1', 4]);
  expect(await look([open, LOOPBACK], { all: true })).toMatch(/private/);
});

describe('a destination', () => {
  const world = useWorld();
  const receiver = useReceiver();
  let tenant, byName;

  beforeEach(async () => {
    world.context.resolveHost = async () => [LOOPBACK];
    tenant = await holder(world, { role: 'admin', org: 'acme' });
    byName = receiver.url.replace('127.0.0.1', 'hooks.test');
  });

  it("of an org's admin cannot be saved with a private address in any spelling", async () => {
    const hosts = [
      ...[
        '127.0.0.1',
        '127.1',
        '2130706433',
        '0x7f000001',
        '0177.0.0.1',
        '0',
        '127.0.0.1.',
        '①②⑦.0.0.1',
        '%31%30.0.0.1',
      ],
      ...['10.0.0.1', '169.254.1.1', '[::1]', '[::ffff:127.0.0.1]', '[0:0:0:0:0:ffff:a00:1]', '[fe80::1]'],
      ...['localhost', 'LOCALHOST.', 'a.localhost', 'example.com@127.0.0.1', '127.0.0.1\\@example.com'],
    ];
    for (const host of hosts) {
      const { status, body } = await tenant('POST', '/alerts/acme', {
        name: 'x',
        type: 'slack',
        address: `http://${host}/`,
      });
      expect([host, status, body.error]).toEqual([host, 400, expect.stringMatching(/^address: it is a private/)]);
    }
  });

  it("of an org's admin is not called if its name resolves to a private address, whoever tests it", async () => {
    expect((await tenant('POST', '/alerts/acme', { name: 'x', type: 'webhook', address: byName })).status).toBe(201);
    await raise(world, await world.addRepo());
    await world.settle();
    await world.ok('POST', '/api/v1/alerts/acme/-/x/test');
    const refused = { attempts: [{ error: expect.stringMatching(/not called: it is a private/) }] };
    expect(await deliveries(world, '/api/v1/alerts/acme/-/x')).toMatchObject([refused, refused]);
    expect(receiver.requests).toEqual([]);
  });

  it("of the instance's admin is called at that same name", async () => {
    await world.ok('POST', '/api/v1/alerts', { name: 'ops', type: 'webhook', address: byName });
    expect(await world.ok('POST', `${OPS}/test`)).toMatchObject({ status: 'delivered' });
    expect(receiver.alerts).toMatchObject([{ kind: 'test' }]);
  });

  it('is checked again when it is dialled by number', async () => {
    await expect(postJson(world.context, { url: receiver.url, body: '{}', mayBePrivate: false })).rejects.toThrow(
      /private/,
    );
    expect(receiver.requests).toEqual([]);
  });

  it.each([301, 302, 307, 308])('follows no redirect with %i, and shows nothing of the reply', async (status) => {
    await receiver.connect(world);
    receiver.answer = (response) =>
      response.writeHead(status, 'inside', { location: `${receiver.url}/inside` }).end('inside');
    const delivery = await world.ok('POST', `${OPS}/test`);
    expect(delivery.attempts).toMatchObject([
      { error: `the receiver answered ${status}, and redirects are not followed` },
    ]);
    expect(receiver.requests).toHaveLength(1);
  });

  it('does not wait for a body that never ends, nor long for an answer', async () => {
    const post = (timeout) => postJson(world.context, { url: receiver.url, body: '{}', mayBePrivate: true, timeout });
    receiver.answer = (response) => response.write('endless');
    await post();
    receiver.answer = (response) => response.writeHead(101, { connection: 'upgrade', upgrade: 'x' }).flushHeaders();
    await expect(post()).rejects.toThrow('without an answer');
    receiver.answer = () => undefined;
    await expect(post(50)).rejects.toThrow('did not answer within 0.05 s');
    world.context.resolveHost = () => new Promise(() => undefined);
    await expect(postJson(world.context, { url: byName, body: '', timeout: 50 })).rejects.toThrow('did not answer');
  });
});
