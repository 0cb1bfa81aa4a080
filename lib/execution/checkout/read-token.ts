/** Tokens that a host mints for one job. They are kept on its task, encrypted, until they are revoked. */
import { HOUR, MINUTE } from '../../base/clock.ts';
import { Unauthenticated, UserError } from '../../base/errors.ts';
import type { TableExpression } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import type { HostApi } from '../../platform/host.ts';
import { taskKey } from '../../platform/keys.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { decrypt, encrypt } from '../../tenants/secrets/cipher.ts';
import { encryptionKey } from '../../tenants/secrets/store.ts';
import type { Job } from '../runs/job.ts';
import type { Task } from '../runs/task.ts';

/** How long GitHub's installation tokens last. */
const LIFETIME = HOUR;
/** A token with less than this left might expire in the middle of a fetch. */
const MARGIN = 10 * MINUTE;

/** Returns the same token for every checkout of a job, unless the job outlives it. */
export async function getOrMintReadToken(
  context: Context,
  job: Job,
  repo: Repo,
  minter: NonNullable<HostApi['readTokens']>,
): Promise<string> {
  const { table, clock } = context;
  const { taskId = 0 } = job;
  const key = await encryptionKey(context);
  const known = (await table.get<Task>(taskKey(taskId)))?.readTokens;
  const fresh = known?.find(({ until }) => clock.now() < until - MARGIN);
  let token = fresh && decrypt(key, encryptionContext(taskId), fresh.sealed);
  if (!token) {
    token = await minter.mint(repo);
    const minted = {
      host: repo.host,
      sealed: encrypt(key, encryptionContext(taskId), token),
      until: clock.now() + LIFETIME,
    };
    const set = { readTokens: [...(known ?? []), minted] };
    const stored = await table.tryUpdate<Task>(taskKey(taskId), { set, ...unchanged(known) });
    if (!stored) {
      await minter.revoke(token);
      const task = await table.get<Task>(taskKey(taskId));
      if (!task) throw new Unauthenticated('this job has ended');
      // Another request of this job has just stored a token, which serves both.
      return getOrMintReadToken(context, job, repo, minter);
    }
  }
  // The job may be ending right now. If this write comes first, whoever ends the job sees `holdsToken` and has the
  // stored token revoked. If the job ends first, this write fails and the revocation is requested here.
  const stillRunning = { if: '#status = :running AND #taskId = :taskId', values: { running: 'running', taskId } };
  const marked = await table.update<Job>(job, { set: { holdsToken: true }, ...stillRunning });
  if (marked) return token;
  await context.queues.send('events', { kind: 'revoke', taskId });
  throw new Unauthenticated('this job has ended');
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
  return { if: 'size(#readTokens) = :count', values: { count: tokens.length } };
}

/** Binds an encrypted token to its task, so that it cannot be decrypted as another's. */
function encryptionContext(taskId: number): string {
  return `read-token#${taskId}`;
}
