/** `belfry run schedule` and `belfry backfill schedule`, which start a schedule's builds on request. */
import { UserError } from '../../../base/errors.ts';
import type { BackfillJson, ForwardJson, RunJson } from '../../../server/api/shapes.ts';
import { Client } from '../client.ts';
import { describeCommand } from '../options.ts';
import { count, details, formatTime, print, printNotice, table, type Columns } from '../output.ts';
import type { Resource } from '../resource.ts';
import { followOption, followRun, RUN_COLUMNS } from './runs.ts';
import { scheduleOptions, schedulePath, type ScheduleFlags } from './schedules.ts';
import { unixSeconds } from './settable.ts';

type BranchBuild = NonNullable<ForwardJson['builds']>[number];

const BRANCH_COLUMNS: Columns<BranchBuild> = {
  BRANCH: ({ branch }) => branch,
  OUTCOME: ({ outcome }) => outcome,
  'RUN ID': ({ run_id }) => run_id ?? '',
  LINK: ({ link }) => link,
  REASON: ({ reason }) => reason,
};

const BACKFILL_COLUMNS: Columns<BackfillJson> = {
  SLOT: ({ scheduled_for }) => formatTime(scheduled_for),
  BRANCH: ({ branch }) => branch,
  ACTION: ({ action }) => action,
  'OUTCOME SO FAR': ({ outcome }) => outcome,
  REASON: ({ reason }) => reason,
};

export const starts: Resource = {
  singular: 'schedule',
  plural: 'schedules',
  verbs: {
    run(command, io) {
      describeCommand(
        command,
        "start a schedule's build now; its slots stay as they are",
        'run schedule -r acme/app -s nightly',
      );
      scheduleOptions(command)
        .option('--branch <name>', 'for a schedule with branches: start only this one')
        .addOption(followOption())
        .action(async (flags: ScheduleFlags & { branch?: string; follow?: boolean }) => {
          const path = [...schedulePath(flags, io), 'run'];
          const reply = await new Client(io).call<RunJson | ForwardJson>('POST', path, { branch: flags.branch });
          if ('outcome' in reply && reply.builds) {
            const { builds, reason } = reply;
            print(io, flags, reply, () => table(builds, BRANCH_COLUMNS));
            if (flags.follow) printNotice(io, 'Only one build can be followed. To do that, choose it with --branch.');
            checkAllStarted(builds, reason);
          } else if ('outcome' in reply) {
            print(io, flags, reply, () => details({ Outcome: reply.outcome, Reason: reply.reason, Link: reply.link }));
            if (reply.outcome !== 'forwarded') throw new UserError(`The host did not confirm a build: ${reply.reason}`);
            if (flags.follow) printNotice(io, 'The build runs on the host, so its logs are there.');
          } else if (flags.follow) {
            await followRun(io, flags, reply);
          } else {
            print(io, flags, reply, () => table([reply], RUN_COLUMNS));
            if (reply.status === 'failure') throw new UserError(`Run ${reply.number} failed at once. ${reply.error}`);
          }
        });
    },

    backfill(command, io) {
      describeCommand(
        command,
        'run those slots in a past range of time that started no build',
        'backfill schedule -r acme/app -s nightly --from 2027-03-01 --to 2027-03-08 --dry-run',
      );
      scheduleOptions(command)
        .requiredOption('--from <ISO>', 'the start of the range; UTC unless it has an offset', unixSeconds)
        .requiredOption('--to <ISO>', 'the end of the range; a date alone means 00:00 of that day', unixSeconds)
        .option('--dry-run', 'list what would run, and start nothing')
        .action(async (flags: ScheduleFlags & { from: number; to: number; dryRun?: boolean }) => {
          const path = [...schedulePath(flags, io), 'backfill'];
          const body = { from: flags.from, to: flags.to, dry_run: flags.dryRun ?? false };
          const slots = await new Client(io).call<BackfillJson[]>('POST', path, body);
          print(io, flags, slots, () => table(slots, BACKFILL_COLUMNS));
          if (flags.json) return;
          printNotice(io, `The range is ${formatTime(flags.from)} to ${formatTime(flags.to)}.`);
          printNotice(io, summarize(slots, body.dry_run));
        });
    },
  },
};

function checkAllStarted(builds: BranchBuild[], note: string): void {
  const failed = builds.filter(({ reason }) => reason).map(({ branch }) => branch);
  if (failed.length > 0)
    throw new UserError(`These branches are not being built: ${failed.join(', ')}. ${note}`.trim());
  if (note) throw new UserError(`Not every branch was started: ${note}`);
}

function summarize(slots: readonly BackfillJson[], isDryRun: boolean): string {
  if (slots.length === 0) return 'The schedule has no slot in that range.';
  const unit = slots.some(({ branch }) => branch) ? 'build' : 'slot';
  const share = `${slots.filter(({ action }) => action === 'run').length} of ${count(slots, unit)}`;
  return isDryRun
    ? `Would run ${share}. Nothing was started.`
    : `Queued ${share}. "belfry get fires" has the outcomes.`;
}
