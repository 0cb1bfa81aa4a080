/** A credential's budget: all workers stop together when its host limits it, and keep the last of it for fires. */
import { toIso } from '../../../base/clock.ts';
import { Throttled } from '../../../base/errors.ts';
import type { Context } from '../../../platform/context.ts';
import type { RepoAddress } from '../../../platform/host.ts';
import type { HostConfig } from '../config.ts';
import { CredentialLimited, type Quota } from '../rate-limit.ts';
import { findHostConfig } from '../store.ts';
import { hasBacklog } from './pace.ts';
import { raiseMark, readCredential, type Mark } from './store.ts';

/** Whom a call is about. For a call about a whole org, `path` is the org's name on the host. */
export type Spender = Pick<RepoAddress, 'host' | 'path'>;

export interface Credential {
  name: string;
  type: HostConfig['type'];
}

/** Once less than this share of the hour's requests is left, only fires and what users ask for may have them. */
const KEPT_FOR_FIRES = 0.25;

/** Returns undefined for a host without a credential, such as plain git. Each installation of an App has a budget. */
export async function findCredential(context: Context, { host, path }: Spender): Promise<Credential | undefined> {
  const config = context.hosts.has(host) ? undefined : await findHostConfig(context, host);
  if (!config) return undefined;
  const [owner = ''] = path.toLowerCase().split('/');
  return { name: config.app_id ? `${host}/${owner}` : host, type: config.type };
}

/** Makes a call, unless its credential is limited. If the call meets a limit, it stops the other workers too. */
export async function withinBudget<T>(context: Context, spender: Spender, call: () => Promise<T>): Promise<T> {
  const credential = await bestEffort(context, findCredential(context, spender));
  if (!credential) return call();
  await requireNotStopped(context, spender, credential);
  try {
    return await call();
  } catch (error) {
    if (error instanceof CredentialLimited) {
      const until = context.clock.now() + error.retryAfter;
      await bestEffort(context, raiseMark(context, credential.name, 'stoppedUntil', until));
    }
    throw error;
  }
}

/** Throws `Throttled` while the credential is limited. */
export async function requireNotStopped(context: Context, { host }: Spender, { name }: Credential): Promise<void> {
  const { stoppedUntil = 0 } = (await bestEffort(context, readCredential(context, name))) ?? {};
  const wait = stoppedUntil - context.clock.now();
  if (wait > 0) throw new Throttled(`the host "${host}" is rate-limiting Belfry until ${toIso(stoppedUntil)}`, wait);
}

/** Whether work that can wait, such as reconciling, should leave the credential to fires for now. */
export async function isKeptForFires(context: Context, spender: Spender): Promise<boolean> {
  const credential = await bestEffort(context, findCredential(context, spender));
  const state = credential && (await bestEffort(context, readCredential(context, credential.name)));
  if (!state) return false;
  const now = context.clock.now();
  return now < Math.max(state.stoppedUntil, state.lowUntil) || hasBacklog(state, now);
}

/** Takes note of what a reply says is left of the hour's requests. That costs no request while there is plenty. */
export async function noteQuota(context: Context, spender: Spender, { limit, left, resetAt }: Quota): Promise<void> {
  if (left >= limit * KEPT_FOR_FIRES) return;
  const mark: Mark = left === 0 ? 'stoppedUntil' : 'lowUntil';
  const credential = await bestEffort(context, findCredential(context, spender));
  if (credential) await bestEffort(context, raiseMark(context, credential.name, mark, resetAt));
}

/** The budget is only a safeguard. A failure of its own requests must neither stop a call nor hide how one ended. */
function bestEffort<T>({ log }: Context, request: Promise<T>): Promise<T | undefined> {
  return request.catch((error: unknown) => {
    log.debug("a host's budget was not consulted", { error });
    return undefined;
  });
}
