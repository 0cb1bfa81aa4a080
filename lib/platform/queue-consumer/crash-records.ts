/**
 * A worker that runs out of memory or time leaves no trace, and SQS redelivers its whole batch. These records tell
 * such a redelivery from an ordinary retry, and count the crashes that one piece of work has caused by itself.
 * A message that succeeds at its first delivery reads and writes none of them.
 */
import type { SQSRecord } from 'aws-lambda';
import { DAY, HOUR, SECOND, toSeconds } from '../../base/clock.ts';
import { sha256 } from '../../base/ids.ts';
import { retryWithPolicy } from '../../base/retry.ts';
import { tryDecodeMessage } from '../aws/messages.ts';
import type { Key } from '../aws/table.ts';
import type { Context } from '../context.ts';
import { messageIds } from '../message-ids.ts';

/** Work is given up after this many crashes on its own. One or two can be chance, such as a restart. */
export const MAX_CRASHES = 3;
export const CRASH_REASON = `its worker died ${MAX_CRASHES} times while handling nothing else, probably from lack of memory or time`;
/** Older crashes no longer count. */
export const CRASH_MEMORY = HOUR;
const END_RETRY_TIME = 10 * SECOND;

/**
 * The piece of work that a message asks for, as the key of the item that counts its crashes. The sweep sends new
 * messages for unfinished work, so crashes are counted by work and not by message.
 */
export interface Subject extends Key {
  /** The work is done under a lease, so a message can succeed just because another one holds it. */
  isLeased: boolean;
}

/**
 * The attempts on a subject that have begun and not ended, each with its start time. Each is an attribute of its own,
 * so a write that the SDK repeats does not count twice.
 */
type Attempts = Key & { expiresAt: number; [attempt: `attempt/${string}`]: number };

interface ReportedFailure extends Key {
  /** The number of the delivery that failed. */
  receives: number;
  expiresAt: number;
}

export interface History {
  /** The previous delivery ended with an error that its worker lived to report. */
  failedCleanly: boolean;
  /** The attempts on the subject that never ended. */
  crashes: string[];
}

export function receiveCount({ attributes }: SQSRecord): number {
  return Number(attributes.ApproximateReceiveCount);
}

/** Returns the subject of a message that is being handled. */
export function crashSubject(body: string, isDeadLetter = false): Subject {
  const subject = (name: string): Subject => ({ pk: `attempts#${name}`, sk: 'attempts', isLeased: false });
  const leasedSubject = (name: string): Subject => ({ ...subject(name), isLeased: true });
  // Storing a dead letter is not the work that the message asked for, so its crashes are counted apart.
  if (isDeadLetter) return subject(`letter/${sha256(body)}`);
  const { kind, scheduleId, slot, branch, runId, repoId } = messageIds(tryDecodeMessage(body));
  if (kind === 'sync') return leasedSubject(`sync/${repoId}`);
  if ((kind === 'slot' || kind === 'deadline') && slot) {
    return leasedSubject(`fire/${scheduleId}/${slot}${branch === undefined ? '' : `/${branch}`}`);
  }
  if ((kind === 'run' || kind === 'deadline') && runId) return subject(`run/${runId}`);
  return subject(`message/${sha256(body)}`);
}

function failureKey({ messageId }: SQSRecord): Key {
  return { pk: `failure#${messageId}`, sk: 'failure' };
}

export async function readHistory(context: Context, record: SQSRecord, subject: Subject): Promise<History> {
  const [failure, attempts] = await context.table.getMany<[ReportedFailure, Attempts]>([failureKey(record), subject]);
  return { failedCleanly: failure?.receives === receiveCount(record) - 1, crashes: recentAttempts(context, attempts) };
}

export async function hasCrashedTooOften(context: Context, subject: Subject): Promise<boolean> {
  return recentAttempts(context, await context.table.get<Attempts>(subject)).length >= MAX_CRASHES;
}

function recentAttempts({ clock }: Context, attempts: Attempts | undefined): string[] {
  return Object.entries(attempts ?? {})
    .filter(([name, startedAt]) => name.startsWith('attempt/') && Number(startedAt) > clock.now() - CRASH_MEMORY)
    .map(([name]) => name);
}

/** Notes that this delivery ended with an error, so that the next one is not taken for the result of a crash. */
export async function recordFailure({ table, clock }: Context, record: SQSRecord): Promise<void> {
  const set = { receives: receiveCount(record), expiresAt: toSeconds(clock.now() + DAY) };
  await table.tryUpdate<ReportedFailure>(failureKey(record), { set, upsert: true });
}

export function nameAttempt({ clock }: Context, record: SQSRecord): string {
  return `attempt/${record.messageId}/${receiveCount(record)}/${clock.now()}`;
}

/** Records an attempt. Call it before the work starts: a worker that dies writes nothing afterwards. */
export async function beginAttempt({ table, clock }: Context, subject: Subject, attempt: string): Promise<void> {
  const now = clock.now();
  await table.tryUpdate<Attempts>(subject, {
    set: { expiresAt: toSeconds(now + DAY) },
    assign: ['#attempt = :now'],
    names: { attempt },
    values: { now },
    upsert: true,
  });
}

/** An attempt that is not ended counts as a crash. So this keeps trying while the table throttles, or sound work would fail. */
export async function endAttempts({ table, clock }: Context, subject: Subject, attempts: string[]): Promise<void> {
  if (attempts.length === 0) return;
  const names = Object.fromEntries(attempts.map((attempt, index) => [`attempt${index}`, attempt]));
  const remove = Object.keys(names).map((name) => `#${name}`);
  await retryWithPolicy(() => table.tryUpdate<Attempts>(subject, { remove, names }), {
    clock,
    timeLimit: END_RETRY_TIME,
    timeLimitFrom: 'start',
    // The SDK adds this to every error that came from the service or the network.
    isFinal: (error) => !(error instanceof Error && '$metadata' in error),
    wait: () => clock.sleepUntil(clock.now() + SECOND),
  });
}

/** Clears the count for work that has been given up, so that a redrive or a backfill gets attempts of its own. */
export async function forgetCrashes(context: Context, subject: Subject): Promise<void> {
  await endAttempts(context, subject, recentAttempts(context, await context.table.get<Attempts>(subject)));
}
