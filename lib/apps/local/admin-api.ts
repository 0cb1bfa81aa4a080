import { NotFound, UserError } from '../../base/errors.ts';

export type AdminApi = <T>(method: string, path: string, body?: object) => Promise<T>;

/**
 * Returns a client for the server's API. `belfry serve` sets up its own runner and example through it, as any client
 * would.
 */
export function adminApi(url: string, token: string): AdminApi {
  return async <T>(method: string, path: string, body?: object) => {
    const response = await fetch(`${url}/api/v1${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
      body: body && JSON.stringify(body),
    });
    const reply = (await response.json()) as T & { error?: string };
    if (response.ok) return reply;
    const message = `${method} /api/v1${path}: ${reply.error ?? response.statusText}`;
    throw response.status === 404 ? new NotFound(message) : new UserError(message);
  };
}
