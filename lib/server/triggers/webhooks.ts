import { createHash } from 'node:crypto';
import { NotFound, Unauthenticated } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import type { HostConfig } from '../../tenants/hosts/config.ts';
import type { HostEvent, ShownRepo, WebhookDelivery, WebhookFormat } from '../../tenants/hosts/events.ts';
import { giteaWebhooks } from '../../tenants/hosts/gitea/webhook.ts';
import { githubWebhooks } from '../../tenants/hosts/github/webhook.ts';
import { gitlabWebhooks } from '../../tenants/hosts/gitlab/webhook.ts';
import { findHostConfig } from '../../tenants/hosts/store.ts';
import { findRepoOnHost } from '../../tenants/repos/store.ts';
import { showsChange, whyIgnored } from './relevance.ts';
import { queueFoundRepo, queueListing } from './unknown-repos.ts';

const FORMATS: Record<HostConfig['type'], WebhookFormat> = {
  github: githubWebhooks,
  gitea: giteaWebhooks,
  forgejo: giteaWebhooks,
  gitlab: gitlabWebhooks,
};

/**
 * The most events taken from one delivery. A GitHub App that is installed on a whole org lists all its repos in one;
 * the periodic sync catches up with those that are left out.
 */
const MAX_EVENTS = 50;

export type Receipt = { status: 'queued' } | { status: 'ignored'; reason: string };

/**
 * Verifies a webhook delivery and queues its events. It makes no request to the git host, which waits only seconds for
 * the reply.
 */
export async function receiveWebhook(
  context: Context,
  host: string,
  delivery: WebhookDelivery & { url: URL },
): Promise<Receipt> {
  const config = await findHostConfig(context, host);
  if (!config) throw new NotFound(`there is no host "${host}"`);
  const format = FORMATS[config.type];
  if (!format.isSigned(delivery, config.webhook_secret, context.clock.now())) {
    throw new Unauthenticated(`the signature is missing or wrong; give the webhook the secret of the host "${host}"`);
  }

  const digest = createHash('sha256')
    .update(delivery.body)
    .update(format.eventId?.(delivery) ?? '')
    .digest('hex');
  const parsed = format.read(delivery, config);
  const shown = format.shownRepo(delivery);
  const events = 'ignored' in parsed ? await findRepoChange(context, host, shown) : withShownRepo(parsed, shown);
  const isListed = await queueListing(context, host, events);
  // Returns why the event was ignored, or undefined if it was queued.
  const enqueue = async (event: HostEvent, index: number): Promise<string | undefined> => {
    const repo = await findRepoOnHost(context, host, event.repo.externalId);
    if (!repo) {
      const isQueued = isListed || (await queueFoundRepo(context, host, event.repo));
      return isQueued ? undefined : `${event.repo.path} has not been added to Belfry`;
    }
    const reason = whyIgnored(repo, event);
    if (reason) return reason;
    const packed = await context.bucket.pack(`deliveries/${repo.id}`, event);
    await context.queues.send('events', {
      kind: 'host-event',
      repoId: repo.id,
      digest: `${digest}/${index}`,
      serverUrl: delivery.url.origin,
      event: packed,
    });
    return undefined;
  };
  const reasons = await Promise.all(events.slice(0, MAX_EVENTS).map(enqueue));
  if (reasons.includes(undefined)) return { status: 'queued' };
  const reason = 'ignored' in parsed ? parsed.ignored : (reasons[0] ?? 'it names no repo');
  context.log.info('webhook ignored', { host, reason });
  return { status: 'ignored', reason };
}

/** An event that Belfry has no use for may still be the first to show that its repo has changed. */
async function findRepoChange(context: Context, host: string, shown: ShownRepo | undefined): Promise<HostEvent[]> {
  if (!shown) return [];
  const repo = await findRepoOnHost(context, host, shown.externalId);
  return repo && showsChange(repo, shown) ? [{ kind: 'repo', repo: shown }] : [];
}

/** Gives each event about the delivery's own repo the delivery's description of that repo. */
function withShownRepo(events: HostEvent[], shown: ShownRepo | undefined): HostEvent[] {
  return events.map((event) => (event.repo.externalId === shown?.externalId ? { ...event, repo: shown } : event));
}
