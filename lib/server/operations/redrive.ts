/** `belfry redrive`: decides for each dead letter whether its work can safely be tried again, and does that. */
import pMap from 'p-map';
import { tryDecodeMessage, type Message } from '../../platform/aws/messages.ts';
import type { FUNCTIONS } from '../../platform/aws/resources.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { parseKey, repoKey, scheduleKey } from '../../platform/keys.ts';
import { messageIds, type MessageIds } from '../../platform/message-ids.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { isOpen, slotKey, slotOf, type Fire, type Slot } from '../../scheduling/fires/fire.ts';
import { reopenFire } from '../../scheduling/fires/store.ts';
import type { Schedule } from '../../scheduling/schedules/schedule.ts';
import { deadLetters, letterId, type DeadLetter } from './dead-letters.ts';

/**
 * `reopen` runs a failed fire again, and `resend` puts the message back on its queue. Both delete the letter, as does
 * `drop`. `keep` leaves it for a later redrive.
 */
export const ACTIONS = ['reopen', 'resend', 'drop', 'keep'] as const;
export const LETTERS_PER_REQUEST = 100;

export interface RedriveRequest {
  id?: string;
  after?: string;
  dryRun: boolean;
  discard: boolean;
}

export interface Redriven extends MessageIds {
  id: string;
  receivedAt: number;
  repo?: string;
  schedule?: string;
  action: (typeof ACTIONS)[number];
  reason: string;
}

type Resendable = Exclude<Message, { kind: 'shard' | 'started' | 'branches' }>;
type Decision = { reason: string } & (
  { action: 'reopen'; slot: Slot } | { action: 'resend'; message: Resendable } | { action: 'drop' | 'keep' }
);

/** Where each kind of message is handled. The API's role must be allowed to send there. */
const QUEUE_BY_KIND = {
  slot: 'builds',
  run: 'builds',
  deadline: 'builds',
  follow: 'events',
  retry: 'events',
  discover: 'events',
  'run-finished': 'events',
  'run-reopened': 'events',
  'host-event': 'events',
  sync: 'events',
  revoke: 'events',
  archive: 'events',
  cache: 'events',
  alert: 'alerts',
  outbox: 'alerts',
} as const satisfies Record<Resendable['kind'], (typeof FUNCTIONS.api.may.send)[number]>;

/** Deals with one page of dead letters. `next` is the `after` for the page that may follow. */
export async function redrive(
  context: Context,
  request: RedriveRequest,
): Promise<{ letters: Redriven[]; next: string | undefined }> {
  const page = await deadLetters(context, LETTERS_PER_REQUEST, request);
  const letters = await pMap(page, (letter) => redriveLetter(context, letter, request), { concurrency: 16 });
  return { letters, next: page.length === LETTERS_PER_REQUEST ? letters.at(-1)?.id : undefined };
}

async function redriveLetter(context: Context, letter: DeadLetter, request: RedriveRequest): Promise<Redriven> {
  const message = tryDecodeMessage(letter.body);
  const decision: Decision = request.discard
    ? { action: 'drop', reason: 'discarded on request' }
    : await decide(context, letter, message);
  const { action, reason } = request.dryRun ? decision : await apply(context, letter, decision);
  const id = letterId(letter);
  const ids = messageIds(message);
  if (!request.dryRun) context.log.info('dead letter redriven', { letter: id, ...ids, action, reason });
  return { id, receivedAt: letter.receivedAt, ...ids, ...(await loadNames(context, ids)), action, reason };
}

async function decide(context: Context, letter: DeadLetter, message: Message | undefined): Promise<Decision> {
  const { table, clock, settings } = context;
  if (!message) return { action: 'keep', reason: 'this version of Belfry cannot read it' };
  if (message.kind === 'shard') return { action: 'drop', reason: 'each tick does this work anew' };
  if (message.kind === 'started') return { action: 'drop', reason: 'its run has started, and the sweep records that' };
  if (message.kind === 'branches')
    return { action: 'drop', reason: 'each branch has its fire, which the sweep starts' };
  if (message.kind === 'slot' && message.slot < clock.now() - settings.retention) {
    return { action: 'drop', reason: 'the slot is older than the retention, so Belfry no longer knows if it ran' };
  }
  const key = fireKeyInMessage(message);
  const fire = key && (await table.get<Fire>(key));
  // Any message is safe to deliver twice. For a slot without a fire, the worker decides as on a first delivery.
  return fire ? decideForFire(context, letter, fire) : { action: 'resend', message, reason: letter.reason ?? '' };
}

function fireKeyInMessage(message: Message): Key | undefined {
  if (message.kind === 'slot') return slotKey(message);
  if (message.kind === 'deadline' && parseKey(message).kind === 'fire') return message;
  return undefined;
}

async function decideForFire({ table }: Context, letter: DeadLetter, fire: Fire): Promise<Decision> {
  const { repoId, scheduleId, outcome } = fire;
  if (isOpen(fire)) {
    return (fire.reopenedAt ?? 0) >= letter.receivedAt
      ? { action: 'drop', reason: 'its fire has been reopened already' }
      : { action: 'keep', reason: 'its fire has no outcome yet; try again in a few minutes' };
  }
  // A skip or a miss was decided by the schedule's own rules, and any other outcome may have a build.
  if (outcome !== 'failed') return { action: 'drop', reason: `its fire ended as ${outcome}` };
  // A reopened fire runs even if its schedule is paused, which whoever paused it would not expect of a redrive.
  const schedule = await table.get<Schedule>(scheduleKey(repoId, scheduleId));
  if (!schedule) return { action: 'drop', reason: 'its schedule has been removed' };
  if (!schedule.active) return { action: 'keep', reason: 'its schedule is paused' };
  return { action: 'reopen', slot: slotOf(fire), reason: fire.reason ?? '' };
}

/** Returns what was done. The letter is deleted last, so a redrive that dies half way leaves it for the next one. */
async function apply(context: Context, letter: DeadLetter, decision: Decision): Promise<Decision> {
  const { table, queues } = context;
  let done = decision;
  if (decision.action === 'keep') return decision;
  if (decision.action === 'resend') await queues.send(QUEUE_BY_KIND[decision.message.kind], decision.message);
  if (decision.action === 'reopen') {
    // `reopenFire` refuses a fire that may have a build. If the queue refuses the message, the sweep sends another.
    const isReopened = await reopenFire(context, decision.slot);
    if (isReopened) {
      await queues.sendAll('builds', [{ message: { kind: 'slot', ...decision.slot } }]);
    } else {
      done = { action: 'drop', reason: 'its fire has been reopened already' };
    }
  }
  // The same message may have been dead-lettered again meanwhile, and that newer letter must stay.
  await table.delete(letter, { if: '#receivedAt = :receivedAt', values: { receivedAt: letter.receivedAt } });
  return done;
}

async function loadNames(
  { table }: Context,
  { repoId, scheduleId }: MessageIds,
): Promise<Pick<Redriven, 'repo' | 'schedule'>> {
  if (repoId === undefined) return {};
  const keys = [repoKey(repoId), ...(scheduleId === undefined ? [] : [scheduleKey(repoId, scheduleId)])];
  const [repo, schedule] = (await table.getMany(keys)) as [Repo?, Schedule?];
  return { repo: repo && fullName(repo), schedule: schedule?.name };
}
