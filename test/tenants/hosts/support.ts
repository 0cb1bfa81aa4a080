import { afterEach, beforeEach } from 'vitest';
import { file, job } from '../../execution/runs/support.ts';
import { Forge } from './forge.ts';

export const REPO = '/api/v1/repos/acme/app';
export const CI = '.github/workflows/ci.yml';

export const workflow = (on, name = 'CI') => file({ a: job() }, { name, on });

/** Connects a mock host to the world before each test, and adds its empty repo `acme/app`. */
export function useForge(world, dialect) {
  const hub = {
    async post(delivery) {
      const reply = await world.fetch(`${world.url}/webhooks/forge`, { method: 'POST', ...delivery });
      await world.settle();
      return reply.json();
    },
    sign: (event) => dialect.deliver(hub.forge, event, hub.secret),
    deliver: (event) => hub.post(hub.sign(event)),
    push: (files, options) => hub.deliver(hub.forge.push(hub.repo, files, options)),
  };
  beforeEach(async () => {
    hub.forge = await new Forge(dialect, world.clock).start();
    hub.repo = hub.forge.create('acme/app');
    const host = await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...dialect.config(hub.forge) });
    hub.secret = host.webhook_secret;
    hub.added = await world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'app', host: 'forge' });
  });
  afterEach(() => hub.forge.stop());
  return hub;
}
