/** Reads a GitLab project's pipeline schedules, and the pipelines that each has made. */
import { toIso } from '../../../base/clock.ts';
import { parseCron } from '../../../formats/cron/cron.ts';
import { zoneOfGitLab } from '../adopt/org/gitlab-zone.ts';
import type { HostRepo } from '../host-access/access.ts';
import type { PersonalClient } from '../host-access/client.ts';
import type { FindCrons, History } from './history.ts';

interface PipelineSchedule {
  id: number;
  description: string;
  cron: string;
  cron_timezone: string | null;
  active: boolean;
  created_at: string;
}

const UNKNOWN_PAST = 'GitLab keeps no record of earlier entries or pauses, and pipelines played by hand count as runs.';

export const findPipelineCrons: FindCrons = async ({ client }, repo) => {
  const schedules = (await client.list<PipelineSchedule>(`${repo.route}/pipeline_schedules`)) ?? [];
  return schedules.map((schedule) => ({
    repo: repo.path,
    workflow: `${schedule.description} (#${schedule.id})`,
    readHistory: (since) => readHistory(client, repo, schedule, since),
  }));
};

async function readHistory(
  client: PersonalClient,
  repo: HostRepo,
  schedule: PipelineSchedule,
  since: number,
): Promise<History> {
  const cron = parseCron(schedule.cron, { timezone: zoneOfGitLab(schedule.cron_timezone ?? 'UTC') });
  // An older GitLab ignores the filter, and lists them all.
  const path = `${repo.route}/pipeline_schedules/${schedule.id}/pipelines?created_after=${toIso(since)}`;
  const pipelines = (await client.list<{ id: number; created_at: string }>(path)) ?? [];
  const times = new Map(pipelines.map(({ id, created_at }) => [id, Date.parse(created_at)]));
  return {
    crons: [cron],
    runs: [...times.values()].filter((time) => time >= since),
    starts: [{ time: Date.parse(schedule.created_at), cause: 'created' }],
    isDisabled: !schedule.active,
    notes: [UNKNOWN_PAST],
  };
}
