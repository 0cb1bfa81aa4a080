import { errorMessage, Unavailable, UserError } from '../../base/errors.ts';
import { sha256 } from '../../base/ids.ts';
import type { OrgWebhooks, Webhook } from '../hosts/orgs/org.ts';
import type { Connection } from './connection.ts';

/**
 * Leaves the org with exactly one webhook to Belfry's address, and returns the attributes to save on the connection.
 * A failure is reported there and not thrown, because the periodic listing works without webhooks.
 */
export async function setUpWebhook(
  webhooks: OrgWebhooks,
  wanted: Webhook,
  known: Connection['webhook'],
): Promise<Pick<Connection, 'webhook' | 'webhookProblem'>> {
  const hash = sha256(`${wanted.url} ${wanted.secret}`);
  try {
    const existing = (await webhooks.list()).filter(({ url }) => url === wanted.url);
    // No host shows a webhook's secret, so any but the one that Belfry made with this secret is replaced.
    const kept = existing.find(({ id, isActive }) => isActive && id === known?.id && hash === known.hash);
    // GitHub refuses a second webhook to one address, so the old ones go first.
    for (const { id } of existing) if (id !== kept?.id) await webhooks.remove(id);
    return { webhook: { id: kept?.id ?? (await webhooks.create(wanted)), hash }, webhookProblem: undefined };
  } catch (error) {
    if (!(error instanceof UserError || error instanceof Unavailable)) throw error;
    // The host's message may quote the request.
    return { webhook: known, webhookProblem: errorMessage(error).replaceAll(wanted.secret, '***') };
  }
}
