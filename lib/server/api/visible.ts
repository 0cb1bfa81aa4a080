/**
 * Lists the repos and schedules that a caller may see. For a caller who sees only some repos, those repos are read
 * directly, which costs less than filtering the list of the whole instance.
 */
import pMap from 'p-map';
import { chunks } from '../../base/collections.ts';
import type { Table } from '../../platform/aws/table.ts';
import { repoKey, scheduleKey } from '../../platform/keys.ts';
import { roleIn, scopeOfRepo } from '../../tenants/access/scope.ts';
import { findVisibility } from '../../tenants/access/visibility.ts';
import { REPO_LIST, type Repo } from '../../tenants/repos/repo.ts';
import { SCHEDULE_LIST, type Schedule } from '../../scheduling/schedules/schedule.ts';
import { fromIndex, type List } from './lists/paging.ts';
import type { Call } from './router.ts';

type CallerContext = Pick<Call, 'context' | 'caller'>;

/** Past this many repos, a query for each costs more than filtering the whole list. */
const MAX_MERGED = 200;
/** One more than the API's largest page, so that one read also shows whether another page follows. */
const PAGE_SIZE = 101;

export async function visibleRepos(call: CallerContext): Promise<List<Repo>> {
  const { repoIds } = await findVisibility(call.context, call.caller.grants);
  if (!repoIds) return fromIndex(call.context, REPO_LIST);
  return {
    async *read(before = Infinity) {
      const older = repoIds.filter((id) => id < before);
      for (const ids of chunks(older, 100)) yield await visibleAmong(call, ids);
    },
    orderOf: ({ id }) => id,
  };
}

/**
 * The list may hold schedules that the caller may no longer see. Load their repos with `visibleAmong`, which checks the
 * caller's role, and drop those whose repo it does not return.
 */
export async function visibleSchedules({ context, caller }: CallerContext): Promise<List<Schedule>> {
  const { repoIds, includes } = await findVisibility(context, caller.grants);
  if (!repoIds || repoIds.length > MAX_MERGED) return fromIndex<Schedule>(context, SCHEDULE_LIST, includes);
  return {
    read: (before) => mergeNewestFirst(context.table, repoIds, before),
    orderOf: ({ id }) => id,
  };
}

/** Reads these repos, and returns those in which the caller has a role. */
export async function visibleAmong({ context, caller }: CallerContext, repoIds: number[]): Promise<Repo[]> {
  const repos = await context.table.getMany<Repo[]>([...new Set(repoIds)].map(repoKey));
  return repos.filter((repo) => repo !== undefined).filter((repo) => roleIn(caller, scopeOfRepo(repo)));
}

/**
 * Merges the schedules of several repos. A repo's next page is read only when the merged list has got that far, so a
 * page costs the same in repos of any size.
 */
async function* mergeNewestFirst(
  table: Table,
  repoIds: number[],
  before = Number.MAX_SAFE_INTEGER,
): AsyncGenerator<Schedule[]> {
  // A repo's unread schedules all have ids below its `unreadBelow`, which is 0 once it has none.
  const readers = repoIds.map((repoId) => ({ repoId, unreadBelow: before }));
  let buffered: Schedule[] = [];
  const readPage = async (reader: (typeof readers)[number]): Promise<void> => {
    const page = await table.query<Schedule>(
      {
        partition: repoKey(reader.repoId).pk,
        range: '#sk BETWEEN :first AND :last',
        values: {
          first: scheduleKey(reader.repoId, 0).sk,
          last: scheduleKey(reader.repoId, reader.unreadBelow - 1).sk,
        },
        descending: true,
      },
      PAGE_SIZE,
    );
    buffered.push(...page);
    reader.unreadBelow = page[PAGE_SIZE - 1]?.id ?? 0;
  };
  // Every schedule whose id is at least `bound` has been read, so those can be yielded in order.
  let bound = before;
  while (bound > 0) {
    const furthestBehind = readers.filter(({ unreadBelow }) => unreadBelow === bound);
    await pMap(furthestBehind, readPage, { concurrency: 25 });
    bound = Math.max(0, ...readers.map(({ unreadBelow }) => unreadBelow));
    const ready = buffered.filter(({ id }) => id >= bound);
    buffered = buffered.filter(({ id }) => id < bound);
    yield ready.sort((one, other) => other.id - one.id);
  }
}
