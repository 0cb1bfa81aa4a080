/** Asks the server for a checkout grant: either credentials for cloning the job's repo, or a link to an archive. */
import { z } from 'zod';
import { Unavailable, UserError } from '../../../base/errors.ts';
import type { CheckoutGrant } from '../../../formats/protocol/checkout.ts';
import { CHECKOUT_PATH } from '../../../formats/protocol/constants.ts';
import { CALL_TIMEOUT } from '../client.ts';
import { contextText } from '../payload.ts';
import { retry } from '../retry.ts';
import type { JobScope } from '../scope.ts';

const Grant = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('git'), url: z.string(), user: z.string().optional(), token: z.string() }),
  z.object({ kind: z.literal('archive'), url: z.string() }),
]) satisfies z.ZodType<CheckoutGrant>;
const ErrorReply = z.object({ error: z.string() });

/** The URL of the job's repo, and the header that authorizes a fetch. An archive's URL comes without a header. */
export interface RepoAccess {
  url: string;
  header?: string;
}

/** Retries while the server is restarting or still copying the archive. Adds the grant's secrets to the log's masks. */
export async function requestRepoAccess(scope: JobScope): Promise<RepoAccess> {
  const { machine, log, signal } = scope;
  let lastReason = '';
  const isFinal = (error: unknown): boolean => {
    if (error instanceof Unavailable && error.message !== lastReason) {
      lastReason = error.message;
      log.write(`Waiting: ${lastReason}`);
    }
    return error instanceof UserError;
  };
  const grant = await retry(() => requestGrant(scope), { clock: machine.clock, signal, isFinal });
  const { url } = grant;
  if (grant.kind === 'archive') {
    log.masker.add(url);
    return { url };
  }
  const basic = Buffer.from(`${grant.user ?? 'x-access-token'}:${grant.token}`).toString('base64');
  log.masker.add(grant.token);
  log.masker.add(basic);
  return { url, header: `Authorization: Basic ${basic}` };
}

async function requestGrant({ machine, context, signal }: JobScope): Promise<CheckoutGrant> {
  const response = await fetch(machine.url + CHECKOUT_PATH, {
    headers: { authorization: `Bearer ${contextText(context, 'token')}` },
    signal: AbortSignal.any([signal, AbortSignal.timeout(CALL_TIMEOUT)]),
  });
  const body: unknown = await response.json().catch(() => undefined);
  const grant = Grant.safeParse(body).data;
  if (response.ok && grant) return grant;

  const reason = ErrorReply.safeParse(body).data?.error ?? `The server gave no usable grant (HTTP ${response.status}).`;
  const isTransient = response.status >= 500 || response.status === 429 || (response.ok && body === undefined);
  throw isTransient ? new Unavailable(reason) : new UserError(reason);
}
