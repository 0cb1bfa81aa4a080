import type { Key } from '../aws/table.ts';
import { DAY, toSeconds } from '../clock.ts';
import type { Context } from '../context.ts';
import { sha256 } from '../ids.ts';
import { tryDecodeMessage } from '../messages.ts';
import { idsOf } from '../message-ids.ts';
import { abandonSlot } from '../fires/claim.ts';
import { FIRE_PREFIX, type Fire } from '../fires/fire.ts';

export interface DeadLetter extends Key {
  body: string;
  /** The message that last brought this body. */
  messageId?: string;
  receivedAt: number;
  expiresAt: number;
}

export const DEAD_LETTERS = 'dead-letters';

/** Far above any message of ours, and far below an item's limit. */
const MAX_BODY_LENGTH = 16_384;
const KEPT_FOR = 14 * DAY;

/** Keeps a message that no worker could handle, for the operator, and gives its fire an outcome. */
export async function buryMessage(context: Context, body: string, messageId: string): Promise<void> {
  const { table, clock, log, metrics, settings } = context;
  const letter = { pk: DEAD_LETTERS, sk: sha256(body), body: body.slice(0, MAX_BODY_LENGTH), receivedAt: clock.now() };
  // It must go well before the runs that it may have made: they are what keeps a redrive from making them again.
  const expiresAt = toSeconds(letter.receivedAt + Math.min(KEPT_FOR, settings.retention / 2));
  // A copy or a retry of one message must not be counted as another letter.
  const isNew = await table.put<DeadLetter>(
    { ...letter, messageId, expiresAt },
    { if: 'attribute_not_exists(#messageId) OR #messageId <> :messageId', values: { messageId } },
  );
  const message = tryDecodeMessage(body);
  if (isNew) {
    log.error('message dead-lettered', { messageId, letter: letterId(letter), ...idsOf(message) });
    metrics.add('DeadLetters', 1);
  }

  if (message?.kind === 'slot') await abandonSlot(context, message, messageId);
  if (message?.kind === 'deadline' && message.pk.startsWith(FIRE_PREFIX)) {
    const fire = await table.get<Fire>(message);
    if (fire) await abandonSlot(context, fire, messageId);
  }
}

export function letterId({ sk }: Key): string {
  return sk.slice(0, 12);
}

/** Up to `limit` letters in the order of their ids: one, those after an id, or the first. */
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
