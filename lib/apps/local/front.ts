import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Conflict, Forbidden } from '../../base/errors.ts';
import type { Log } from '../../platform/context.ts';
import type { Fetch } from './gateway.ts';
import { listen, LOOPBACK, type Listening } from './loopback.ts';

/** Starts the HTTP server that people, runners and git connect to, and passes each request to `handle`. */
export async function startFront(port: number, handle: Fetch, log: Log): Promise<Listening> {
  const respond = async (incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> => {
    const disconnected = new AbortController();
    outgoing.once('close', () => disconnected.abort());
    const request = toRequest(incoming, disconnected.signal);
    const response = request
      ? await handle(request).catch((error: unknown) => {
          if (!disconnected.signal.aborted) log.error('request failed', { path: new URL(request.url).pathname, error });
          return Response.json({ message: 'Internal Server Error' }, { status: 500 });
        })
      : Response.json({ message: 'Bad Request' }, { status: 400 });
    // Reads the rest of the body first. A client that is still sending a rejected body would not get to read the
    // response.
    if (request?.body && !request.body.locked) await request.body.pipeTo(new WritableStream());
    outgoing.writeHead(response.status, [...response.headers].flat());
    await pipeline(response.body ?? [], outgoing);
  };
  // `respond` rejects only when the connection has failed, so no error can be sent to the client.
  const server = createServer((incoming, outgoing) => void respond(incoming, outgoing).catch(() => outgoing.destroy()));
  try {
    return await listen(server, port);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const advice = 'choose another with --port (0 picks a free one)';
    if (code === 'EADDRINUSE') throw new Conflict(`port ${port} is in use; ${advice}`);
    if (code === 'EACCES') throw new Forbidden(`this user may not listen on port ${port}; ${advice}`);
    throw error;
  }
}

/** Returns undefined for what HTTP allows and a `Request` does not, such as a malformed host or the method TRACE. */
function toRequest(incoming: IncomingMessage, signal: AbortSignal): Request | undefined {
  const { method, url = '', headers, headersDistinct, socket } = incoming;
  if (!url.startsWith('/')) return undefined;
  try {
    const { origin } = new URL(`http://${headers.host ?? `${LOOPBACK}:${socket.localPort}`}`);
    return new Request(origin + url, {
      method,
      headers: Object.entries(headersDistinct).flatMap(([name, values = []]) =>
        values.map((value): [string, string] => [name, value]),
      ),
      body: method === 'GET' || method === 'HEAD' ? undefined : Readable.toWeb(incoming),
      duplex: 'half',
      signal,
    });
  } catch {
    return undefined;
  }
}
