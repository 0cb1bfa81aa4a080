/** The registered runners: registering, authenticating and listing them, and which jobs each may take. */
import { randomUUID } from 'node:crypto';
import pMap from 'p-map';
import { HOUR, MINUTE, SECOND, toSeconds } from '../../base/clock.ts';
import { InvalidInput, Unauthenticated } from '../../base/errors.ts';
import { randomToken, sameSecret, sha256 } from '../../base/ids.ts';
import { ANY_LABEL } from '../../formats/protocol/constants.ts';
import { HOST_TOKEN_CAPABILITY } from '../../formats/protocol/task-tokens.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { nextNumber, readListing, type Listed } from '../../platform/indexes.ts';
import type { Maker } from '../../tenants/access/maker.ts';
import { covers, storedScope, type Scope } from '../../tenants/access/scope.ts';
import { tokenKey } from '../../tenants/access/tokens.ts';
import type { Demand } from '../runs/job.ts';
import { findRegistration, useRegistration } from './registrations.ts';

/** What a runner declares about itself. */
export interface Offer {
  labels: string[];
  version: string;
  /** Only those that Belfry acts on. */
  capabilities?: string[];
}

/** A runner gets only the jobs of its scope. Its maker is that of its registration token. */
export interface Runner extends Listed, Offer, Scope, Maker {
  id: string;
  name: string;
  tokenHash: string;
  registrationId?: number;
  ephemeral: boolean;
  /** The id of the one task that an ephemeral runner has been given. */
  spentOn?: number;
  createdAt: number;
  lastSeenAt: number;
  expiresAt?: number;
}

export const RUNNER_LIST = 'runners';

const NO_REGISTRATION =
  'the registration token is unknown or has expired, or was revoked or used up; get one with "belfry add runner"';
/** `lastSeenAt` is written no more often than this. */
const SEEN_PRECISION = MINUTE;
/** The list of runners lags, so for this long a new runner also has a row beside the token that made it. */
const NEW_RUNNER_TIME = HOUR;
const NEW_RUNNER_PREFIX = 'runner#';
const MAX_LABELS = 100;
const MAX_TEXT = 255;

export function runnerKey(id: string): Key {
  return { pk: `runner#${id}`, sk: 'runner' };
}

export async function registerRunner(
  context: Context,
  request: Offer & { name: string; token: string; ephemeral: boolean },
): Promise<{ runner: Runner; token: string }> {
  const { table, clock, log } = context;
  const now = clock.now();
  const registrationToken = request.token.trim();
  const registration = await findRegistration(context, registrationToken);
  if (!registration) throw new Unauthenticated(NO_REGISTRATION);
  const { name, ephemeral } = request;
  if (!name || name.length > MAX_TEXT) throw new InvalidInput(`a runner's name has 1 to ${MAX_TEXT} characters`);
  const offer = validateOffer(request);
  const id = randomUUID();
  const token = randomToken();
  const accepted = await useRegistration(context, registration, id);
  if (!accepted) throw new Unauthenticated(NO_REGISTRATION);
  const runner: Runner = {
    ...runnerKey(id),
    ...storedScope(registration),
    ...offer,
    id,
    name,
    ephemeral,
    tokenHash: sha256(token),
    registrationId: registration.id,
    createdBy: registration.createdBy,
    createdVia: registration.createdVia,
    makerTokenId: registration.makerTokenId,
    createdAt: now,
    lastSeenAt: now,
    listName: RUNNER_LIST,
    listOrder: await nextNumber(table, { pk: 'counter#runners', sk: 'counter' }),
  };
  if (runner.makerTokenId !== undefined) {
    const row = { pk: tokenKey(runner.makerTokenId).pk, sk: NEW_RUNNER_PREFIX + id };
    await table.put({ ...row, expiresAt: toSeconds(now + NEW_RUNNER_TIME) });
  }
  await table.create(runner);
  // A revocation that began meanwhile may have listed the runners before this one was stored, and so have missed it.
  const stillValid = await findRegistration(context, registrationToken);
  if (!stillValid) {
    await table.tryUpdate<Runner>(runner, { set: { expiresAt: toSeconds(now) } });
    throw new Unauthenticated(NO_REGISTRATION);
  }
  log.info('runner registered', { runner: name, runnerId: id, labels: runner.labels.join(',') });
  return { runner, token };
}

export async function updateRunnerOffer({ table }: Context, runner: Runner, offer: Offer): Promise<Runner> {
  return (await table.update<Runner>(runner, { set: validateOffer(offer) })) ?? runner;
}

/** Checks a caller's token against the runner that it claims to be, and notes that it was seen. */
export async function authenticateRunner(
  { table, clock }: Context,
  runner: Runner | undefined,
  token: string,
): Promise<Runner> {
  const now = clock.now();
  if (!runner || isExpired(runner, now) || !sameSecret(sha256(token), runner.tokenHash)) {
    // Stock runners recognise this exact message.
    throw new Unauthenticated('unregistered runner');
  }
  if (now - runner.lastSeenAt >= SEEN_PRECISION) await table.tryUpdate<Runner>(runner, { set: { lastSeenAt: now } });
  return runner;
}

export function isOnline(runner: Runner, now: number): boolean {
  return now - runner.lastSeenAt < 2 * SEEN_PRECISION;
}

export function isExpired({ expiresAt }: Runner, now: number): boolean {
  return expiresAt !== undefined && expiresAt * SECOND <= now;
}

export function canTake(runner: Runner, { labels, ...scope }: Demand): boolean {
  if (runner.spentOn !== undefined || !covers(runner, scope)) return false;
  return runner.labels.includes(ANY_LABEL) || labels.every((label) => runner.labels.includes(label));
}

export async function allRunners({ table }: Context): Promise<Runner[]> {
  const runners: Runner[] = [];
  for await (const page of readListing<Runner>(table, RUNNER_LIST)) runners.push(...page);
  return runners;
}

/** The runners that these tokens made, including any that registered a moment ago. */
export async function findRunnersMadeBy(context: Context, tokenIds: Set<number>): Promise<Runner[]> {
  const { table, clock } = context;
  const readRows = (id: number): Promise<Key[]> =>
    table.query({
      partition: tokenKey(id).pk,
      range: 'begins_with(#sk, :prefix)',
      values: { prefix: NEW_RUNNER_PREFIX },
    });
  const rows = (await pMap(tokenIds, readRows, { concurrency: 10 })).flat();
  const recent = await table.getMany<Runner[]>(rows.map(({ sk }) => runnerKey(sk.slice(NEW_RUNNER_PREFIX.length))));
  const found = new Map<string, Runner>();
  for (const runner of [...(await allRunners(context)), ...recent]) {
    if (runner?.makerTokenId === undefined || isExpired(runner, clock.now())) continue;
    if (tokenIds.has(runner.makerTokenId)) found.set(runner.id, runner);
  }
  return [...found.values()];
}

function validateOffer({ labels, version, capabilities }: Offer): Offer {
  if (labels.length > MAX_LABELS || [version, ...labels].some((text) => text.length > MAX_TEXT)) {
    throw new InvalidInput(`a runner has at most ${MAX_LABELS} labels, of at most ${MAX_TEXT} characters`);
  }
  const keepsTokensApart = capabilities?.includes(HOST_TOKEN_CAPABILITY);
  return { labels, version, capabilities: keepsTokensApart ? [HOST_TOKEN_CAPABILITY] : undefined };
}
