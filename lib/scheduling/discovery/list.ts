/** The listing of a connection's repos: one at a time, at each reconciliation, and when a webhook calls for it. */
import { MINUTE, SECOND } from '../../base/clock.ts';
import { NotFound, TooLarge, Unavailable, UserError } from '../../base/errors.ts';
import { randomToken } from '../../base/ids.ts';
import { FUNCTIONS } from '../../platform/aws/resources.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { isSameOrg, ownerOf, type Connection } from '../../tenants/connections/connection.ts';
import { withinBudget, type Spender } from '../../tenants/hosts/budget/budget.ts';
import { NotInstalled, type HostOrg, type ListedRepo } from '../../tenants/hosts/orgs/org.ts';
import { openOrg } from '../../tenants/hosts/orgs/registry.ts';
import { findHostConfig } from '../../tenants/hosts/store.ts';
import { applyListing } from './apply-listing.ts';

const MAX_REPOS = 5000;
const RETRY_INTERVAL = 2 * MINUTE;

/** How long a listing may go on starting new work, and after what time its function is certain to be dead. */
interface TimeLimits {
  work: number;
  lease: number;
}
const IN_REQUEST: TimeLimits = { work: 12 * SECOND, lease: (FUNCTIONS.api.timeoutSeconds + 10) * SECOND };
const IN_WORKER: TimeLimits = { work: 80 * SECOND, lease: (FUNCTIONS.eventWorker.timeoutSeconds + 10) * SECOND };

/** Lists for as long as an API request can wait, and leaves the rest to the event worker. */
export async function listInRequest(context: Context, known: Connection): Promise<Connection> {
  const connection = (await listUnderLease(context, known, IN_REQUEST)) ?? known;
  if (connection.status === 'finding')
    await context.queues.send('events', { kind: 'discover', connectionId: known.id });
  return connection;
}

export async function listInWorker(context: Context, connection: Connection): Promise<void> {
  // A running listing cannot replace this one: it may have read its pages before the change that this one is for.
  if (await listUnderLease(context, connection, IN_WORKER)) return;
  throw new Unavailable(`another listing of ${connection.org} is still running; this one will follow it`);
}

/** Returns undefined if another listing holds the lease. An error of the host is stored, and retried by the deadline. */
async function listUnderLease(
  context: Context,
  known: Connection,
  limits: TimeLimits,
): Promise<Connection | undefined> {
  const { table, clock } = context;
  const now = clock.now();
  const lease = { owner: randomToken(), until: now + limits.lease };
  const leased = await table.update<Connection>(known, {
    set: { listingLease: lease, ...deadlineFields(known.id, lease.until) },
    // The owner's own lease counts as free, because the SDK repeats a write whose reply was lost.
    if: 'attribute_not_exists(#listingLease) OR #listingLease.#until <= :now OR #listingLease.#owner = :owner',
    values: { owner: lease.owner, now },
  });
  if (!leased) return undefined;
  const result = await list(context, leased, now + limits.work).catch((error: unknown) =>
    describeFailure(context, leased, error),
  );
  const saved = await table.update<Connection>(leased, {
    set: { ...result, listingLease: undefined },
    if: '#listingLease.#owner = :owner',
    values: { owner: lease.owner },
  });
  return saved ?? leased;
}

/** Returns the attributes to save on the connection. */
async function list(context: Context, connection: Connection, stopAt: number): Promise<Partial<Connection>> {
  const { clock, settings } = context;
  // Read afresh, since another process may have just added the host or replaced its token.
  const config = await findHostConfig(context, connection.host, 0);
  if (!config) throw new NotFound(`there is no host "${connection.host}"; connect the org again`);
  const org = openOrg(context, config, connection.org);
  const listedAt = clock.now();
  const listed = await withinBudget(context, spenderOf(connection), () =>
    readAllPages(context, org, connection.org, stopAt),
  );
  const { isComplete, ...found } = await applyListing(context, connection, listed, stopAt);
  const common = { found, error: undefined, type: config.type, url: config.url };
  if (!isComplete) return { ...common, status: 'finding', ...deadlineFields(connection.id, clock.now()) };
  return {
    ...common,
    status: 'ok',
    listedAt,
    redeliveredUntil: await redeliver(context, org, connection),
    ...deadlineFields(connection.id, listedAt + settings.reconcileInterval),
  };
}

function spenderOf({ host, org }: Connection): Spender {
  return { host, path: org };
}

async function readAllPages({ clock }: Context, org: HostOrg, name: string, stopAt: number): Promise<ListedRepo[]> {
  const byId = new Map<string, ListedRepo>();
  for await (const page of org.repoPages()) {
    // A host may answer for an org's former name with the repos under its new one.
    for (const repo of page) if (isSameOrg(ownerOf(repo.path), name)) byId.set(repo.externalId, repo);
    if (byId.size > MAX_REPOS) throw new TooLarge(`${name} has more than ${MAX_REPOS} repos, which is the limit`);
    if (clock.now() > stopAt) throw new Unavailable(`the host took too long to list the repos of ${name}`);
  }
  return [...byId.values()];
}

/** A failure here must not fail the listing. The next one covers the same deliveries again. */
async function redeliver(context: Context, org: HostOrg, connection: Connection): Promise<number | undefined> {
  const { redeliver: askAgain } = org;
  const { redeliveredUntil: after, host } = connection;
  if (!askAgain || connection.webhookProblem) return undefined;
  // The first listing has just read everything that an earlier webhook could have said.
  if (after === undefined) return context.clock.now() - SECOND;
  try {
    return await withinBudget(context, spenderOf(connection), () => askAgain(after));
  } catch (error) {
    if (!(error instanceof UserError || error instanceof Unavailable)) throw error;
    context.log.warn('lost webhooks not asked for', { host, org: connection.org, reason: error.message });
    return after;
  }
}

function describeFailure(
  { clock, log, settings }: Context,
  connection: Connection,
  error: unknown,
): Partial<Connection> {
  const { id, host, org, installUrl } = connection;
  const retryIn = (wait: number): Partial<Connection> => deadlineFields(id, clock.now() + wait);
  if (error instanceof NotInstalled && installUrl) {
    return { status: 'awaiting_install', error: undefined, ...retryIn(settings.reconcileInterval) };
  }
  if (!(error instanceof UserError || error instanceof Unavailable)) throw error;
  if (error.message !== connection.error) log.warn('org not listed', { host, org, reason: error.message });
  if (error instanceof Unavailable) return { error: error.message, ...retryIn(error.retryAfter ?? RETRY_INTERVAL) };
  return { status: 'failed', error: error.message, ...retryIn(settings.reconcileInterval) };
}
