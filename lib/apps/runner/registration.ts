import { z } from 'zod';
import { Unavailable, UserError } from '../../base/errors.ts';
import { CALL_TIMEOUT, innermostMessage, parseServerUrl } from './client.ts';

const Reply = z.object({ token: z.string().optional(), error: z.string().optional() });

/** Trades an API token for a registration token. */
export async function requestRegistrationToken(serverUrl: string, apiToken: string): Promise<string> {
  const url = parseServerUrl(serverUrl);
  // Checked here because fetch's own error would quote the token.
  if (!/^[!-~]+$/.test(apiToken)) throw new UserError('BELFRY_TOKEN holds characters that no token has.');
  const response = await fetch(`${url}/api/v1/runners/registrations`, {
    method: 'POST',
    headers: { authorization: `Bearer ${apiToken}`, 'content-type': 'application/json' },
    body: '{}',
    signal: AbortSignal.timeout(CALL_TIMEOUT),
  }).catch((error: unknown) => {
    throw new Unavailable(`Could not reach ${url}: ${innermostMessage(error)}`, { cause: error });
  });
  const reply = Reply.safeParse(await response.json().catch(() => undefined)).data;
  if (response.ok && reply?.token) return reply.token;
  throw new UserError(`${url} gave no registration token: ${reply?.error ?? `HTTP ${response.status}`}`);
}
