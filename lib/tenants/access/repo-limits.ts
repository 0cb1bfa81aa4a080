/** Stores a repo's limits with their ceilings (see ceilings.ts), and keeps them after the repo is removed. */
import { sha256 } from '../../base/ids.ts';
import { retryOnConflict } from '../../platform/aws/retry.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { fullName, type Repo } from '../repos/repo.ts';
import { noSuchRepo } from '../repos/store.ts';
import { auditPartition, type AuditEntry } from './audit/log.ts';
import {
  callerLevel,
  changeLimit,
  isWider,
  LIMIT_FIELDS,
  LIMIT_NAMES,
  limitAbove,
  type Ceilings,
  type Level,
  type Limit,
  type LimitName,
} from './ceilings.ts';
import { isInstance, type Caller } from './scope.ts';
import { revokedTokenKey, tokenKey, type RevokedToken, type Token } from './tokens.ts';

/** Null clears a limit. */
export type LimitChanges = Partial<Record<LimitName, number | null>>;

export interface LimitedRepo extends Repo {
  /** Has no entry for a limit that was set before ceilings were stored. */
  ceilings?: Partial<Record<LimitName, Ceilings>>;
  /** The id under which its monthly runs are counted, if it had another before it was removed and added again. */
  countedAs?: number;
}

/** What is kept of a removed repo's limits, in case the repo is added again. */
interface RemovedLimits extends Key {
  ceilings: Partial<Record<LimitName, Ceilings>>;
  countedAs: number;
  removedBy: Level;
}

/** Returns the attributes to store for these changes. Throws if the caller may not make them. */
export async function planLimits(
  context: Context,
  caller: Caller,
  repo: LimitedRepo,
  changes: LimitChanges,
): Promise<Partial<LimitedRepo>> {
  const level = callerLevel(caller, repo.org);
  const set: Partial<LimitedRepo> = {};
  for (const name of LIMIT_NAMES) {
    const wanted = changes[name];
    if (wanted === undefined) continue;
    const current = await readLimit(context, repo, name);
    const { value, ceilings } = changeLimit(context.settings, name, current, level, wanted);
    set[name] = value;
    set.ceilings = { ...repo.ceilings, ...set.ceilings, [name]: ceilings };
  }
  return set;
}

/** Saves changes to a repo's limits, together with `otherFields` in the same write. */
export function saveLimits(
  context: Context,
  caller: Caller,
  known: Repo,
  changes: LimitChanges,
  otherFields: Partial<Repo>,
): Promise<Repo> {
  return retryOnConflict(fullName(known), async () => {
    const repo = await context.table.get<LimitedRepo>(known);
    if (!repo) throw noSuchRepo(known);
    return context.table.update<LimitedRepo>(repo, {
      set: { ...otherFields, ...(await planLimits(context, caller, repo, changes)) },
      add: { revision: 1 },
      // Otherwise this could overwrite a ceiling that the operator has set since the read.
      if: '#revision = :revision',
      values: { revision: repo.revision },
    });
  });
}

/**
 * Call this before removing a repo. Otherwise its admin could escape a wider scope's limits, or reset the month's
 * count, by removing the repo and adding it again.
 */
export async function rememberLimits(context: Context, caller: Caller, repo: LimitedRepo): Promise<void> {
  const ceilings: RemovedLimits['ceilings'] = {};
  for (const name of LIMIT_NAMES) ceilings[name] = (await readLimit(context, repo, name)).ceilings;
  await context.table.put<RemovedLimits>({
    ...removedLimitsKey(repo),
    ceilings,
    countedAs: repo.countedAs ?? repo.id,
    removedBy: callerLevel(caller, repo.org),
  });
}

/**
 * Returns the limits of a repo that is being added. If the repo was removed earlier, its ceilings come back, except for
 * those that both the admin who removed it and the admin who adds it were allowed to lift.
 */
export async function planFirstLimits(
  context: Context,
  caller: Caller,
  repo: Repo,
  changes: LimitChanges,
): Promise<Partial<LimitedRepo>> {
  const removed = await context.table.get<RemovedLimits>(removedLimitsKey(repo));
  const adder = callerLevel(caller, repo.org);
  const level = removed && isWider(adder, removed.removedBy) ? removed.removedBy : adder;
  const restored: Partial<LimitedRepo> = {};
  if (removed && level !== 'instance') {
    restored.countedAs = removed.countedAs;
    for (const name of LIMIT_NAMES) {
      const { value, ceilings } = limitAbove(level, removed.ceilings[name] ?? {});
      restored[name] = value;
      restored.ceilings = { ...restored.ceilings, [name]: ceilings };
    }
  }
  return { ...restored, ...(await planLimits(context, caller, { ...repo, ...restored }, changes)) };
}

/**
 * The key is the repo's identity on its host, since it can be added again under any name. Every removal leaves this
 * item, so it also tells a connection not to find the repo again.
 */
export function removedLimitsKey(repo: Pick<Repo, 'host' | 'externalId' | 'link' | 'path'>): Key {
  const { host, externalId, link, path } = repo;
  const identity = externalId ?? (host === 'git' ? link : path.toLowerCase());
  return { pk: `removed-limits#${host}#${sha256(identity)}`, sk: 'limits' };
}

async function readLimit(context: Context, repo: LimitedRepo, name: LimitName): Promise<Limit> {
  const value = repo[name];
  const ceilings = repo.ceilings?.[name];
  if (ceilings || value === undefined) return { value, ceilings: ceilings ?? {} };
  return { value, ceilings: { [await findSetter(context, repo, name)]: value } };
}

/**
 * Finds the level of the admin who set a limit that was stored without its ceilings, from the audit log. If the log no
 * longer says, the limit counts as the operator's.
 */
async function findSetter(context: Context, repo: Repo, name: LimitName): Promise<Level> {
  const entries = await context.table.query<AuditEntry>({
    partition: auditPartition({ repoId: repo.id }),
    descending: true,
    if: 'attribute_not_exists(#outcome) AND contains(#details, :field)',
    values: { field: LIMIT_FIELDS[name] },
  });
  let widest: Level | undefined;
  // Of the latest requests that all sent the current value, the widest level counts. An admin who only sent back a
  // value that a wider scope had set does not own it.
  for (const { via = '', details } of entries) {
    const sent = (JSON.parse(details) as Record<string, unknown>)[LIMIT_FIELDS[name]];
    if (sent === undefined) continue;
    if (sent !== repo[name]) break;
    const level = await findCredentialLevel(context, via);
    if (!widest || isWider(level, widest)) widest = level;
  }
  return widest ?? 'instance';
}

async function findCredentialLevel({ table }: Context, via: string): Promise<Level> {
  if (via.startsWith('sign-in')) return 'repo';
  const id = /^token (\d+)$/.exec(via)?.[1];
  if (id === undefined) return 'instance';
  const [token, revoked] = await table.getMany<[Token, RevokedToken]>([tokenKey(id), revokedTokenKey(id)]);
  const scope = (token ?? revoked)?.scope;
  if (!scope || isInstance(scope)) return 'instance';
  return scope.repoId === undefined ? 'org' : 'repo';
}
