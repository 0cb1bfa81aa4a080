import { toSeconds } from '../../../base/clock.ts';
import { formatDuration } from '../../../base/duration.ts';
import { fireIdentity } from '../../../server/api/fire-identity.ts';
import type { FireJson, ScheduleJson } from '../../../server/api/shapes.ts';
import { Client } from '../client.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand } from '../options.ts';
import { formatLateness, formatTime, printNotice, type Columns } from '../output.ts';
import type { Resource } from '../resource.ts';
import { formatRetry } from './retries.ts';
import { scheduleOptions, schedulePath, type ScheduleFlags } from './schedules.ts';

const COLUMNS: Columns<FireJson> = {
  SLOT: ({ scheduled_for }) => formatTime(scheduled_for),
  BRANCH: ({ branch }) => branch,
  OUTCOME: formatOutcome,
  RESULT: ({ run_status }) => run_status ?? '',
  RETRY: formatRetry,
  'RUN ID': ({ run_id }) => run_id ?? '',
  LATE: ({ late_ms }) => formatLateness(late_ms),
  TOOK: ({ duration_ms }) => (typeof duration_ms === 'number' ? formatDuration(duration_ms) : ''),
  LINK: ({ link }) => link,
  REASON: ({ reason }) => reason,
};

function formatOutcome({ outcome, count, until, backfill }: FireJson): string {
  if (count > 1) return `${outcome} (${count} slots, to ${formatTime(until)})`;
  return backfill ? `${outcome} (backfill)` : outcome;
}

/** Explains a gap in the list: slots leave no record while a schedule is paused or outside its dates. */
function whyNoFires(schedule: ScheduleJson, now: number): string | undefined {
  const { active, pause_note, error, starts_at, ends_at, first_day, last_day, ended } = schedule;
  const why = pause_note || error;
  const until = schedule.paused_until ? ` until ${formatTime(schedule.paused_until)}` : '';
  if (!active) return `The schedule is paused${until}, so its slots leave no record${why ? `: ${why}` : '.'}`;
  if (ends_at && ends_at < now) return `The schedule ended at ${formatTime(ends_at)}.`;
  if (ended) return `The schedule has no slot left${last_day ? `: its last day is ${last_day}` : ''}.`;
  if (starts_at > now) return `The schedule does not start until ${formatTime(starts_at)}.`;
  return first_day && !schedule.scheduled_at ? `The schedule's first day is ${first_day}.` : undefined;
}

export const fires: Resource = {
  singular: 'fire',
  plural: 'fires',
  verbs: {
    get(command, io) {
      describeCommand(
        command,
        "list a schedule's fires: what became of each slot, and why",
        'get fires --repo acme/app --schedule nightly',
      );
      scheduleOptions(command).option(
        '--branch <name>',
        'list only the fires of this branch, and those of whole slots',
      );
      listOptions(command).action(async (flags: ScheduleFlags & ListFlags & { branch?: string }) => {
        const path = schedulePath(flags, io);
        await printList(io, flags, {
          what: 'fires',
          path: [...path, 'fires'],
          query: { branch: flags.branch },
          columns: COLUMNS,
          identify: fireIdentity,
        });
        if (flags.json) return;
        const explanation = whyNoFires(await new Client(io).call('GET', path), toSeconds(io.clock.now()));
        if (explanation) printNotice(io, explanation);
      });
    },
  },
};
