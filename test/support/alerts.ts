import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterEach, beforeEach } from 'vitest';
import { listen } from '../../lib/apps/local/loopback.ts';

/** A receiver of alerts on loopback, new for each test. */
export function useReceiver() {
  const receiver = new Receiver();
  beforeEach(() => receiver.start());
  afterEach(() => receiver.stop());
  return receiver;
}

export class Receiver {
  async start() {
    /** Every request, as `{ path, headers, body, json }`. */
    this.requests = [];
    /** Set it to `(response, request) => …` to fail or to hang. */
    this.answer = (response) => response.end('ok');
    const server = createServer(async (incoming, response) => {
      const body = await text(incoming);
      const request = { path: incoming.url, headers: incoming.headers, body, json: JSON.parse(body || 'null') };
      this.requests.push(request);
      this.answer(response, request);
    });
    return Object.assign(this, await listen(server));
  }

  /** Adds a destination that posts to this receiver, at `/hook/NAME`. `repo` is a name in `org`, or `org/name`. */
  connect(world, { name = 'ops', type = 'webhook', org, repo } = {}) {
    const scope = repo?.includes('/') ? [repo] : [org, repo].filter(Boolean);
    const address = `${this.url}/hook/${name}`;
    return world.ok('POST', ['/api/v1/alerts', ...scope].join('/'), { name, type, address });
  }

  /** The requests to the destination of this name. */
  to = (name) => this.requests.filter(({ path }) => path === `/hook/${name}`);

  /** The alerts of all webhooks in order. A digest gives those that it has in full, which are its first 100 or so. */
  get alerts() {
    return this.requests.flatMap(({ json }) => json.data?.alerts ?? json.data ?? []);
  }
}
