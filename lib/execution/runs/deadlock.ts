/**
 * Deadlocks among concurrency groups. A workflow, or a job that calls one, holds its group until every job inside it
 * has ended. If one of those jobs waits for that group, directly or through other runs, nothing would ever move.
 */
import { InvalidInput } from '../../base/errors.ts';
import { truncate } from '../../base/text.ts';
import { ownValue, type Gate, type RunState } from './state.ts';

/** A gate of a particular run. */
export interface RunGate {
  run: RunState & { id: number };
  gate: Gate;
}

const QUOTED_GROUP_LENGTH = 80;
/** Bounds the reads of one search. A real cycle has two or three members. */
const MAX_GATES_SEARCHED = 50;

/** Fails the planning of a job whose own run would hold the group that it asks for. Pure. */
export function refuseDeadlock(existing: Gate[], added: Gate[]): void {
  const byGroup = Map.groupBy([...existing, ...added], ({ group }) => group.toLowerCase());
  for (const gate of added) {
    const outer = byGroup.get(gate.group.toLowerCase())?.find((other) => encloses(other, gate));
    if (!outer) continue;
    throw new InvalidInput(
      `concurrency: deadlock in the group ${quoteGroup(gate)}: ${describe(outer)} holds it until ${describe(gate)} ` +
        'has ended, and that waits for the same group. Give one of them another group',
    );
  }
}

/**
 * Returns why a waiting gate must give up, if it is part of a cycle of runs that wait for each other. Every run of the
 * cycle checks at its own deadline. Only the gate whose name sorts last gets a reason, so that the other runs go on.
 */
export async function findDeadlock(
  start: RunGate,
  findHolder: (waiter: RunGate) => Promise<RunGate | undefined>,
): Promise<string | undefined> {
  const name = ({ run, gate }: RunGate): string => `${run.id} ${gate.id}`;
  const waiters = isWaiting(start.run, start.gate) ? [start] : [];
  // A breadth-first search: the loop also visits the waiters that it appends.
  for (const waiter of waiters) {
    const holder = await findHolder(waiter);
    if (!holder) continue;
    const { run } = holder;
    for (const gate of run.gates.filter((inner) => isWaiting(run, inner) && encloses(holder.gate, inner))) {
      const next = { run, gate };
      if (name(next) === name(start)) {
        return `deadlock: the holder of the concurrency group ${quoteGroup(start.gate)} waits for a group that this run holds`;
      }
      const isNew = !waiters.some((other) => name(other) === name(next));
      if (isNew && name(next) < name(start) && waiters.length < MAX_GATES_SEARCHED) waiters.push(next);
    }
  }
  return undefined;
}

function isWaiting(run: RunState, { id, state }: Gate): boolean {
  return state === 'joined' && !ownValue(run.admitted, id) && !ownValue(run.evicted, id);
}

/** Whether `outer` is held for as long as `inner` is needed. */
function encloses(outer: Gate, inner: Gate): boolean {
  const one = parseGateId(outer);
  const other = parseGateId(inner);
  if (one.path === other.path) return one.kind === 'leg' && other.kind === 'scope';
  return one.path === '' || other.path.startsWith(`${one.path}.`);
}

function describe(gate: Gate): string {
  const { kind, path } = parseGateId(gate);
  if (kind === 'leg') return `the job "${path}"`;
  return path ? `the workflow that "${path}" calls` : 'the workflow';
}

/** The reverse of `legGate` and `scopeGate`. */
function parseGateId({ id }: Gate): { kind: string; path: string } {
  const [kind = '', path = ''] = id.split(' ');
  return { kind, path };
}

function quoteGroup({ group }: Gate): string {
  return `"${truncate(group, QUOTED_GROUP_LENGTH)}"`;
}
