/** Tokens that a host mints for one job. They are kept on its task, encrypted, until they are revoked. */
import { HOUR, MINUTE } from '../../base/clock.ts';
import { Unauthenticated, UserError } from '../../base/errors.ts';
import { RENEW_HOST_TOKEN_AFTER } from '../../formats/protocol/task-tokens.ts';
import type { Permissions } from '../../formats/workflow/permissions.ts';
import type { TableExpression } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import type { HostApi } from '../../platform/host.ts';
import { taskKey } from '../../platform/keys.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { decrypt, encrypt } from '../../tenants/secrets/cipher.ts';
import { encryptionKey } from '../../tenants/secrets/store.ts';
import type { Job } from '../runs/job.ts';
import type { MintedToken, Task } from '../runs/task.ts';

/** How long GitHub's installation tokens last. */
const LIFETIME = HOUR;
/**
 * A token with less than this left is replaced. A checkout's must outlast a fetch. One for the API must outlast a step,
 * whose length is not known.
 */
const MARGINS = { checkout: 10 * MINUTE, api: LIFETIME - RENEW_HOST_TOKEN_AFTER };

interface Minter {
  use: keyof typeof MARGINS;
  mint: () => Promise<{ token: string; granted?: Permissions }>;
  revoke: (token: string) => Promise<void>;
}

/** Returns the same token for every checkout of a job, unless the job outlives it. */
export async function getOrMintReadToken(
  context: Context,
  job: Job,
  repo: Repo,
  minter: NonNullable<HostApi['readTokens']>,
): Promise<string> {
  const { token } = await getOrMintToken(context, job, repo, {
    use: 'checkout',
    mint: async () => ({ token: await minter.mint(repo) }),
    revoke: (unused) => minter.revoke(unused),
  });
  return token;
}

/** Returns the task's token for this use, and sees to it that the token is revoked when the task ends. */
export async function getOrMintToken(
  context: Context,
  job: Job,
  repo: Repo,
  minter: Minter,
): Promise<{ token: string; granted?: Permissions }> {
  const { table, clock } = context;
  const { taskId = 0 } = job;
  const key = await encryptionKey(context);
  const known = (await table.get<Task>(taskKey(taskId)))?.readTokens;
  const fresh = known?.find(({ use = 'checkout', until }) => use === minter.use && clock.now() < until - MARGINS[use]);
  let token = fresh && decrypt(key, encryptionContext(taskId), fresh.sealed);
  let granted = fresh?.granted;
  if (!token) {
    ({ token, granted } = await minter.mint());
    const minted: MintedToken = {
      host: repo.host,
      sealed: encrypt(key, encryptionContext(taskId), token),
      until: clock.now() + LIFETIME,
      ...(minter.use === 'api' && { use: 'api', granted }),
    };
    const set = { readTokens: [...(known ?? []).filter(({ until }) => clock.now() < until), minted] };
    const stored = await table.tryUpdate<Task>(taskKey(taskId), { set, ...unchanged(known) });
    if (!stored) {
      await minter.revoke(token);
      const task = await table.get<Task>(taskKey(taskId));
      if (!task) throw new Unauthenticated('this job has ended');
      // Another request of this job has just stored a token, which may serve both.
      return getOrMintToken(context, job, repo, minter);
    }
  }
  // The job may be ending right now. If this write comes first, whoever ends the job sees `holdsToken` and has the
  // stored token revoked. If the job ends first, this write fails and the revocation is requested here.
  const stillRunning = { if: '#status = :running AND #taskId = :taskId', values: { running: 'running', taskId } };
  const marked = await table.update<Job>(job, { set: { holdsToken: true }, ...stillRunning });
  if (marked) return { token, granted };
  await context.queues.send('events', { kind: 'revoke', taskId });
  throw new Unauthenticated('this job has ended');
}

/** Returns the tokens that a task holds, so that they can be masked. */
export async function decryptMintedTokens(context: Context, { id, readTokens }: Task): Promise<string[]> {
  if (!readTokens) return [];
  const key = await encryptionKey(context);
  return readTokens.flatMap(({ sealed }) => decrypt(key, encryptionContext(id), sealed) ?? []);
}

/** Handles a `revoke` message. A transient error is thrown, so that the message is delivered again. */
export async function revokeReadTokens(context: Context, taskId: number): Promise<void> {
  const { table, clock, log } = context;
  const readTokens = (await table.get<Task>(taskKey(taskId)))?.readTokens;
  if (!readTokens) return;
  const key = await encryptionKey(context);
  for (const { host, sealed } of readTokens.filter(({ until }) => clock.now() < until)) {
    const token = decrypt(key, encryptionContext(taskId), sealed);
    try {
      if (token) await (await loadHost(context, { host })).api?.readTokens?.revoke(token);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      log.warn('read token left to expire', { taskId, host, reason: error.message });
    }
  }
  await table.tryUpdate<Task>(taskKey(taskId), { set: { readTokens: undefined }, ...unchanged(readTokens) });
}

/**
 * The condition for rewriting the list. Without it, a token that was added meanwhile would be lost and never revoked.
 */
function unchanged(tokens: Task['readTokens']): TableExpression {
  if (!tokens) return { if: 'attribute_not_exists(#readTokens)' };
  // The size alone would not do, since a write that adds a token may also drop an expired one.
  return {
    if: `size(#readTokens) = :count AND #readTokens[${tokens.length - 1}].#until = :until`,
    values: { count: tokens.length, until: tokens.at(-1)?.until },
  };
}

/** Binds an encrypted token to its task, so that it cannot be decrypted as another's. */
function encryptionContext(taskId: number): string {
  return `read-token#${taskId}`;
}
