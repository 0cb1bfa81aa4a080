import { toIso } from '../base/clock.ts';
import type { Message } from './aws/messages.ts';
import { parseKey, type ParsedKey } from './keys.ts';

export interface MessageIds {
  kind: Message['kind'] | 'unreadable';
  repoId?: number;
  scheduleId?: number;
  slot?: string;
  branch?: string;
  runId?: number;
  job?: string;
  taskId?: number;
  cacheId?: number;
  connectionId?: number;
  alertId?: number;
  destinationId?: number;
  shard?: number;
}

/** Returns the ids in a message, under the field names that the log uses. A webhook's payload is left out. */
export function messageIds(message: Message | undefined): MessageIds {
  if (!message) return { kind: 'unreadable' };
  const { kind } = message;
  switch (kind) {
    case 'slot':
    case 'started':
    case 'branches':
    case 'follow':
      return { kind, repoId: message.repoId, ...fireIds(message) };
    case 'run':
    case 'run-finished':
    case 'run-reopened':
      return { kind, runId: message.runId };
    case 'host-event':
    case 'sync':
    case 'archive':
      return { kind, repoId: message.repoId };
    case 'cache':
      return { kind, repoId: message.repoId, cacheId: message.cacheId };
    case 'discover':
      return { kind, connectionId: message.connectionId };
    case 'revoke':
      return { kind, taskId: message.taskId };
    case 'alert':
      return { kind, alertId: message.alertId };
    case 'outbox':
      return { kind, destinationId: message.destinationId };
    case 'shard':
      return { kind, shard: message.shard };
    case 'deadline':
    case 'retry':
      return { kind, ...keyIds(parseKey(message)) };
  }
}

function keyIds(key: ParsedKey): Omit<MessageIds, 'kind'> {
  switch (key.kind) {
    case 'fire':
      return fireIds(key);
    case 'watch':
      return { scheduleId: key.scheduleId };
    case 'job':
      return { runId: key.runId, job: key.jobId };
    case 'alert':
      return { alertId: key.alertId };
    case 'outbox':
      return { destinationId: key.destinationId };
    case 'connection':
      return { connectionId: key.connectionId };
    case 'cache':
      return { repoId: key.repoId, cacheId: key.cacheId };
    case 'repo':
      return { repoId: key.repoId };
    case 'run':
      return { runId: key.runId };
  }
}

function fireIds(fire: { scheduleId: number; slot: number; branch?: string }): Omit<MessageIds, 'kind'> {
  const { scheduleId, slot, branch } = fire;
  return { scheduleId, slot: formatSlot(slot), ...(branch !== undefined && { branch }) };
}

/** Must not throw: the message that is being logged may have failed because this time is invalid. */
function formatSlot(time: number): string {
  return Number.isNaN(new Date(time).getTime()) ? String(time) : toIso(time);
}
