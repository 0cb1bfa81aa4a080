import { Option, type Command } from 'commander';
import { branchesOf, timesOf } from '../../../formats/schedule-summary.ts';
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
  wholeNumber,
  withSynonym,
  type RepoFlags,
} from '../options.ts';
import { details, formatTime, formatTimeAndAuthor, print, printNotice, type Columns } from '../output.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';
import { controlDetails, controlFields, controlOptions, describeInstants, type ControlFlags } from './controls.ts';
import { inputOption, inputsFromFlags, type InputFlags } from './inputs.ts';
import { listOf, settable, toBodyValue, type Settable } from './settable.ts';
import { requireTiming, timingDetails, timingFields, timingOptions, type TimingFlags } from './timing.ts';

export interface ScheduleFlags extends RepoFlags {
  name?: string;
}

interface EditFlags extends ScheduleFlags, TimingFlags, ControlFlags, InputFlags {
  branch?: string;
  branches?: string[];
  workflow?: string;
  timezone?: string;
  target?: string;
  pipelineSchedule?: Settable<number>;
  rename?: string;
}

const DEFAULT_WORKFLOW = '.vela.yml';

const COLUMNS: Columns<ScheduleJson> = {
  NAME: ({ name }) => name,
  ENTRY: (schedule) => timesOf(schedule).join(' | '),
  TIMEZONE: ({ timezone }) => timezone,
  BRANCH: branchesOf,
  STATE: formatState,
  'NEXT RUN': (schedule) => (willRun(schedule) ? formatTime(schedule.next_run) : ''),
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
        "add schedule -r acme/app -s nightly --preset daily --branches 'main,release/*' --retries 2 --except holidays",
        "add schedule -r acme/app -s sprint --every '2w at 09:00' --first-day 2027-01-04",
      );
      editOptions(command).action(async (flags: EditFlags) => {
        const path = ['schedules', ...requireRepo(flags, io)];
        const body = { ...bodyFields(flags), name: required(flags.name, '--name') };
        requireTiming(flags);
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
        'update schedule --repo acme/app --name nightly --paused-until 2027-02-01',
      );
      editOptions(command)
        .option('--rename <name>', 'a new name; history and queued slots are kept')
        .action(async (flags: EditFlags) => {
          const path = schedulePath(flags, io);
          const body = updateBody(
            { ...bodyFields(flags), name: flags.rename },
            '--entry, --branch, --workflow, --timezone, --target, --input, --rename, --pause, --resume, or a control that --help lists',
          );
          const client = new Client(io);
          const saved = await client.call<ScheduleJson>('PATCH', path, body);
          showSaved(io, flags, await dropOtherEntries(client, flags, saved));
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
  timingOptions(scheduleOptions(command))
    .option(
      '-b, --branch <branch>',
      "the branch or tag to build (default for a new schedule: the repo's default branch)",
    )
    .addOption(
      new Option(
        '--branches <list>',
        "instead of --branch: names and patterns such as 'main,release/*', each built at every slot; '' goes back to the default branch",
      )
        .argParser(listOf)
        .conflicts('branch'),
    )
    .option('-w, --workflow <path>', `the workflow file to run (default for a new schedule: ${DEFAULT_WORKFLOW})`)
    .option('--timezone <zone>', "an IANA time zone; '' goes back to the entry's TZ= prefix, or UTC")
    .addOption(
      new Option(
        '--target <where>',
        "where builds run: on Belfry's runners (the default for a new schedule), or on the git host's own CI",
      ).choices(['runners', 'host']),
    )
    .option(
      '--pipeline-schedule <id|none>',
      'with --target host on GitLab: the id of a pipeline schedule, which each slot then plays',
      settable(wholeNumber(1, Number.MAX_SAFE_INTEGER)),
    );
  return controlOptions(activeOptions(inputOption(command)));
}

function bodyFields(flags: EditFlags): object {
  const { branch, branches, workflow, timezone, target } = flags;
  return {
    ...timingFields(flags),
    branch,
    branches,
    workflow,
    timezone: timezone === '' ? null : timezone,
    target,
    pipeline_schedule: toBodyValue(flags.pipelineSchedule),
    inputs: inputsFromFlags(flags),
    active: activeFromFlags(flags),
    ...controlFields(flags),
  };
}

/** The API takes `entry` for no change if it is the first of a schedule's entries. On the command line it means that one alone. */
async function dropOtherEntries(client: Client, flags: EditFlags, saved: ScheduleJson): Promise<ScheduleJson> {
  const { repo, name, entry, entries = [] } = saved;
  if (entries.length <= 1 || flags.entry?.length !== 1 || flags.entry[0]?.trim() !== entry) return saved;
  return client.call('PATCH', ['schedules', repo.org, repo.name, name], { entries: [entry] });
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
      ...timingDetails(schedule),
      Meaning: schedule.description,
      Timezone: schedule.timezone,
      Branch: schedule.branch,
      Branches: schedule.branches?.join(', '),
      Workflow: schedule.workflow,
      Inputs: Object.keys(schedule.inputs ?? {}).length > 0 ? JSON.stringify(schedule.inputs) : '',
      Target: schedule.target,
      'Pipeline schedule': schedule.pipeline_schedule ?? '',
      Source: schedule.source,
      ...controlDetails(schedule),
      State: formatState(schedule),
      'Paused until': formatTime(schedule.paused_until),
      Note: schedule.pause_note,
      [willRun(schedule) ? 'Next run' : 'If resumed']: formatTime(schedule.next_run),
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

/** A pause that has an end needs nobody to resume it. */
function willRun({ active, paused_until, repo }: ScheduleJson): boolean {
  return (active || paused_until > 0) && repo.active;
}

function formatState({ active, ended, repo }: ScheduleJson): string {
  if (!active) return 'paused';
  if (ended) return 'no slot left';
  return repo.active ? 'active' : 'repo inactive';
}
