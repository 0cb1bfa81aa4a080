/** What the two lists of schedules share: searching, and each schedule's latest fires. */
import pMap from 'p-map';
import { z } from 'zod';
import { timesOf } from '../../../formats/schedule-summary.ts';
import { fullName, type Repo } from '../../../tenants/repos/repo.ts';
import { scheduleBranch, scheduleInputs, type Schedule } from '../../../scheduling/schedules/schedule.ts';
import { presentFire, presentSchedule } from '../present/schedules.ts';
import { replyBytes } from '../reply-size.ts';
import type { Call } from '../router.ts';
import type { ListedScheduleJson } from '../shapes.ts';
import { latestFires } from './fires.ts';
import { pageQuery, readPage, type List } from './paging.ts';

export const scheduleQuery = pageQuery.extend({
  search: z.string().max(200).default('').describe('Words that all occur in the repo, name, branch, workflow or entry'),
  recent: z.coerce.number().int().min(0).max(20).default(0).describe("How many of each one's latest fires to include"),
});

/** Reads and presents one page of `list`. A schedule is left out if `loadRepos` does not return its repo. */
export async function listSchedules(
  call: Omit<Call<string, unknown, z.output<typeof scheduleQuery>>, 'repo' | 'params'>,
  list: List<Schedule>,
  loadRepos: (ids: number[]) => Repo[] | Promise<Repo[]>,
): Promise<ListedScheduleJson[]> {
  const { search, recent } = call.query;
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const repos = new Map<number, Repo>();
  const loadMissingRepos = async (schedules: Schedule[]): Promise<void> => {
    const unknown = schedules.map(({ repoId }) => repoId).filter((id) => !repos.has(id));
    if (unknown.length === 0) return;
    for (const repo of await loadRepos(unknown)) repos.set(repo.id, repo);
  };
  const searched: List<Schedule> = {
    orderOf: (schedule) => list.orderOf(schedule),
    async *read(before) {
      for await (const batch of list.read(before)) {
        await loadMissingRepos(batch);
        yield batch;
      }
    },
    keep: (schedule) => matchesSearch(schedule, repos.get(schedule.repoId), words),
  };
  const bytesOf = (schedule: Schedule): number =>
    replyBytes([scheduleInputs(schedule), schedule.entries, schedule.branches, schedule.except]);
  const page = await readPage(call, { ...(words.length > 0 ? searched : list), bytesOf });
  await loadMissingRepos(page);

  const present = async (schedule: Schedule): Promise<ListedScheduleJson[]> => {
    const repo = repos.get(schedule.repoId);
    if (!repo) return [];
    const shown = await presentSchedule(call, repo, schedule);
    if (recent === 0) return [shown];
    return [{ ...shown, recent: (await latestFires(call.context, schedule.id, recent)).map(presentFire) }];
  };
  return (await pMap(page, present, { concurrency: 25 })).flat();
}

function matchesSearch(schedule: Schedule, repo: Repo | undefined, words: string[]): boolean {
  if (!repo) return false;
  const { name, workflow, branches = [scheduleBranch(schedule, repo)] } = schedule;
  const text = [fullName(repo), name, ...branches, workflow, ...timesOf(schedule)].join(' ').toLowerCase();
  return words.every((word) => text.includes(word));
}
