/**
 * The keys of the items that a slot passes through. They live below the code that owns each item, because a deadline
 * message carries only a key, and every layer has to be able to tell what it names. Released items use these formats.
 */
import { sortableNumber, type Key } from './aws/table.ts';

export const SCHEDULE_PREFIX = 'schedule#';
export const JOB_PREFIX = 'job#';
export const CONNECTIONS = 'connections';

/** A repo's schedules and their names share its partition. */
export function repoKey(id: number): Key {
  return { pk: `repo#${id}`, sk: 'repo' };
}

export function scheduleKey(repoId: number, id: number): Key {
  return { pk: repoKey(repoId).pk, sk: SCHEDULE_PREFIX + sortableNumber(id) };
}

/** The fires of a slot's branches sort after the slot's own, and before the next millisecond. */
export function fireKey(scheduleId: number, slot: number, branch?: string): Key {
  return { pk: `fires#${scheduleId}`, sk: sortableNumber(slot) + (branch === undefined ? '' : `#${branch}`) };
}

/** A deadline at which a schedule, or one of its branches, is looked at for alerts. */
export function watchKey(scheduleId: number, reason: string, branch?: string): Key {
  return { pk: `watch#${scheduleId}`, sk: branch === undefined ? reason : `${reason}#${branch}` };
}

/** A sort key above those of a slot's fire and of its branches' fires, and below that of any later slot. */
export function afterFiresOf(slot: number): string {
  return `${sortableNumber(slot)}$`;
}

export function runKey(id: number): Key {
  return { pk: `run#${id}`, sk: 'run' };
}

/** A run's jobs share its partition. */
export function jobKey(runId: number, id: string): Key {
  return { pk: runKey(runId).pk, sk: JOB_PREFIX + id };
}

export function taskKey(id: number | bigint): Key {
  return { pk: `task#${id}`, sk: 'task' };
}

/** All connections share one partition, which is written only when an org is connected or listed. */
export function connectionKey(id: number): Key {
  return { pk: CONNECTIONS, sk: sortableNumber(id) };
}

export function alertKey(id: number): Key {
  return { pk: `alert#${id}`, sk: 'alert' };
}

/** The alerts that wait for a destination, and its log, share this partition. */
export function outboxKey(destinationId: number): Key {
  return { pk: `outbox#${destinationId}`, sk: 'outbox' };
}

/** The item that owns a cache's objects in the bucket, and has its deadline. */
export function cacheFilesKey(repoId: number, id: number): Key {
  return { pk: `cache-files#${repoId}`, sk: sortableNumber(id) };
}

export type ParsedKey =
  | { kind: 'cache'; repoId: number; cacheId: number }
  | { kind: 'alert'; alertId: number }
  | { kind: 'outbox'; destinationId: number }
  | { kind: 'connection'; connectionId: number }
  | { kind: 'fire'; scheduleId: number; slot: number; branch?: string }
  | { kind: 'job'; runId: number; jobId: string }
  | { kind: 'repo'; repoId: number }
  | { kind: 'watch'; scheduleId: number }
  | { kind: 'run'; runId: number };

/** Says what the key of an item with a deadline names. Only these kinds of item have deadlines. */
export function parseKey({ pk, sk }: Key): ParsedKey {
  const [prefix, number] = pk.split('#');
  const id = Number(number);
  if (pk === CONNECTIONS) return { kind: 'connection', connectionId: Number(sk) };
  if (prefix === 'cache-files') return { kind: 'cache', repoId: id, cacheId: Number(sk) };
  if (prefix === 'alert') return { kind: 'alert', alertId: id };
  if (prefix === 'outbox') return { kind: 'outbox', destinationId: id };
  if (prefix === 'fires') {
    // A branch's name may itself hold the separator.
    const [slot, ...branch] = sk.split('#');
    return { kind: 'fire', scheduleId: id, slot: Number(slot), ...(branch.length > 0 && { branch: branch.join('#') }) };
  }
  if (prefix === 'watch') return { kind: 'watch', scheduleId: id };
  if (sk.startsWith(JOB_PREFIX)) return { kind: 'job', runId: id, jobId: sk.slice(JOB_PREFIX.length) };
  return sk === 'repo' ? { kind: 'repo', repoId: id } : { kind: 'run', runId: id };
}
