/** Tokens that a host mints for one job. They are kept on its task, sealed, until they are revoked. */
import { HOUR, MINUTE } from '../../base/clock.ts';
import { Unauthenticated, UserError } from '../../base/errors.ts';
import type { Expression } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import type { HostApi } from '../../platform/host.ts';
import { taskKey } from '../../platform/keys.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { decrypt, encrypt } from '../../tenants/secrets/cipher.ts';
import { encryptionKey } from '../../tenants/secrets/store.ts';
import type { Job } from '../runs/job.ts';
import type { Task } from '../runs/task.ts';

/** GitHub's. */
const LIFETIME = HOUR;
/** A token with less than this left might expire in the middle of a fetch. */
const MARGIN = 10 * MINUTE;

/** The same token for every checkout of a job, unless the job outlives it. */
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
  let token = fresh && decrypt(key, placeOf(taskId), fresh.sealed);
  if (!token) {
    token = await minter.mint(repo);
    const minted = { host: repo.host, sealed: encrypt(key, placeOf(taskId), token), until: clock.now() + LIFETIME };
    const set = { readTokens: [...(known ?? []), minted] };
    if (!(await table.tryUpdate<Task>(taskKey(taskId), { set, ...unchanged(known) }))) {
      await minter.revoke(token);
      if (!(await table.get<Task>(taskKey(taskId)))) throw new Unauthenticated('this job has ended');
      // Another request of this job has just stored a token, which serves both.
      return getOrMintReadToken(context, job, repo, minter);
    }
  }
  // After the token is stored: either the job's end sees this mark, or this write sees the job's end.
  const stillRunning = { if: '#status = :running AND #taskId = :taskId', values: { running: 'running', taskId } };
  if (await table.update<Job>(job, { set: { holdsToken: true }, ...stillRunning })) return token;
  await context.queues.send('events', { kind: 'revoke', taskId });
  throw new Unauthenticated('this job has ended');
}

/** For the event worker. A passing fault is thrown, so that the message comes again. */
export async function revokeReadTokens(context: Context, taskId: number): Promise<void> {
  const { table, clock, log } = context;
  const readTokens = (await table.get<Task>(taskKey(taskId)))?.readTokens;
  if (!readTokens) return;
  const key = await encryptionKey(context);
  for (const { host, sealed } of readTokens.filter(({ until }) => clock.now() < until)) {
    const token = decrypt(key, placeOf(taskId), sealed);
    try {
      if (token) await (await loadHost(context, { host })).api?.readTokens?.revoke(token);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      log.warn('read token left to expire', { taskId, host, reason: error.message });
    }
  }
  await table.tryUpdate<Task>(taskKey(taskId), { set: { readTokens: undefined }, ...unchanged(readTokens) });
}

/** A token that a racing write dropped from the list would never be revoked. */
function unchanged(tokens: Task['readTokens']): Expression {
  if (!tokens) return { if: 'attribute_not_exists(#readTokens)' };
  return { if: 'size(#readTokens) = :count', values: { count: tokens.length } };
}

function placeOf(taskId: number): string {
  return `read-token#${taskId}`;
}
