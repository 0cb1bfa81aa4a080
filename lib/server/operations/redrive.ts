import pMap from 'p-map';
import { tryDecodeMessage, type Message } from '../../platform/aws/messages.ts';
import type { FUNCTIONS } from '../../platform/aws/resources.ts';
import type { Context } from '../../platform/context.ts';
import { fireKey, parseKey, repoKey, scheduleKey } from '../../platform/keys.ts';
import { messageIds, type MessageIds } from '../../platform/message-ids.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { isOpen, type Fire, type Slot } from '../../scheduling/fires/fire.ts';
import { reopenFire } from '../../scheduling/fires/store.ts';
import type { Schedule } from '../../scheduling/schedules/schedule.ts';
import { deadLetters, letterId, type DeadLetter } from './dead-letters.ts';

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

type Resendable = Exclude<Message, { kind: 'shard' | 'started' }>;
type Verdict = { reason: string } & (
  { action: 'reopen'; slot: Slot } | { action: 'resend'; message: Resendable } | { action: 'drop' | 'keep' }
);

/** Where each kind of message is handled. The API's role must be allowed to send there. */
const QUEUE_OF = {
  slot: 'builds',
  run: 'builds',
  deadline: 'builds',
  'run-finished': 'events',
  'run-reopened': 'events',
  'host-event': 'events',
  sync: 'events',
  revoke: 'events',
  archive: 'events',
} as const satisfies Record<Resendable['kind'], (typeof FUNCTIONS.api.may.send)[number]>;

/** Deals with one page of dead letters. `next` is the `after` for the page that may follow. */
export async function redrive(
  context: Context,
  request: RedriveRequest,
): Promise<{ letters: Redriven[]; next: string | undefined }> {
  const page = await deadLetters(context, LETTERS_PER_REQUEST, request);
  const one = async (letter: DeadLetter): Promise<Redriven> => {
    const message = tryDecodeMessage(letter.body);
    const verdict: Verdict = request.discard
      ? { action: 'drop', reason: 'discarded on request' }
      : await judge(context, letter, message);
    const { action, reason } = request.dryRun ? verdict : await apply(context, letter, verdict);
    const [id, ids] = [letterId(letter), messageIds(message)];
    if (!request.dryRun) context.log.info('dead letter redriven', { letter: id, ...ids, action, reason });
    return { id, receivedAt: letter.receivedAt, ...ids, ...(await namesOf(context, ids)), action, reason };
  };
  const letters = await pMap(page, one, { concurrency: 16 });
  return { letters, next: page.length === LETTERS_PER_REQUEST ? letters.at(-1)?.id : undefined };
}

async function judge(context: Context, letter: DeadLetter, message: Message | undefined): Promise<Verdict> {
  const { table, clock, settings } = context;
  if (!message) return { action: 'keep', reason: 'this version of Belfry cannot read it' };
  if (message.kind === 'shard') return { action: 'drop', reason: 'each tick does this work anew' };
  if (message.kind === 'started') return { action: 'drop', reason: 'its run has started, and the sweep records that' };
  if (message.kind === 'slot' && message.slot < clock.now() - settings.retention) {
    return { action: 'drop', reason: 'the slot is older than the retention, so Belfry no longer knows if it ran' };
  }
  const key =
    message.kind === 'slot'
      ? fireKey(message.scheduleId, message.slot)
      : message.kind === 'deadline' && parseKey(message).kind === 'fire' && message;
  const fire = key && (await table.get<Fire>(key));
  // Any message is safe to deliver twice. A slot without a fire is judged by the worker, as it would have been at first.
  return fire ? judgeFire(context, letter, fire) : { action: 'resend', message, reason: letter.reason ?? '' };
}

async function judgeFire({ table }: Context, letter: DeadLetter, fire: Fire): Promise<Verdict> {
  const { repoId, scheduleId, slot, outcome } = fire;
  if (isOpen(fire)) {
    return (fire.reopenedAt ?? 0) >= letter.receivedAt
      ? { action: 'drop', reason: 'its fire has been reopened already' }
      : { action: 'keep', reason: 'its fire has no outcome yet; try again in a few minutes' };
  }
  // A skip or a miss was decided by the schedule's own rules, and any other outcome may have a build.
  if (outcome !== 'failed') return { action: 'drop', reason: `its fire ended as ${outcome}` };
  // The worker runs a reopened fire through a pause, which whoever paused the schedule would not expect of a redrive.
  const schedule = await table.get<Schedule>(scheduleKey(repoId, scheduleId));
  if (!schedule) return { action: 'drop', reason: 'its schedule has been removed' };
  if (!schedule.active) return { action: 'keep', reason: 'its schedule is paused' };
  return { action: 'reopen', slot: { repoId, scheduleId, slot }, reason: fire.reason ?? '' };
}

/** The letter goes last, so a redrive that dies half way leaves it for the next. */
async function apply(context: Context, letter: DeadLetter, verdict: Verdict): Promise<Verdict> {
  const { table, queues } = context;
  let done = verdict;
  if (verdict.action === 'keep') return verdict;
  if (verdict.action === 'resend') await queues.send(QUEUE_OF[verdict.message.kind], verdict.message);
  if (verdict.action === 'reopen') {
    // That write refuses a fire that may have started a build. If the queue refuses, the sweep sends the fire.
    if (await reopenFire(context, verdict.slot)) {
      await queues.sendAll('builds', [{ message: { kind: 'slot', ...verdict.slot } }]);
    } else {
      done = { action: 'drop', reason: 'its fire has been reopened already' };
    }
  }
  // The same message may have died again meanwhile.
  await table.delete(letter, { if: '#receivedAt = :receivedAt', values: { receivedAt: letter.receivedAt } });
  return done;
}

async function namesOf(
  { table }: Context,
  { repoId, scheduleId }: MessageIds,
): Promise<Pick<Redriven, 'repo' | 'schedule'>> {
  if (repoId === undefined) return {};
  const keys = [repoKey(repoId), ...(scheduleId === undefined ? [] : [scheduleKey(repoId, scheduleId)])];
  const [repo, schedule] = (await table.getMany(keys)) as [Repo?, Schedule?];
  return { repo: repo && fullName(repo), schedule: schedule?.name };
}
