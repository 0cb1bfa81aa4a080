import { toIso } from '../base/clock.ts';
import { FIRE_PREFIX } from '../scheduling/fires/fire.ts';
import type { Message } from './aws/messages.ts';
import { JOB_PREFIX } from '../execution/runs/job.ts';

export interface MessageIds {
  kind: Message['kind'] | 'unreadable';
  repoId?: number;
  scheduleId?: number;
  slot?: string;
  runId?: number;
  job?: string;
  taskId?: number;
  shard?: number;
}

/** What a message is about, under the names that the rest of the log uses. A webhook's payload is left out. */
export function messageIds(message: Message | undefined): MessageIds {
  if (!message) return { kind: 'unreadable' };
  const { kind } = message;
  switch (kind) {
    case 'slot':
    case 'started':
      return { kind, repoId: message.repoId, scheduleId: message.scheduleId, slot: slotOf(message.slot) };
    case 'run':
    case 'run-finished':
    case 'run-reopened':
      return { kind, runId: message.runId };
    case 'host-event':
    case 'sync':
    case 'archive':
      return { kind, repoId: message.repoId };
    case 'revoke':
      return { kind, taskId: message.taskId };
    case 'shard':
      return { kind, shard: message.shard };
    case 'deadline': {
      const { pk, sk } = message;
      const id = Number(pk.split('#')[1]);
      if (pk.startsWith(FIRE_PREFIX)) return { kind, scheduleId: id, slot: slotOf(Number(sk)) };
      if (sk.startsWith(JOB_PREFIX)) return { kind, runId: id, job: sk.slice(JOB_PREFIX.length) };
      return sk === 'repo' ? { kind, repoId: id } : { kind, runId: id };
    }
  }
}

/** It describes messages that have failed, perhaps over this very number, so it must not throw. */
function slotOf(time: number): string {
  return Number.isNaN(new Date(time).getTime()) ? String(time) : toIso(time);
}
