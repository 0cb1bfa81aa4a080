/** Concurrency groups: a queue of gates from any of a repo's runs. The first member has the turn. */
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
  /** Why it has to go. It keeps its place until it has stopped, so that its successor does not overlap it. */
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

/** Both answer with the runs that they have given something to do. */
export function joinGroup(context: Context, run: Run, gate: Gate): Promise<number[]> {
  const me = memberOf(run, gate);
  return change(context, run, gate, async (members) => {
    if (members.some((member) => isSame(member, me))) return members;
    // Read after the group: a caller with an old view must not join again what has since been left.
    const fresh = await context.table.get<Run>(run);
    return fresh && stateOf(fresh, me) === 'new' ? admit(members, me, gate) : members;
  });
}

export function leaveGroup(context: Context, run: Run, gate: Gate): Promise<number[]> {
  return change(context, run, gate, (members) => without(members, memberOf(run, gate)));
}

/** Repeats the group's signals, in case one was lost or its first member is gone. Evicts the gate if it is deadlocked. */
export async function recheckGroup(context: Context, run: Run, gate: Gate): Promise<number[]> {
  const me = memberOf(run, gate);
  const evicted = await findDeadlock({ run, gate }, (waiter) => findHolder(context, run.repoId, waiter));
  return change(context, run, gate, (members) => {
    if (!evicted) return members;
    return members.map((member, place) => (place > 0 && isSame(member, me) ? { evicted, ...member } : member));
  });
}

/** The gate that has the turn in the waiter's group. One that is being evicted will leave by itself, and does not count. */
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

function admit(members: Member[], newcomer: Member, { cancelInProgress, queueMax, ...gate }: Gate): Member[] {
  const group = truncateBytes(gate.group, QUOTED_GROUP_BYTES);
  if (queueMax) {
    const full = members.filter((member, place) => place > 0 && !member.evicted).length >= MAX_PENDING;
    return [
      ...members,
      full ? { ...newcomer, evicted: `${MAX_PENDING} are waiting in the concurrency group "${group}"` } : newcomer,
    ];
  }
  const evicted = `replaced by a newer member of the concurrency group "${group}"`;
  return [
    ...members.map((member, place) => (place > 0 || cancelInProgress ? { evicted, ...member } : member)),
    newcomer,
  ];
}

async function change(
  context: Context,
  run: Run,
  gate: Gate,
  edit: (members: Member[]) => Member[] | Promise<Member[]>,
): Promise<number[]> {
  const { table } = context;
  const key = groupKey(run.repoId, gate);
  const toTell = await retryOnConflict(`the concurrency group "${gate.group}"`, async () => {
    const { revision = 0, members: before = [] } = (await table.get<Group>(key)) ?? {};
    const members = await edit(before);
    // A change tells only those whom it evicts. One that is repeated may follow a crash, and tells them all.
    const told = new Set(members === before ? [] : before.filter(({ evicted }) => evicted).map(nameOf));
    const news = members.filter((member, place) => place === 0 || (member.evicted && !told.has(nameOf(member))));
    if (members === before) return news;
    const unchanged = { if: 'attribute_not_exists(#pk) OR #revision = :revision', values: { revision } };
    return (await table.put<Group>({ ...key, revision: revision + 1, members, ...expiryFields(context) }, unchanged))
      ? news
      : undefined;
  });

  const woken: number[] = [];
  for (const member of toTell) {
    const told = await signal(context, member);
    if (!told || stateOf(told, member) === 'left') {
      woken.push(...(await change(context, run, gate, (members) => without(members, member))));
    } else woken.push(member.runId);
  }
  return woken;
}

function signal(context: Context, { runId, attempt, gate, evicted }: Member): Promise<Run | undefined> {
  return context.table.update<Run>(runKey(runId), {
    set: recheckSoon(context, runId),
    assign: [evicted ? '#evicted.#gate = :value' : '#admitted.#gate = :value'],
    if: '#attempt = :attempt AND attribute_not_exists(#finishedAt)',
    names: { gate },
    values: { attempt, value: evicted ?? true },
  });
}

function memberOf({ id, attempt }: Run, gate: Gate): Member {
  return { runId: id, attempt, gate: gate.id };
}

function stateOf(run: Run, member: Member): Gate['state'] {
  return (run.attempt === member.attempt && run.gates.find(({ id }) => id === member.gate)?.state) || 'left';
}

function nameOf({ runId, attempt, gate }: Member): string {
  return `${runId} ${attempt} ${gate}`;
}

function isSame(one: Member, other: Member): boolean {
  return nameOf(one) === nameOf(other);
}

function without(members: Member[], gone: Member): Member[] {
  return members.some((member) => isSame(member, gone)) ? members.filter((member) => !isSame(member, gone)) : members;
}
