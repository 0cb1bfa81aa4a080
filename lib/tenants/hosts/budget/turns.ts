/** Gives forwards their turns (see pace.ts). Those that ask together in one process share a block, and so one write. */
import { setImmediate } from 'node:timers/promises';
import { SECOND } from '../../../base/clock.ts';
import type { Context } from '../../../platform/context.ts';
import { findCredential, requireNotStopped, type Spender } from './budget.ts';
import { hasLapsed, ROUND, turnTime, WAVE, type Turns } from './pace.ts';
import { readCredential, takeBlock } from './store.ts';

/** How many lone forwards one process may send in a round without taking turns for them. */
const FREE_IN_ROUND = 4;
/** A forward that comes later than this for its turn would crowd a later wave, so it takes a new one. */
const TURN_LASTS = 10 * SECOND;

interface Block {
  size: number;
  turns: Promise<Turns>;
}

/** What one process knows of one credential. */
interface Local {
  /** When it last sent forwards without a turn. */
  freeAt: number[];
  /** The block that callers can still join. */
  open?: Block;
  /** Settles when the last block has been written. */
  written: Promise<unknown>;
}

const processes = new WeakMap<Context['table'], Map<string, Local>>();

/**
 * Returns when a forward may be sent. Throws `Throttled` while its credential is limited. `turnAt` is the turn that the
 * forward already has, if any. One that `isAlone` in its worker makes no request here, unless a herd is under way.
 */
export async function takeTurn(
  context: Context,
  spender: Spender,
  { turnAt, isAlone }: { turnAt?: number; isAlone: boolean },
): Promise<number> {
  const now = context.clock.now();
  // The call to the host reads the same settings, and reports why they cannot be read.
  const credential = await findCredential(context, spender).catch(() => undefined);
  if (!credential) return now;
  await requireNotStopped(context, spender, credential);
  // The other hosts' limits are their operators' to set, so they are known only once they are met.
  if (credential.type !== 'github') return now;
  if (turnAt !== undefined && now < turnAt + TURN_LASTS) return turnAt;

  const local = localState(context, credential.name);
  const shared = await readCredential(context, credential.name);
  const isHerd = shared.taken >= WAVE && !hasLapsed(shared, now);
  local.freeAt = local.freeAt.filter((time) => time > now - ROUND);
  if (isAlone && !isHerd && local.freeAt.length < FREE_IN_ROUND) {
    local.freeAt.push(now);
    return now;
  }

  const block = (local.open ??= openBlock(context, credential.name, local));
  const place = block.size++;
  const { start, taken } = await block.turns;
  return turnTime(start, taken - block.size + place, context.clock.now());
}

function localState({ table }: Context, credential: string): Local {
  const byCredential = processes.get(table) ?? new Map<string, Local>();
  processes.set(table, byCredential);
  const local = byCredential.get(credential) ?? { freeAt: [], written: Promise.resolve() };
  byCredential.set(credential, local);
  return local;
}

/** A block stays open until the one before it is written, and for one more turn of the event loop. */
function openBlock(context: Context, credential: string, local: Local): Block {
  const write = async (): Promise<Turns> => {
    await setImmediate();
    local.open = undefined;
    return takeBlock(context, credential, block.size);
  };
  const block: Block = { size: 0, turns: local.written.then(write) };
  local.written = block.turns.catch(() => undefined);
  return block;
}
