import { toSeconds } from '../../../base/clock.ts';
import type { Context } from '../../../platform/context.ts';
import { outboxKey } from '../../../platform/keys.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { NO_MAIL } from '../../../scheduling/alerts/channels/email.ts';
import type { Destination } from '../../../scheduling/alerts/destination.ts';
import type { Attempt, Delivery, Outbox } from '../../../scheduling/alerts/outbox.ts';
import type { DeliveryJson, DestinationJson } from '../shapes/alerts.ts';

/** Fields are picked one by one, so that the address cannot reach a reply. */
export async function presentDestination(
  { context, repo }: { context: Context; repo: Repo | undefined },
  { id, name, type, scope, createdAt, createdBy }: Destination,
): Promise<DestinationJson> {
  const [outbox] = await context.table.getMany<[Outbox]>([outboxKey(id)]);
  return {
    id,
    name,
    type,
    scope: repo ? 'repo' : scope.org === undefined ? 'instance' : 'org',
    org: repo?.org ?? scope.org ?? '',
    repo: repo?.name ?? '',
    last_attempt: outbox?.lastAttempt ? presentAttempt(outbox.lastAttempt) : null,
    warnings: type === 'email' && !context.mail ? [NO_MAIL] : [],
    created_at: toSeconds(createdAt),
    created_by: createdBy,
  };
}

export function presentDelivery(delivery: Delivery): DeliveryJson {
  const { number, id, status, counts, alertIds, attempts, retryAt = 0, createdAt } = delivery;
  return {
    number,
    id,
    status,
    counts,
    alert_ids: alertIds,
    attempts: attempts.map(presentAttempt),
    retry_at: toSeconds(retryAt),
    created_at: toSeconds(createdAt),
  };
}

function presentAttempt({ at, error = '' }: Attempt): DeliveryJson['attempts'][number] {
  return { at: toSeconds(at), error };
}
