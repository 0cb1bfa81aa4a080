import { Code, ConnectError, createClient, type Client } from '@connectrpc/connect';
import { createConnectTransport } from '@connectrpc/connect-web';
import { SECOND } from '../../base/clock.ts';
import { errorMessage, innermostCause, InvalidInput } from '../../base/errors.ts';
import { HEADERS, PROTOCOL_PREFIX } from '../../formats/protocol/constants.ts';
import { RunnerService } from '../../formats/protocol/runner_pb.ts';

export const CALL_TIMEOUT = 30 * SECOND;

export type RunnerClient = Client<typeof RunnerService>;

export interface Credentials {
  uuid: string;
  token: string;
}

/** Returns the server's URL without a trailing slash. The error does not quote the text, which may hold a password. */
export function parseServerUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.username || url.password) {
    throw new InvalidInput('The server URL must start with http:// or https:// and hold no user name or password.');
  }
  return url.origin + url.pathname.replace(/\/+$/, '');
}

export function connect(url: string, credentials?: Credentials): RunnerClient {
  const transport = createConnectTransport({
    baseUrl: url + PROTOCOL_PREFIX,
    useBinaryFormat: true,
    defaultTimeoutMs: CALL_TIMEOUT,
    fetch(input, init) {
      const headers = new Headers(init?.headers);
      if (credentials) {
        headers.set(HEADERS.uuid, credentials.uuid);
        headers.set(HEADERS.token, credentials.token);
      }
      // A redirect would carry these headers to whichever host it names.
      return fetch(input, { ...init, headers, redirect: 'error' });
    },
  });
  return createClient(RunnerService, transport);
}

export function hasCode(error: unknown, ...codes: Code[]): boolean {
  return error instanceof ConnectError && codes.includes(error.code);
}

/** Whether the server no longer knows this runner, or no longer counts the task as this runner's. */
export function isRejectedByServer(error: unknown): boolean {
  return hasCode(error, Code.Unauthenticated, Code.PermissionDenied, Code.NotFound);
}

/** Returns the message of the deepest cause, without the code that Connect puts before it. */
export function innermostMessage(error: unknown): string {
  const cause = innermostCause(error);
  return cause instanceof ConnectError ? cause.rawMessage : errorMessage(cause);
}
