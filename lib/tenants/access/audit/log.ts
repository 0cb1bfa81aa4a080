import { UserError } from '../../../base/errors.ts';
import { sortableNumber, type Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { expiryFields, nextNumber } from '../../../platform/indexes.ts';
import { INSTANCE, type Scope } from '../scope.ts';

export interface AuditedChange extends Scope {
  actor: string;
  /** The credential that was used. Missing when Belfry itself acts. */
  via?: string;
  action: string;
  target: string;
  /** Shown to the scope's admins as it is, so it must hold no secret. */
  details?: Record<string, unknown>;
}

/** `unknown`: the work is still going on, or it failed or died at a point where the change may have been made. */
export const OUTCOMES = ['done', 'unknown', 'refused'] as const;
export type AuditOutcome = (typeof OUTCOMES)[number];

export interface AuditEntry extends Key, Omit<AuditedChange, 'details'> {
  id: number;
  /** As JSON, since the table refuses some of its numbers and names. */
  details: string;
  at: number;
  /** Missing in entries that were written only after their change, which are all `done`. */
  outcome?: AuditOutcome;
  expiresAt: number;
}

/** The instance, each org and each repo has an audit log of its own, in one partition. */
export function auditPartition({ org, repoId }: Scope): string {
  if (repoId !== undefined) return `audit#repo#${repoId}`;
  return org === undefined ? 'audit' : `audit#org#${org.toLowerCase()}`;
}

/**
 * Runs `work`, which makes a change, between two writes of its audit entry. The first write says `unknown`, and `work`
 * runs only once it is stored, so a crash cannot leave a change without a trace. The second write gives the outcome.
 * `work` may fill in parts of `change` that it learns on the way, such as a new id.
 */
export async function withAudit<T>(
  context: Context,
  change: AuditedChange,
  work: () => Promise<T>,
  wasMade: (result: T) => boolean = () => true,
): Promise<T> {
  const id = await nextNumber(context.table, { pk: 'counter#audit', sk: 'counter' });
  const at = context.clock.now();
  const write = (outcome: AuditOutcome): Promise<void> => writeEntry(context, change, { id, at, outcome });
  // A failure of this write is only logged. If it were thrown, the caller would repeat a change that has been made.
  const recordOutcome = (outcome: AuditOutcome): Promise<void> =>
    write(outcome).catch((error: unknown) =>
      context.log.error('outcome not written to the audit log', { change, outcome, error }),
    );

  await write('unknown');
  try {
    const result = await work();
    await recordOutcome(wasMade(result) ? 'done' : 'refused');
    return result;
  } catch (error) {
    if (error instanceof UserError) await recordOutcome('refused');
    throw error;
  }
}

/**
 * Writes a copy of the entry to the log of each scope that contains the change, so that reading one scope's log never
 * has to filter the entries of others.
 */
async function writeEntry(
  context: Context,
  change: AuditedChange,
  stamp: Pick<AuditEntry, 'id' | 'at' | 'outcome'>,
): Promise<void> {
  const details = JSON.stringify(change.details ?? {});
  const entry = { ...change, ...stamp, details, sk: sortableNumber(stamp.id), ...expiryFields(context) };
  const partitions = new Set([INSTANCE, { org: change.org }, change].map(auditPartition));
  await Promise.all([...partitions].map((pk) => context.table.put<AuditEntry>({ ...entry, pk })));
}
