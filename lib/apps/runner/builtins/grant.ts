/** Asks the server for a checkout grant: either credentials for cloning the job's repo, or a link to an archive. */
import { z } from 'zod';
import { SECOND } from '../../../base/clock.ts';
import { Unavailable, UserError } from '../../../base/errors.ts';
import type { CheckoutGrant } from '../../../formats/protocol/checkout.ts';
import { CHECKOUT_PATH } from '../../../formats/protocol/constants.ts';
import { retry } from '../retry.ts';
import type { BuiltinCall } from './call.ts';

const CALL_TIMEOUT = 30 * SECOND;
const Grant = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('git'),
    url: z.string(),
    user: z.string().optional(),
    token: z.string(),
    isHostToken: z.boolean().optional(),
  }),
  z.object({ kind: z.literal('archive'), url: z.string() }),
]) satisfies z.ZodType<CheckoutGrant>;
const ErrorReply = z.object({ error: z.string() });

/** Retries while the server is restarting or still copying the archive. Adds the grant's secret to the log's masks. */
export async function requestGrant(call: BuiltinCall): Promise<CheckoutGrant> {
  const { clock, log, mask, signal } = call;
  let lastReason = '';
  const isFinal = (error: unknown): boolean => {
    if (error instanceof Unavailable && error.message !== lastReason) {
      lastReason = error.message;
      log(`Waiting: ${lastReason}`);
    }
    return error instanceof UserError;
  };
  const grant = await retry(() => askServer(call), { clock, signal, isFinal });
  mask(grant.kind === 'archive' ? grant.url : grant.token);
  return grant;
}

async function askServer({ serverUrl, jobToken, signal }: BuiltinCall): Promise<CheckoutGrant> {
  const response = await fetch(serverUrl + CHECKOUT_PATH, {
    headers: { authorization: `Bearer ${jobToken}` },
    signal: AbortSignal.any([signal, AbortSignal.timeout(CALL_TIMEOUT)]),
  });
  const body: unknown = await response.json().catch(() => undefined);
  const grant = Grant.safeParse(body).data;
  if (response.ok && grant) return grant;

  const reason = ErrorReply.safeParse(body).data?.error ?? `The server gave no usable grant (HTTP ${response.status}).`;
  const isTransient = response.status >= 500 || response.status === 429 || (response.ok && body === undefined);
  throw isTransient ? new Unavailable(reason) : new UserError(reason);
}
