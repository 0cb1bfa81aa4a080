/** A dead letter is a message that failed every delivery. It is kept in the table until it is redriven or expires. */
import { DAY, toSeconds } from '../../base/clock.ts';
import { sha256 } from '../../base/ids.ts';
import { tryDecodeMessage, type Message } from '../../platform/aws/messages.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { parseKey } from '../../platform/keys.ts';
import { messageIds } from '../../platform/message-ids.ts';
import {
  CRASH_REASON,
  crashSubject,
  forgetCrashes,
  hasCrashedTooOften,
} from '../../platform/queue-consumer/crash-records.ts';
import { abandonSlot } from '../../scheduling/fires/complete.ts';
import { isOpen, slotKey, type Fire, type QueuedSlot } from '../../scheduling/fires/fire.ts';
import { failSync, failUnstartedJobs, recordCrashOnFire } from './crashed-work.ts';

export interface DeadLetter extends Key {
  body: string;
  /** The message that last brought this body. */
  messageId?: string;
  /** Set if it was given up because it kept killing its worker. */
  reason?: string;
  receivedAt: number;
  expiresAt: number;
}

export const DEAD_LETTERS = 'dead-letters';

/** Far above any message of ours, and far below an item's limit. */
const MAX_BODY_LENGTH = 16_384;
const KEPT_FOR = 14 * DAY;

/**
 * Stores a message that no worker could handle, and completes its fire if it has one. If the message kept crashing its
 * worker, this also ends the run or sync that it was for.
 */
export async function storeDeadLetter(context: Context, body: string, messageId: string): Promise<void> {
  const { table, clock, log, metrics, settings } = context;
  const subject = crashSubject(body);
  const hasCrashed = await hasCrashedTooOften(context, subject);
  const reason = hasCrashed ? CRASH_REASON : undefined;
  const letter = { pk: DEAD_LETTERS, sk: sha256(body), body: body.slice(0, MAX_BODY_LENGTH), receivedAt: clock.now() };
  // The letter must expire well before any run that its message created, because only that run keeps a redrive from
  // creating it again.
  const expiresAt = toSeconds(letter.receivedAt + Math.min(KEPT_FOR, settings.retention / 2));
  // A copy or a retry of one message must not be counted as another letter.
  const isNew = await table.put<DeadLetter>(
    { ...letter, messageId, reason, expiresAt },
    { if: 'attribute_not_exists(#messageId) OR #messageId <> :messageId', values: { messageId } },
  );
  const message = tryDecodeMessage(body);
  if (isNew) {
    log.error('message dead-lettered', { messageId, letter: letterId(letter), ...messageIds(message), reason });
    metrics.add('DeadLetters', 1);
  }

  const slot = await findSlot(context, message);
  if (slot && hasCrashed) await recordCrashOnFire(context, slot);
  if (slot) await abandonSlot(context, slot, messageId);
  if (!hasCrashed) return;

  const { kind, runId } = messageIds(message);
  if (runId !== undefined && (kind === 'run' || kind === 'deadline')) await failUnstartedJobs(context, runId);
  // A repo's syncs never end, so their crashes stay on record, and further sync messages are refused too.
  if (message?.kind === 'sync') return failSync(context, message.repoId);
  // A fire stays open while a dead worker's lease lasts. Its crashes then stay on record, so that the sweep's next
  // message for it is refused too.
  const fire = slot && (await table.get<Fire>(slotKey(slot)));
  if (!fire || !isOpen(fire)) await forgetCrashes(context, subject);
}

async function findSlot({ table }: Context, message: Message | undefined): Promise<QueuedSlot | undefined> {
  if (message?.kind === 'slot') return message;
  return message?.kind === 'deadline' && parseKey(message).kind === 'fire' ? table.get<Fire>(message) : undefined;
}

export function letterId({ sk }: Key): string {
  return sk.slice(0, 12);
}

/** Returns up to `limit` letters in the order of their ids: the letter `id`, those after `after`, or else the first. */
export function deadLetters(
  { table, clock }: Context,
  limit: number,
  { id, after }: { id?: string; after?: string } = {},
): Promise<DeadLetter[]> {
  const range = id ? 'begins_with(#sk, :id)' : after && '#sk > :after';
  // The tilde sorts after every digit of a key.
  const values = { id, after: `${after}~`, now: toSeconds(clock.now()) };
  return table.query<DeadLetter>({ partition: DEAD_LETTERS, range, if: '#expiresAt > :now', values }, limit);
}
