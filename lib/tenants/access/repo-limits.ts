/** Stores a repo's limits with their ceilings, and keeps those while the repo is removed. */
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

interface RemovedLimits extends Key {
  ceilings: Partial<Record<LimitName, Ceilings>>;
  countedAs: number;
  removedBy: Level;
}

/** The attributes to store for these changes. Throws if the caller may not make them. */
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
    const { value, ceilings } = changeLimit(
      context.settings,
      name,
      await readLimit(context, repo, name),
      level,
      wanted,
    );
    set[name] = value;
    set.ceilings = { ...repo.ceilings, ...set.ceilings, [name]: ceilings };
  }
  return set;
}

/** Stores the changes, and `also` in the same write. */
export function saveLimits(
  context: Context,
  caller: Caller,
  known: Repo,
  changes: LimitChanges,
  also: Partial<Repo>,
): Promise<Repo> {
  return retryOnConflict(fullName(known), async () => {
    const repo = await context.table.get<LimitedRepo>(known);
    if (!repo) throw noSuchRepo(known);
    return context.table.update<LimitedRepo>(repo, {
      set: { ...also, ...(await planLimits(context, caller, repo, changes)) },
      add: { revision: 1 },
      // Otherwise this could overwrite a ceiling that the operator has set since the read.
      if: '#revision = :revision',
      values: { revision: repo.revision },
    });
  });
}

/** For a repo that is about to be removed. Adding it again must not shed a wider scope's limits, or the month's count. */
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

/** The limits of a repo that is being added. A ceiling is shed only if both its remover and its adder could lift it. */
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

/** By what the repo is on its host, since it can be added again under any name. */
function removedLimitsKey({ host, externalId, link, path }: Repo): Key {
  const identity = externalId ?? (host === 'git' ? link : path.toLowerCase());
  return { pk: `removed-limits#${host}#${sha256(identity)}`, sk: 'limits' };
}

async function readLimit(context: Context, repo: LimitedRepo, name: LimitName): Promise<Limit> {
  const value = repo[name];
  const ceilings = repo.ceilings?.[name];
  if (ceilings || value === undefined) return { value, ceilings: ceilings ?? {} };
  return { value, ceilings: { [await findSetter(context, repo, name)]: value } };
}

/** For a limit that was stored without its ceilings. Where the audit log no longer tells, it counts as the operator's. */
async function findSetter(context: Context, repo: Repo, name: LimitName): Promise<Level> {
  const entries = await context.table.query<AuditEntry>({
    partition: auditPartition({ repoId: repo.id }),
    descending: true,
    if: 'attribute_not_exists(#outcome) AND contains(#details, :field)',
    values: { field: LIMIT_FIELDS[name] },
  });
  let widest: Level | undefined;
  // Sending back a value that a wider scope had set did not make it one's own.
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
