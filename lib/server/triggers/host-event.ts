import type { MessageOf } from '../../platform/aws/messages.ts';
import type { Context } from '../../platform/context.ts';
import type { HostEvent } from '../../tenants/hosts/events.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { hearOfBuild } from '../../scheduling/fires/follow/webhook.ts';
import { syncRepo } from '../../scheduling/registration/sync.ts';
import { needsSync, whyNoRuns } from './relevance.ts';
import { triggerRuns } from './trigger.ts';

/**
 * Acts on a queued webhook event: syncs the repo if needed, then starts the workflows that listen to the event.
 * `digest` identifies the delivery, so a repeated delivery finds the runs of the first.
 */
export async function handleHostEvent(
  context: Context,
  stored: Repo,
  event: HostEvent,
  { digest, serverUrl }: MessageOf<'host-event'>,
): Promise<void> {
  // This comes first, because it needs no request to the host, and a sync may fail.
  if (event.kind === 'build') await hearOfBuild(context, stored, event.build, event.branch);
  const actor = 'actor' in event ? event.actor : 'belfry';
  const repo = needsSync(stored, event) ? await syncRepo(context, stored, { actor, serverUrl }) : stored;
  if (event.kind === 'repo' || event.kind === 'build') return;
  const reason = whyNoRuns(repo, event) ?? (await whyOwnDoing(context, repo, actor));
  if (reason) return context.log.info('event starts no run', { repo: fullName(repo), reason });

  const cause = {
    origin: `delivery/${digest}`,
    event: event.kind,
    actor,
    serverUrl,
    ref: event.ref,
    payload: event.payload,
  };
  if (event.kind === 'pull_request') {
    const { commit, action, number, headBranch, baseBranch, fromFork } = event;
    const pullRequest = { headBranch, baseBranch };
    const facts = { action, branch: baseBranch, change: { pullRequest: number } };
    await triggerRuns(context, repo, { ...cause, commit, pullRequest, untrusted: fromFork }, facts);
  } else if (event.after !== undefined) {
    const { before, after, ref } = event;
    const [, kind, name] = /^refs\/(heads|tags)\/(.+)/.exec(ref) ?? [];
    if (!kind) return;
    const facts =
      kind === 'tags' ? { tag: name } : { branch: name, change: { before, after, defaultBranch: repo.branch } };
    await triggerRuns(context, repo, { ...cause, commit: after }, facts);
  }
}

/**
 * GitHub raises no event for what a job does with GitHub's own token, but does for an App's. A workflow that pushes on
 * every push would so start itself for ever.
 */
async function whyOwnDoing(context: Context, repo: Repo, actor: string): Promise<string | undefined> {
  if (!repo.hostToken || !actor.endsWith('[bot]')) return undefined;
  const own = await (await loadHost(context, repo)).api?.jobTokens?.actor(repo);
  return actor === own ? "it was caused with a job's host token" : undefined;
}
