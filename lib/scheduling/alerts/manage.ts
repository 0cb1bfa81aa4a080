/** Adds, tests and removes destinations. */
import { z } from 'zod';
import { MINUTE, toSeconds } from '../../base/clock.ts';
import { Conflict, InvalidInput, LimitReached } from '../../base/errors.ts';
import { deriveId, randomToken } from '../../base/ids.ts';
import { retryOnConflict } from '../../platform/aws/retry.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { nextNumber } from '../../platform/indexes.ts';
import { outboxKey } from '../../platform/keys.ts';
import { namesPrivateHost } from '../../platform/public-address.ts';
import { storedScope, type Scope } from '../../tenants/access/scope.ts';
import { attemptDelivery } from './attempt.ts';
import { joinMailbox, leaveMailbox } from './channels/email.ts';
import { PRIVATE_ADDRESS } from './channels/post.ts';
import { newSigningSecret } from './channels/webhook.ts';
import { destinationListKey, hasName, openDestination, scopePartition, sealCredentials } from './destination.ts';
import type { Destination, DestinationList, OpenDestination } from './destination.ts';
import { deleteOutbox, type Delivery, type Outbox } from './outbox.ts';

const MAX_DESTINATIONS = 20;
const MAX_TESTS_A_MINUTE = 10;
const MAX_EMAIL_LENGTH = 254;

export type NewDestination = Omit<OpenDestination, 'id' | 'sealed' | 'secret' | 'createdAt'>;

export async function addDestination(context: Context, given: NewDestination): Promise<OpenDestination> {
  const { name, type, mayBePrivate, serverUrl, createdBy } = given;
  const scope = storedScope(given.scope);
  const credentials = { address: checkAddress(given), ...(type === 'webhook' && { secret: newSigningSecret() }) };
  // Adding an address sends it a mail, so it counts as a test does.
  if (type === 'email') await countTest(context, scope);
  const id = await nextNumber(context.table, { pk: 'counter#destinations', sk: 'counter' });
  const sealed = await sealCredentials(context, id, credentials);
  const destination = {
    id,
    name,
    type,
    scope,
    sealed,
    mayBePrivate,
    serverUrl,
    createdBy,
    createdAt: context.clock.now(),
  };

  await changeList(context, scope, (all) => {
    // The list has it already if the SDK repeated the write after a lost reply.
    const others = all.filter((other) => other.id !== id);
    if (others.some((other) => hasName(other, name)))
      throw new Conflict(`name: there is a destination ${name} already`);
    if (others.length >= MAX_DESTINATIONS) {
      throw new LimitReached(`the instance, an org and a repo may each have ${MAX_DESTINATIONS} destinations`);
    }
    return [...others, destination];
  });
  const opened = { ...destination, ...credentials };
  if (type !== 'email') return opened;
  try {
    await joinMailbox(context, opened);
    return opened;
  } catch (error) {
    await removeDestination(context, destination);
    throw error;
  }
}

/** Alerts that still wait for the destination are dropped. It leaves the list last, so that a failed removal can be repeated. */
export async function removeDestination(context: Context, destination: Destination): Promise<void> {
  const opened = destination.type === 'email' && (await openDestination(context, destination));
  if (opened) await leaveMailbox(context, opened);
  await deleteOutbox(context, destination.id);
  await changeList(context, destination.scope, (all) => all.filter(({ id }) => id !== destination.id));
}

/** Sends a test at once, past the outbox, and does not retry it. */
export async function testDestination(context: Context, destination: Destination): Promise<Delivery> {
  const { table, clock } = context;
  const key = outboxKey(destination.id);
  await countTest(context, destination.scope);
  const opened = destination.type === 'email' && (await openDestination(context, destination));
  if (opened) await joinMailbox(context, opened);

  const id = deriveId('test', randomToken());
  const batch = {
    id,
    number: await nextNumber(table, key),
    alertIds: [id],
    createdAt: clock.now(),
    isTest: true as const,
  };
  const delivery = await attemptDelivery(context, destination, batch);
  await table.tryUpdate<Outbox>(key, { set: { lastAttempt: delivery.attempts.at(-1) } });
  if (delivery.status === 'delivered') {
    // The receiver is back, so a delivery that waits for its retry is left to the next sweep.
    const isWaiting = 'attribute_exists(#batch) AND attribute_not_exists(#owner)';
    await table.tryUpdate<Outbox>(key, { set: { dueAt: clock.now() }, if: isWaiting });
  }
  return delivery;
}

/** Returns the address in its standard form. No error quotes it. */
function checkAddress({ type, address, mayBePrivate }: NewDestination): string {
  if (type === 'email') {
    if (address.length <= MAX_EMAIL_LENGTH && z.regexes.html5Email.test(address)) return address.toLowerCase();
    throw new InvalidInput('address: expected one mail address, such as ops@example.com');
  }
  // The URL parser would drop a line break, and so join two pasted lines into one address.
  const url = /^https?:\/\/[^\s\p{Cc}]+$/iu.test(address) ? URL.parse(address) : null;
  if (!url) throw new InvalidInput('address: expected one URL that starts with https:// or http://');
  if (!mayBePrivate && namesPrivateHost(url)) throw new InvalidInput(`address: ${PRIVATE_ADDRESS}`);
  return url.href;
}

/** Tests are counted by scope, because a count for each destination could be reset by adding it again. */
async function countTest({ table, clock }: Context, scope: Scope): Promise<void> {
  const minute = Math.floor(clock.now() / MINUTE);
  const isCounted = await table.tryUpdate<Key & { tests: number; expiresAt: number }>(
    { pk: `alert-tests#${scopePartition(scope)}`, sk: String(minute) },
    {
      add: { tests: 1 },
      set: { expiresAt: toSeconds((minute + 1) * MINUTE) },
      upsert: true,
      if: 'attribute_not_exists(#tests) OR #tests < :most',
      values: { most: MAX_TESTS_A_MINUTE },
    },
  );
  if (!isCounted) {
    throw new LimitReached(
      `at most ${MAX_TESTS_A_MINUTE} tests and new mail addresses a minute; try again in a minute`,
    );
  }
}

async function changeList(
  { table }: Context,
  scope: Scope,
  change: (all: Destination[]) => Destination[],
): Promise<void> {
  const key = destinationListKey(scope);
  await retryOnConflict('the list of destinations', async () => {
    const { revision = 0, destinations = [] } = (await table.get<DestinationList>(key)) ?? {};
    const list = { ...key, revision: revision + 1, destinations: change(destinations) };
    const unchanged = { if: 'attribute_not_exists(#pk) OR #revision = :revision', values: { revision } };
    return (await table.put<DestinationList>(list, unchanged)) || undefined;
  });
}
