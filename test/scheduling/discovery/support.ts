import { afterEach, beforeEach, expect } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { Forge } from '../../tenants/hosts/forge.ts';

export const CONNECTIONS = '/api/v1/connections';

/** Starts a mock host with the repos `acme/app`, `acme/lib` and `other/app` before each test, and connects nothing. */
export function useOrg(world, dialect) {
  const hub = {
    create(path) {
      const repo = hub.forge.create(path);
      hub.forge.push(repo, { 'README.md': path });
      return repo;
    },
    request(fields) {
      const { type, url, token } = dialect.config(hub.forge);
      return { type, url, token, org: 'acme', ...fields };
    },
    connect: (fields) => world.ok('POST', CONNECTIONS, hub.request(fields)),
    connection: async () => (await world.ok('GET', CONNECTIONS))[0],
    repos: () => world.ok('GET', '/api/v1/repos?per_page=100'),
    names: async () => (await hub.repos()).map(({ full_name }) => full_name).sort(),
    /** Signs with the secret that Belfry gave the host, and posts to the address that it gave. */
    async deliver(event, hook = hub.forge.hooks[0]) {
      const { url, secret = hook.token } = hook.config ?? hook;
      const reply = await world.fetch(url, { method: 'POST', ...dialect.deliver(hub.forge, event, secret) });
      await world.settle();
      return reply.json();
    },
    async sweep(after = MINUTE) {
      world.time += after;
      await world.tick();
      await world.settle();
    },
    /** One listing, and then the syncs that it calls for. */
    async reconcile() {
      await hub.sweep(15 * MINUTE);
      await hub.sweep();
    },
  };
  beforeEach(async () => {
    hub.forge = await new Forge(dialect, world.clock).start();
    [hub.app, hub.lib] = ['acme/app', 'acme/lib', 'other/app'].map(hub.create);
  });
  afterEach(async () => {
    await hub.forge.stop();
    const stored = world.calls.filter(({ service }) => service !== 'secretsManager');
    expect(JSON.stringify([stored, world.logs])).not.toMatch(
      new RegExp(`${hub.forge.token}|PRIVATE KEY|webhook-secret`),
    );
  });
  return hub;
}
