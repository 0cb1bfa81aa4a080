import { Option, type Command } from 'commander';
import { InvalidInput, UserError } from '../../../base/errors.ts';
import type { JobJson, RunJson } from '../../../server/api/shapes.ts';
import { Client, type Path } from '../client.ts';
import type { Io } from '../io.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { printLogs } from '../logs/printer.ts';
import {
  describeCommand,
  repoOptions,
  required,
  requireRepo,
  wholeNumber,
  withSynonym,
  type RepoFlags,
} from '../options.ts';
import {
  details,
  formatElapsed,
  formatLateness,
  formatTime,
  formatTimeAndAuthor,
  print,
  printNotice,
  table,
  type Columns,
} from '../output.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';
import { inputOption, inputsFromFlags, type InputFlags } from './inputs.ts';
import { formatRetry } from './retries.ts';
import { noteLines, readNotes } from './summaries.ts';

export interface RunFlags extends RepoFlags {
  run?: string;
}

export const RUN_COLUMNS: Columns<RunJson> = {
  RUN: ({ number }) => number,
  STATUS: ({ status }) => status,
  RETRY: formatRetry,
  WORKFLOW: ({ workflow }) => workflow,
  EVENT: ({ event }) => event,
  SCHEDULE: ({ schedule }) => schedule,
  REF: ({ ref }) => ref.replace(/^refs\/heads\//, ''),
  COMMIT: ({ commit }) => commit.slice(0, 8),
  CREATED: ({ created_at }) => formatTime(created_at),
  LATE: ({ late_ms }) => formatLateness(late_ms),
  TOOK: ({ created_at, finished_at }) => formatElapsed(created_at, finished_at),
  ERROR: ({ error }) => error,
};

const JOB_COLUMNS: Columns<JobJson> = {
  JOB: ({ id }) => id,
  NAME: ({ id, name }) => (name === id ? '' : name),
  STATUS: ({ status }) => status,
  'RUNS ON': ({ runs_on }) => runs_on.join(','),
  RUNNER: ({ runner }) => runner,
  TOOK: ({ started_at, finished_at }) => formatElapsed(started_at, finished_at),
  'FAILED STEP': ({ steps }) => steps.find(({ status }) => status === 'failure')?.name,
  REASON: ({ reason }) => reason,
};

export const runs: Resource = {
  singular: 'run',
  plural: 'runs',
  verbs: {
    add(command, io) {
      describeCommand(
        command,
        'start a run by hand',
        'add run --repo acme/app --workflow .github/workflows/ci.yml --ref main',
      );
      withSynonym(
        inputOption(repoOptions(command)),
        '--ref <ref>',
        '-b, --branch <ref>',
        "the branch or tag to build (default: the repo's default branch)",
      )
        .requiredOption('-w, --workflow <path>', 'the workflow file to run')
        .addOption(followOption())
        .action(async (flags: RepoFlags & InputFlags & { workflow?: string; ref?: string; follow?: boolean }) => {
          const path = ['runs', ...requireRepo(flags, io)];
          const body = { workflow: flags.workflow, ref: flags.ref, inputs: inputsFromFlags(flags) };
          const run = await new Client(io).call<RunJson>('POST', path, body);
          if (flags.follow) return followRun(io, flags, run);
          show(io, flags, run);
          if (run.status === 'failure') throw new UserError(`Run ${run.number} failed at once. ${run.error}`);
        });
    },

    get(command, io) {
      describeCommand(
        command,
        "list a repo's runs, newest first",
        'get runs --repo acme/app --schedule nightly --status failure',
      );
      listOptions(repoOptions(command))
        .option('-s, --schedule <name>', 'list only the runs that this schedule started')
        .option(
          '--status <status>',
          'list only the runs with this status: queued, running, success, failure, cancelled or skipped',
        )
        .action((flags: RepoFlags & ListFlags & { schedule?: string; status?: string }) =>
          printList(io, flags, {
            what: 'runs',
            path: ['runs', ...requireRepo(flags, io)],
            query: { schedule: flags.schedule, status: flags.status?.toLowerCase() },
            columns: RUN_COLUMNS,
            identify: ({ id }) => id,
          }),
        );
    },

    view(command, io) {
      describeCommand(
        command,
        'show a run with its jobs, annotations and summaries',
        'view run --repo acme/app --run 12',
      );
      runOptions(command)
        .option('--full', 'print long summaries and long lists of annotations in full, as --json does')
        .option('--attempt <n>', 'show the annotations and summaries of this attempt', wholeNumber(1, 1_000_000))
        .action(async (flags: RunFlags & { full?: boolean; attempt?: number }) => {
          const path = runPath(flags, io);
          const client = new Client(io);
          const options = { attempt: flags.attempt, full: Boolean(flags.full ?? flags.json) };
          const run = await client.call<RunJson>('GET', path);
          const notes = await readNotes(client, path, options);
          print(io, flags, { ...run, ...notes }, () => [...runLines(run), ...noteLines(notes, options)]);
        });
    },

    update(command, io) {
      describeCommand(command, 'cancel a run', 'update run --repo acme/app --run 12 --cancel');
      runOptions(command)
        .option('--cancel', 'cancel the run and stop its jobs')
        .action((flags: RunFlags & { cancel?: boolean }) => {
          if (!flags.cancel) throw new InvalidInput('Nothing to change. Give --cancel.');
          return cancel(io, flags);
        });
    },

    cancel(command, io) {
      describeCommand(
        command,
        'cancel a run and stop its jobs, or cancel its pending retry',
        'cancel run --repo acme/app --run 12',
      );
      runOptions(command).action((flags: RunFlags) => cancel(io, flags));
    },

    rerun(command, io) {
      describeCommand(
        command,
        'run a finished run again, at the same commit',
        'rerun run --repo acme/app --run 12 --failed',
      );
      runOptions(command)
        .option('--failed', 'run again only the jobs that failed, and those that need them')
        .addOption(followOption())
        .action(async (flags: RunFlags & { failed?: boolean; follow?: boolean }) => {
          const path = [...runPath(flags, io), 'rerun'];
          const run = await new Client(io).call<RunJson>('POST', path, { failed_only: flags.failed ?? false });
          if (flags.follow) return followRun(io, flags, run);
          show(io, flags, run);
        });
    },

    remove(command, io) {
      describeCommand(command, 'delete a finished run', 'remove run --repo acme/app --run 12');
      runOptions(command).action((flags: RunFlags) => removeAt(io, flags, runPath(flags, io)));
    },
  },
};

export function runOptions(command: Command, description = "the run's number or id"): Command {
  return withSynonym(repoOptions(command), '--run <n>', '--id <n>', description);
}

export function runPath(flags: RunFlags, io: Io): Path {
  const repo = requireRepo(flags, io);
  const digits = /^#?(\d+)$/.exec(required(flags.run, '--run'))?.[1];
  if (!digits)
    throw new InvalidInput(`--run is "${flags.run}", but must be a run's number or id. See "belfry get runs".`);
  return ['runs', ...repo, digits];
}

export function followOption(): Option {
  const description = "print the run's logs until it ends, and exit 1 if it fails or is cancelled";
  return new Option('-f, --follow', description).conflicts('json');
}

/**
 * Follows a run that was just started. It is addressed by its id, because a list may not show it yet, or may show
 * somebody else's newer run.
 */
export function followRun(io: Io, flags: RepoFlags, run: RunJson): Promise<void> {
  printNotice(io, `Started run ${run.number} (id ${run.id}).`);
  for (const warning of run.warnings) printNotice(io, `warning: ${warning}`);
  return printLogs(io, ['runs', ...requireRepo(flags, io), run.id], { follow: true });
}

async function cancel(io: Io, flags: RunFlags): Promise<void> {
  const path = [...runPath(flags, io), 'cancel'];
  show(io, flags, await new Client(io).call('POST', path, {}));
}

function show(io: Io, flags: RepoFlags, run: RunJson): void {
  print(io, flags, run, () => runLines(run));
}

function runLines(run: RunJson): string[] {
  return [
    ...details({
      Run: run.number,
      Id: run.id,
      Name: run.name,
      Status: run.status,
      Retry: formatRetry(run),
      Error: run.error,
      Warnings: run.warnings.join('; '),
      Workflow: run.workflow,
      Event: run.event,
      Schedule: run.schedule,
      Slot: formatTime(run.scheduled_for),
      Late: formatLateness(run.late_ms),
      Ref: run.ref,
      Commit: run.commit,
      Created: formatTimeAndAuthor(run.created_at, run.actor),
      Finished: formatTime(run.finished_at),
    }),
    ...(run.jobs?.length ? ['', ...table(run.jobs, JOB_COLUMNS)] : []),
  ];
}
