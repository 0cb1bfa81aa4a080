/**
 * A concurrency group is one item that holds a queue of gates, from any of a repo's runs. Only the first member may
 * run. After each change, the group signals its members by writing to `admitted` or `evicted` on their runs.
 */
import { sha256 } from '../../base/ids.ts';
import { truncateBytes } from '../../base/text.ts';
import { retryOnConflict } from '../../platform/aws/retry.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { expiryFields } from '../../platform/indexes.ts';
import { runKey } from '../../platform/keys.ts';
import { findDeadlock, type RunGate } from './deadlock.ts';
import { recheckSoon, type Run } from './run.ts';
import type { Gate } from './state.ts';

interface Member {
  runId: number;
  attempt: number;
  gate: string;
  /** Why the member must give up. It stays in the queue until it has stopped, so that the next does not overlap it. */
  evicted?: string;
}

interface Group extends Key {
  revision: number;
  members: Member[];
  expiresAt: number;
}

const MAX_PENDING = 100;
/** Each evicted member's reason quotes the name, in the group's item and again in its run's. */
const QUOTED_GROUP_BYTES = 80;

/** Returns the ids of the runs that were signalled, which the caller must advance. So do the next two functions. */
export function joinGroup(context: Context, run: Run, gate: Gate): Promise<number[]> {
  const me = toMember(run, gate);
  return updateGroup(context, run, gate, async (members) => {
    if (members.some((member) => isSame(member, me))) return members;
    // Another worker may have joined and left since this one read the run. Joining again would evict other members for
    // work that is over, so the run is read again, after the group.
    const fresh = await context.table.get<Run>(run);
    return fresh && gateState(fresh, me) === 'new' ? enqueue(members, me, gate) : members;
  });
}

export function leaveGroup(context: Context, run: Run, gate: Gate): Promise<number[]> {
  return updateGroup(context, run, gate, (members) => without(members, toMember(run, gate)));
}

/**
 * Repeats the group's signals, in case one was lost or its first member is gone. Evicts the gate if it is deadlocked.
 */
export async function recheckGroup(context: Context, run: Run, gate: Gate): Promise<number[]> {
  const me = toMember(run, gate);
  const evicted = await findDeadlock({ run, gate }, (waiter) => findHolder(context, run.repoId, waiter));
  return updateGroup(context, run, gate, (members) => {
    if (!evicted) return members;
    return members.map((member, position) => (position > 0 && isSame(member, me) ? { evicted, ...member } : member));
  });
}

/** Returns the first member of the waiter's group, unless it is evicted: then it will leave, and blocks nobody. */
async function findHolder({ table }: Context, repoId: number, waiter: RunGate): Promise<RunGate | undefined> {
  const first = (await table.get<Group>(groupKey(repoId, waiter.gate)))?.members[0];
  if (!first || first.evicted) return undefined;
  const run = await table.get<Run>(runKey(first.runId));
  const gate = run?.attempt === first.attempt ? run.gates.find(({ id }) => id === first.gate) : undefined;
  return run && gate && { run, gate };
}

function groupKey(repoId: number, { group }: Gate): Key {
  return { pk: `concurrency#${repoId}#${sha256(group.toLowerCase())}`, sk: 'group' };
}

/** Adds a member, and evicts the members that it replaces. An earlier reason for an eviction is kept. */
function enqueue(members: Member[], newcomer: Member, { cancelInProgress, queueMax, ...gate }: Gate): Member[] {
  const group = truncateBytes(gate.group, QUOTED_GROUP_BYTES);
  if (queueMax) {
    const full = members.filter((member, position) => position > 0 && !member.evicted).length >= MAX_PENDING;
    return [
      ...members,
      full ? { ...newcomer, evicted: `${MAX_PENDING} are waiting in the concurrency group "${group}"` } : newcomer,
    ];
  }
  const evicted = `replaced by a newer member of the concurrency group "${group}"`;
  return [
    ...members.map((member, position) => (position > 0 || cancelInProgress ? { evicted, ...member } : member)),
    newcomer,
  ];
}

/** Returns the new members, or the very same array to change nothing. */
type Edit = (members: Member[]) => Member[] | Promise<Member[]>;

async function updateGroup(context: Context, run: Run, gate: Gate, edit: Edit): Promise<number[]> {
  const toSignal = await retryOnConflict(`the concurrency group "${gate.group}"`, () =>
    tryEditMembers(context, groupKey(run.repoId, gate), edit),
  );
  const woken: number[] = [];
  for (const member of toSignal) {
    const signalled = await signal(context, member);
    if (signalled && gateState(signalled, member) !== 'left') {
      woken.push(member.runId);
    } else {
      // The member's run is gone or done with the group, and will not remove the member itself.
      const others = await updateGroup(context, run, gate, (members) => without(members, member));
      woken.push(...others);
    }
  }
  return woken;
}

/** Returns the members to signal, or undefined if another writer changed the group first. */
async function tryEditMembers(context: Context, key: Key, edit: Edit): Promise<Member[] | undefined> {
  const { table } = context;
  const { revision = 0, members: before = [] } = (await table.get<Group>(key)) ?? {};
  const members = await edit(before);
  // An edit that changes nothing may be the retry of one that crashed before its signals, so all are sent again.
  if (members === before) return members.filter((member, position) => position === 0 || member.evicted);

  const stored = await table.put<Group>(
    { ...key, revision: revision + 1, members, ...expiryFields(context) },
    { if: 'attribute_not_exists(#pk) OR #revision = :revision', values: { revision } },
  );
  if (!stored) return undefined;
  const evictedBefore = new Set(before.filter(({ evicted }) => evicted).map(memberId));
  return members.filter(
    (member, position) => position === 0 || (member.evicted && !evictedBefore.has(memberId(member))),
  );
}

/** Tells a member's run that it is admitted or evicted. Returns undefined if that attempt of the run is over. */
function signal(context: Context, { runId, attempt, gate, evicted }: Member): Promise<Run | undefined> {
  return context.table.update<Run>(runKey(runId), {
    set: recheckSoon(context, runId),
    assign: [evicted ? '#evicted.#gate = :value' : '#admitted.#gate = :value'],
    if: '#attempt = :attempt AND attribute_not_exists(#finishedAt)',
    names: { gate },
    values: { attempt, value: evicted ?? true },
  });
}

function toMember({ id, attempt }: Run, gate: Gate): Member {
  return { runId: id, attempt, gate: gate.id };
}

function gateState(run: Run, member: Member): Gate['state'] {
  return (run.attempt === member.attempt && run.gates.find(({ id }) => id === member.gate)?.state) || 'left';
}

function memberId({ runId, attempt, gate }: Member): string {
  return `${runId} ${attempt} ${gate}`;
}

function isSame(one: Member, other: Member): boolean {
  return memberId(one) === memberId(other);
}

function without(members: Member[], gone: Member): Member[] {
  return members.some((member) => isSame(member, gone)) ? members.filter((member) => !isSame(member, gone)) : members;
}
