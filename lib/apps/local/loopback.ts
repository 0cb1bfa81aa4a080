import { once } from 'node:events';
import type { RequestListener, Server } from 'node:http';
import type { AddressInfo } from 'node:net';

export const LOOPBACK = '127.0.0.1';

export interface Listening {
  url: string;
  stop(): Promise<void>;
}

/** Listens on loopback only. Port 0 picks a free port. */
export async function listen(server: Server, port = 0): Promise<Listening> {
  // Closing idle connections is left to clients. If the server closed one, a client could send a request on it just
  // then.
  server.keepAliveTimeout = 0;
  await once(server.listen(port, LOOPBACK), 'listening');
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    async stop() {
      const closed = new Promise<Error | undefined>((resolve) => server.close(resolve));
      server.closeAllConnections();
      const error = await closed;
      if (error) throw error;
    },
  };
}

/**
 * Rejects requests that come from a browser. The emulators check no credentials and allow every origin, so any web page
 * open on this machine could otherwise use them.
 */
export function refuseBrowsers(server: Server): Server {
  const listeners = server.listeners('request') as RequestListener[];
  return server.removeAllListeners('request').on('request', (request, response) => {
    const { origin, host } = request.headers;
    if (origin !== undefined || !host?.startsWith(`${LOOPBACK}:`)) response.writeHead(403).end();
    else for (const listener of listeners) listener.call(server, request, response);
  });
}
