/**
 * Routes the messages of the event queue, which the event worker consumes. Slow calls to git hosts are made here, so
 * that they cannot delay the slots on the build queue.
 */
import { UserError } from '../base/errors.ts';
import type { Message } from '../platform/aws/messages.ts';
import type { Context } from '../platform/context.ts';
import { repoKey, runKey } from '../platform/keys.ts';
import { messageIds } from '../platform/message-ids.ts';
import { isKeptForFires } from '../tenants/hosts/budget/budget.ts';
import type { HostEvent } from '../tenants/hosts/events.ts';
import type { Repo } from '../tenants/repos/repo.ts';
import { cacheDeadlinePassed } from '../execution/caches/remove.ts';
import { copyArchive } from '../execution/checkout/archive.ts';
import { revokeReadTokens } from '../execution/checkout/read-token.ts';
import type { Run } from '../execution/runs/run.ts';
import { discover } from '../scheduling/discovery/discover.ts';
import { queueBranches } from '../scheduling/fires/branches/expand.ts';
import { pollBuild } from '../scheduling/fires/follow/poll.ts';
import { publishRun } from '../scheduling/fires/notices/publish.ts';
import { retryBuild } from '../scheduling/fires/retry/rerun-build.ts';
import { afterScheduledRun, copyRunToFire, decideRetry } from '../scheduling/fires/run-finished.ts';
import { syncRepo } from '../scheduling/registration/sync.ts';
import { handleHostEvent } from './triggers/host-event.ts';
import { reportStatus } from './triggers/status.ts';
import { raiseWorkflowRun } from './triggers/workflow-run.ts';

export async function handleEventMessage(context: Context, message: Message): Promise<void> {
  const { table, bucket, log } = context;
  // A retry would meet the same user error, so the message is not failed for one.
  const logUserError = (work: Promise<unknown>): Promise<unknown> =>
    work.catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      log.warn('event not handled', { ...messageIds(message), reason: error.message });
    });

  switch (message.kind) {
    case 'follow':
      return pollBuild(context, message);
    case 'retry':
      return retryBuild(context, message);
    case 'branches':
      return queueBranches(context, message);
    case 'revoke':
      return revokeReadTokens(context, message.taskId);
    case 'archive':
      return copyArchive(context, message);
    case 'cache':
      return cacheDeadlinePassed(context, message);
    case 'sync': {
      const repo = await table.get<Repo>(repoKey(message.repoId));
      if (!repo || (message.periodic && (await mayDropPeriodicSync(context, repo)))) return;
      await syncRepo(context, repo, { actor: 'belfry' });
      return;
    }
    case 'discover':
      await logUserError(discover(context, message));
      return;
    case 'host-event': {
      const repo = await table.get<Repo>(repoKey(message.repoId));
      if (!repo) return;
      const event = await bucket.unpack<HostEvent>(message.event);
      await logUserError(handleHostEvent(context, repo, event, message));
      return;
    }
    case 'run-reopened':
    case 'run-finished': {
      const run = await table.get<Run>(runKey(message.runId));
      const repo = run && (await table.get<Repo>(repoKey(run.repoId)));
      if (!run || !repo) return;
      if (message.kind === 'run-reopened' && run.finishedAt === undefined) await copyRunToFire(context, run);
      const isCurrent = message.kind === 'run-finished' && message.attempt === run.attempt;
      const ended = isCurrent ? await decideRetry(context, repo, run) : undefined;
      if (ended) {
        await Promise.all([afterScheduledRun(context, ended), publishRun(context, ended)]);
        await logUserError(raiseWorkflowRun(context, repo, ended));
      }
      await logUserError(reportStatus(context, repo, run));
      return;
    }
    default:
      throw new Error(`a message of kind "${message.kind}" is no event`);
  }
}

/**
 * The first syncs of a whole org are queued together, and each sweep queues again those that still wait. So by a
 * message's turn, another may have done its work, or those before it may have used up their share of the credential.
 * The repo keeps its deadline in both cases.
 */
async function mayDropPeriodicSync(context: Context, repo: Repo): Promise<boolean> {
  const isDone = (repo.dueAt ?? 0) > context.clock.now() && !repo.syncLease && repo.syncError === undefined;
  return isDone || (await isKeptForFires(context, repo));
}
