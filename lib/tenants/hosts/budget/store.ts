/**
 * What all workers know of the hosts' credentials. It is one item, because a slot's message does not name its host, and
 * the item has to be read in the same request as the slot's repo. It is written only in a herd or at a limit.
 */
import { HOUR, SECOND } from '../../../base/clock.ts';
import { Unavailable } from '../../../base/errors.ts';
import type { Key, Update } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { hasLapsed, type Turns } from './pace.ts';

/** The times until which no call is made, and until which the calls that are left are kept for fires. */
export type Mark = 'stoppedUntil' | 'lowUntil';
export type CredentialState = Turns & Record<Mark, number>;

type Attribute = `${keyof CredentialState}/${string}`;
export type Budgets = Key & Record<Attribute, number>;

export const BUDGETS_KEY: Key = { pk: 'budgets', sk: 'budgets' };

const FIELDS = ['start', 'taken', 'stoppedUntil', 'lowUntil'] as const;
/** A process reads the item again once its copy is this old. Each claim of a slot brings a new copy. */
const MAX_AGE = 5 * SECOND;
const MAX_ROUNDS = 5;

const copies = new WeakMap<Context['table'], { budgets: Budgets | undefined; readAt: number }>();

/** Keeps a copy of the item that the caller has just read or written. */
export function rememberBudgets({ table, clock }: Context, budgets: Budgets | undefined): void {
  copies.set(table, { budgets, readAt: clock.now() });
}

export async function readCredential(context: Context, credential: string): Promise<CredentialState> {
  const copy = copies.get(context.table);
  const isFresh = copy && Math.abs(context.clock.now() - copy.readAt) <= MAX_AGE;
  return stateOf(isFresh ? copy.budgets : await readBudgets(context), credential);
}

async function readBudgets(context: Context): Promise<Budgets | undefined> {
  const [budgets] = await context.table.getMany<[Budgets]>([BUDGETS_KEY]);
  rememberBudgets(context, budgets);
  return budgets;
}

function stateOf(budgets: Budgets | undefined, credential: string): CredentialState {
  const read = (field: keyof CredentialState): number => budgets?.[`${field}/${credential}`] ?? 0;
  return { start: read('start'), taken: read('taken'), stoppedUntil: read('stoppedUntil'), lowUntil: read('lowUntil') };
}

/** Moves a mark to a later time. It never moves back, because replies reach their workers in any order. */
export async function raiseMark(context: Context, credential: string, mark: Mark, until: number): Promise<void> {
  // A herd that is refused together names nearly the same time.
  if ((await readCredential(context, credential))[mark] > until - SECOND) return;
  const budgets = await write(context, credential, {
    assign: [`#${mark} = :until`],
    if: `attribute_not_exists(#${mark}) OR #${mark} < :until`,
    values: { until },
  });
  await (budgets ? dropIdleCredential(context, budgets) : readBudgets(context));
}

/** Takes a block of turns. Returns the count that they belong to, whose last turns they are. */
export async function takeBlock(context: Context, credential: string, size: number): Promise<Turns> {
  let known = await readCredential(context, credential);
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const now = context.clock.now();
    const values = { start: known.start, size, now };
    const isNewCount = hasLapsed(known, now);
    // Of the workers that would start a new count together, one does. The others read its start, and add to it.
    const change = isNewCount
      ? { assign: ['#start = :now', '#taken = :size'], if: 'attribute_not_exists(#start) OR #start = :start' }
      : { assign: ['#taken = #taken + :size'], if: '#start = :start' };
    const budgets = await write(context, credential, { ...change, values });
    if (budgets) {
      if (isNewCount) await dropIdleCredential(context, budgets);
      return stateOf(budgets, credential);
    }
    known = stateOf(await readBudgets(context), credential);
  }
  throw new Unavailable("the budget of the host's credential keeps changing");
}

/** Keeps the item small, since every claim reads it. Each write that may add a credential takes an idle one out. */
async function dropIdleCredential(context: Context, budgets: Budgets): Promise<void> {
  const longAgo = context.clock.now() - HOUR;
  const credentials = Object.keys(budgets).flatMap((name) => /^\w+\/(.+)$/.exec(name)?.[1] ?? []);
  const idle = credentials.find((credential) => {
    const state = stateOf(budgets, credential);
    return hasLapsed(state, longAgo) && Math.max(state.stoppedUntil, state.lowUntil) < longAgo;
  });
  if (idle === undefined) return;
  const stored = FIELDS.filter((field) => `${field}/${idle}` in budgets);
  await write(context, idle, {
    remove: stored.map((field) => `#${field}`),
    if: stored.map((field) => `#${field} = :${field}`).join(' AND '),
    values: { ...stateOf(budgets, idle) },
  });
}

/** In the update's expressions, the name of a field stands for that field of this credential. */
async function write(context: Context, credential: string, update: Update<Budgets>): Promise<Budgets | undefined> {
  const names = Object.fromEntries(FIELDS.map((field) => [field, `${field}/${credential}`]));
  const budgets = await context.table.update<Budgets>(BUDGETS_KEY, { ...update, names, upsert: true });
  if (budgets) rememberBudgets(context, budgets);
  return budgets;
}
