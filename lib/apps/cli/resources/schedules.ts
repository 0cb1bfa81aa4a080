import { Option, type Command } from 'commander';
import type { ScheduleJson } from '../../../server/api/shapes.ts';
import { Client, type Path } from '../client.ts';
import type { Io } from '../io.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import {
  activeFromFlags,
  activeOptions,
  describeCommand,
  repoFromFlags,
  repoOptions,
  required,
  requireRepo,
  updateBody,
  withSynonym,
  type RepoFlags,
} from '../options.ts';
import { details, formatTime, formatTimeAndAuthor, print, printNotice, type Columns } from '../output.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';
import { controlDetails, controlFields, controlOptions, describeInstants, type ControlFlags } from './controls.ts';
import { inputOption, inputsFromFlags, type InputFlags } from './inputs.ts';
import { oneOf } from './settable.ts';

export interface ScheduleFlags extends RepoFlags {
  name?: string;
}

interface EditFlags extends ScheduleFlags, ControlFlags, InputFlags {
  entry?: string;
  preset?: string;
  branch?: string;
  workflow?: string;
  timezone?: string;
  target?: string;
  rename?: string;
}

const DEFAULT_WORKFLOW = '.vela.yml';

const COLUMNS: Columns<ScheduleJson> = {
  NAME: ({ name }) => name,
  ENTRY: ({ entry }) => entry,
  TIMEZONE: ({ timezone }) => timezone,
  BRANCH: ({ branch }) => branch,
  STATE: formatState,
  'NEXT RUN': ({ active, repo, next_run }) => (active && repo.active ? formatTime(next_run) : ''),
  'LAST FIRED': ({ scheduled_at }) => formatTime(scheduled_at),
  SOURCE: ({ source }) => source,
  RUNS: ({ run_count }) => run_count,
  NOTE: ({ pause_note }) => pause_note,
  ERROR: ({ error }) => error,
  WARNINGS: ({ warnings }) => warnings?.length || '',
};

export const schedules: Resource = {
  singular: 'schedule',
  plural: 'schedules',
  verbs: {
    add(command, io) {
      describeCommand(
        command,
        'create a schedule; it first fires at its next slot',
        "add schedule --org acme --repo app --name nightly --entry '0 2 * * *'",
        'add schedule -r acme/app -s weekly -e @weekly --timezone Europe/Berlin --workflow ci/release.yml',
        'add schedule -r acme/app -s nightly --preset daily --overlap skip --jitter 10m',
      );
      editOptions(command).action(async (flags: EditFlags) => {
        const path = ['schedules', ...requireRepo(flags, io)];
        const body = {
          ...bodyFields(flags),
          name: required(flags.name, '--name'),
          entry: flags.preset ? undefined : required(flags.entry, '--entry or --preset'),
        };
        showSaved(io, flags, await new Client(io).call('POST', path, body));
      });
    },

    get(command, io) {
      describeCommand(
        command,
        'list the schedules of a repo, an org or all repos',
        'get schedules -r acme/app',
        'get schedules',
      );
      listOptions(repoOptions(command))
        .option('--all', 'list the schedules of all repos, even if BELFRY_ORG or BELFRY_REPO is set')
        .action((flags: RepoFlags & ListFlags & { all?: boolean }) => {
          const defaults = flags.all ? { ...io, env: {} } : io;
          const { org, repo } = repoFromFlags(flags, defaults);
          const everywhere = repo === undefined;
          return printList<ScheduleJson>(io, flags, {
            what: 'schedules',
            path: everywhere ? ['schedules'] : ['schedules', ...requireRepo(flags, defaults)],
            columns: everywhere ? { REPO: (schedule) => schedule.repo.full_name, ...COLUMNS } : COLUMNS,
            identify: ({ id }) => id,
            keep: (schedule) => !org || schedule.repo.org.toLowerCase() === org.toLowerCase(),
          });
        });
    },

    view(command, io) {
      describeCommand(command, 'show a schedule', 'view schedule --repo acme/app --name nightly');
      scheduleOptions(command).action(async (flags: ScheduleFlags) => {
        const path = schedulePath(flags, io);
        show(io, flags, await new Client(io).call('GET', path));
      });
    },

    update(command, io) {
      describeCommand(
        command,
        'change, rename, pause or resume a schedule; what you leave out stays as it is',
        "update schedule --repo acme/app --name nightly --entry '30 3 * * *'",
        'update schedule --repo acme/app --name nightly --pause --note "until the release"',
      );
      editOptions(command)
        .option('--rename <name>', 'a new name; history and queued slots are kept')
        .action(async (flags: EditFlags) => {
          const path = schedulePath(flags, io);
          const body = updateBody(
            { ...bodyFields(flags), name: flags.rename },
            '--entry, --branch, --workflow, --timezone, --target, --input, --rename, --pause, --resume, or a control that --help lists',
          );
          showSaved(io, flags, await new Client(io).call('PATCH', path, body));
        });
    },

    remove(command, io) {
      describeCommand(command, 'delete a schedule', 'remove schedule --repo acme/app --name nightly');
      scheduleOptions(command).action((flags: ScheduleFlags) => removeAt(io, flags, schedulePath(flags, io)));
    },
  },
};

export function scheduleOptions(command: Command): Command {
  return withSynonym(repoOptions(command), '-n, --name <name>', '-s, --schedule <name>', "the schedule's name");
}

export function schedulePath(flags: ScheduleFlags, io: Io): Path {
  return ['schedules', ...requireRepo(flags, io), required(flags.name, '--name')];
}

function editOptions(command: Command): Command {
  scheduleOptions(command)
    .option('-e, --entry <cron>', 'the cron entry that says when it fires; preview one with "belfry next"')
    .addOption(
      new Option(
        '--preset <daily|weekly|monthly>',
        'instead of --entry: fire at 02:00 every day, every Monday, or on the 1st of every month',
      )
        .argParser(oneOf('daily', 'weekly', 'monthly'))
        .conflicts('entry'),
    )
    .option(
      '-b, --branch <branch>',
      "the branch or tag to build (default for a new schedule: the repo's default branch)",
    )
    .option('-w, --workflow <path>', `the workflow file to run (default for a new schedule: ${DEFAULT_WORKFLOW})`)
    .option('--timezone <zone>', "an IANA time zone; '' goes back to the entry's TZ= prefix, or UTC")
    .addOption(
      new Option(
        '--target <where>',
        "where builds run: on Belfry's runners (the default for a new schedule), or on the git host's own CI",
      ).choices(['runners', 'host']),
    );
  return controlOptions(activeOptions(inputOption(command)));
}

function bodyFields(flags: EditFlags): object {
  const { entry, preset, branch, workflow, timezone, target } = flags;
  return {
    entry,
    preset,
    branch,
    workflow,
    timezone: timezone === '' ? null : timezone,
    target,
    inputs: inputsFromFlags(flags),
    active: activeFromFlags(flags),
    ...controlFields(flags),
  };
}

function showSaved(io: Io, flags: EditFlags, schedule: ScheduleJson): void {
  show(io, flags, schedule);
  for (const reading of describeInstants(flags)) printNotice(io, reading);
  if (flags.workflow?.trim() || schedule.workflow !== DEFAULT_WORKFLOW) return;
  printNotice(io, `The workflow is ${DEFAULT_WORKFLOW}, the default. To run another file, give --workflow.`);
}

function show(io: Io, flags: RepoFlags, schedule: ScheduleJson): void {
  print(io, flags, schedule, () =>
    details({
      Schedule: schedule.name,
      Id: schedule.id,
      Repo: schedule.repo.full_name,
      Entry: schedule.entry,
      Meaning: schedule.description,
      Timezone: schedule.timezone,
      Branch: schedule.branch,
      Workflow: schedule.workflow,
      Inputs: Object.keys(schedule.inputs ?? {}).length > 0 ? JSON.stringify(schedule.inputs) : '',
      Target: schedule.target,
      Source: schedule.source,
      ...controlDetails(schedule),
      State: formatState(schedule),
      Note: schedule.pause_note,
      [schedule.active && schedule.repo.active ? 'Next run' : 'If resumed']: formatTime(schedule.next_run),
      'Last fired': formatTime(schedule.scheduled_at),
      'Last run id': schedule.last_run_id || '',
      Runs: schedule.run_count,
      Error: schedule.error,
      Created: formatTimeAndAuthor(schedule.created_at, schedule.created_by),
      Updated: formatTimeAndAuthor(schedule.updated_at, schedule.updated_by),
    }),
  );
  // An older server sends no warnings.
  for (const warning of schedule.warnings ?? []) printNotice(io, `warning: ${warning}`);
}

function formatState({ active, ended, repo }: ScheduleJson): string {
  if (!active) return 'paused';
  if (ended) return 'no slot left';
  return repo.active ? 'active' : 'repo inactive';
}
