/** Which caches a run may use, which one a lookup finds, and which ones make room for a new one. No function does I/O. */
import { SECOND } from '../../base/clock.ts';
import type { Settings } from '../../platform/settings.ts';
import type { Run } from '../runs/run.ts';
import { TRANSFER_TIME, type Cache, type CacheScope } from './cache.ts';

/** For each repo. Every save reads them all, to count their bytes. */
export const MAX_CACHES = 2000;

type Limits = Pick<Settings, 'cacheLimit' | 'cacheExpiry' | 'retention'>;

export function ownScope({ ref, untrusted }: Pick<Run, 'ref' | 'untrusted'>): CacheScope {
  return { ref, ...(untrusted && { untrusted }) };
}

/** In the order of the search: the run's own ref, a pull request's base, and the default branch. */
export function readableScopes(
  run: Pick<Run, 'ref' | 'untrusted' | 'pullRequest'>,
  defaultBranch: string,
): CacheScope[] {
  const branches = [run.pullRequest?.baseBranch ?? defaultBranch, defaultBranch];
  const scopes = [ownScope(run), ...branches.map((branch) => ({ ref: `refs/heads/${branch}` }))];
  return scopes.filter((scope, index) => scopes.findIndex((other) => isSameScope(scope, other)) === index);
}

export function isSameScope(one: CacheScope, other: CacheScope): boolean {
  return one.ref === other.ref && Boolean(one.untrusted) === Boolean(other.untrusted);
}

/**
 * When a cache stops counting, unless it is used before. Use does not extend it past the retention period, after which
 * the bucket deletes any object.
 */
export function endOf(cache: Cache, { cacheExpiry, retention }: Limits): number {
  const idleTime = cache.savedAt === undefined ? TRANSFER_TIME : cacheExpiry;
  return Math.min(cache.usedAt + idleTime, cache.createdAt + retention, cache.expiresAt * SECOND);
}

export function isRestorable(cache: Cache, limits: Limits, now: number): boolean {
  return cache.savedAt !== undefined && endOf(cache, limits) > now;
}

/** Tries each key in turn: first as a whole key, and then as a prefix, of which the newest match wins. */
export function bestMatch(caches: readonly Cache[], keys: readonly string[]): Cache | undefined {
  const newestFirst = caches.toSorted((one, other) => (other.savedAt ?? 0) - (one.savedAt ?? 0));
  for (const wanted of keys) {
    const match =
      newestFirst.find(({ key }) => key === wanted) ?? newestFirst.find(({ key }) => key.startsWith(wanted));
    if (match) return match;
  }
  return undefined;
}

/**
 * Chooses the caches to remove so that `added` fits beside the `others`: the expired ones, and then the least recently
 * used. Returns undefined if it cannot fit.
 */
export function chooseEvictions(
  added: Cache,
  others: readonly Cache[],
  limits: Limits,
  now: number,
): Cache[] | undefined {
  const evicted = others.filter((cache) => endOf(cache, limits) <= now);
  const live = others.filter((cache) => endOf(cache, limits) > now);
  let bytes = live.reduce((sum, { size }) => sum + size, added.size);
  let count = live.length + 1;
  const fits = (): boolean => bytes <= limits.cacheLimit && count <= MAX_CACHES;
  for (const cache of live.filter((each) => mayEvict(added, each)).sort((one, other) => one.usedAt - other.usedAt)) {
    if (fits()) break;
    evicted.push(cache);
    bytes -= cache.size;
    count--;
  }
  return fits() ? evicted : undefined;
}

/** A fork can neither push out the repo's own caches, nor keep them out with an upload that it never finishes. */
function mayEvict(added: Cache, cache: Cache): boolean {
  if (Boolean(added.untrusted) !== Boolean(cache.untrusted)) return !added.untrusted;
  return cache.savedAt !== undefined;
}
