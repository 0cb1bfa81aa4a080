import type { RepoJson, ScheduleJson } from '../../../../server/api/shapes.ts';
import { path } from '../../api.ts';

export function repoLink({ org, name }: RepoJson, page: string): string {
  return path`/${org}/${name}/${page}`;
}

export function runLink({ org, name }: RepoJson, id: number): string {
  return path`/${org}/${name}/runs/${id}`;
}

export function scheduleLink({ repo, name }: ScheduleJson): string {
  return path`/${repo.org}/${repo.name}/schedules/${name}`;
}

export function scheduleRoute({ repo, name }: ScheduleJson): string {
  return path`/schedules/${repo.org}/${repo.name}/${name}`;
}
