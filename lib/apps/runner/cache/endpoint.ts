import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { MINUTE } from '../../../base/clock.ts';
import { Conflict, Forbidden, NotFound, Unauthenticated, UserError } from '../../../base/errors.ts';
import { randomToken } from '../../../base/ids.ts';
import { listen, type Listening } from '../../local/loopback.ts';
import { innermostMessage } from '../client.ts';
import type { JobLog } from '../job-log.ts';
import type { Variables } from '../variables.ts';
import { route, sendJson, type Session } from './routes.ts';
import { Saves } from './saves.ts';

export interface EndpointOptions {
  server: Session['server'];
  /** Holds the archives that are on their way. */
  folder: string;
  log: Pick<JobLog, 'write' | 'masker'>;
}

/** The first match wins. Any other error is a 500, which the library does not retry: the runner has done that. */
const STATUSES = [
  [Unauthenticated, 401],
  [Forbidden, 403],
  [NotFound, 404],
  [Conflict, 409],
  [UserError, 400],
] as const;

/** The library waits three silent minutes for a reply, and a transfer can take longer. */
const HEARTBEAT = MINUTE;

/** The cache service of one job, on a loopback port of its own. It listens from the job's first JavaScript action on. */
export class CacheEndpoint {
  readonly #options: EndpointOptions;
  readonly #requests = new Set<Promise<void>>();
  #started: Promise<{ listening: Listening; session: Session }> | undefined;

  constructor(options: EndpointOptions) {
    this.#options = options;
  }

  /** The variables by which an action finds the service. */
  async variables(): Promise<Variables> {
    const { session } = await (this.#started ??= this.#start());
    return {
      ACTIONS_CACHE_URL: `${session.url}/`,
      ACTIONS_RUNTIME_TOKEN: session.credential,
      ACTIONS_CACHE_SERVICE_V2: '',
    };
  }

  /** Ends the transfers, and frees the keys of the saves that were not committed. */
  async close(): Promise<void> {
    if (!this.#started) return;
    const { listening, session } = await this.#started;
    await listening.stop();
    await Promise.all(this.#requests);
    await session.saves.abandonAll();
  }

  async #start(): Promise<{ listening: Listening; session: Session }> {
    const { server, folder, log } = this.#options;
    const credential = randomToken();
    log.masker.add(credential);
    // Ten keys of 512 characters, percent-encoded, are more than Node's default allows.
    const http = createServer({ maxHeaderSize: 64 * 1024 });
    const listening = await listen(http);
    const saves = new Saves(folder, server);
    const session: Session = { url: listening.url, credential, server, folder, saves, found: new Map() };
    http.on('request', (request, response) => {
      const served = this.#serve(session, request, response).finally(() => this.#requests.delete(served));
      this.#requests.add(served);
    });
    return { listening, session };
  }

  async #serve(session: Session, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const closed = new AbortController();
    response.once('close', () => closed.abort());
    const heartbeat = setInterval(() => response.headersSent || response.writeProcessing(), HEARTBEAT);
    try {
      await route(session, { request, response, signal: closed.signal });
    } catch (error) {
      if (closed.signal.aborted || response.headersSent) return void response.destroy();
      const status = STATUSES.find(([kind]) => error instanceof kind)?.[1] ?? 500;
      const message = innermostMessage(error);
      // The library shows the message only if a reservation is refused. Strangers cannot write to the log.
      const isShown = status < 500 && request.url?.endsWith('/caches');
      if (!isShown && status !== 401 && status !== 404) this.#options.log.write(`Cache: ${message}`);
      sendJson(response, status, { message });
    } finally {
      clearInterval(heartbeat);
    }
  }
}
