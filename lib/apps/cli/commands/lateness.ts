import { InvalidArgumentError, Option, type Command } from 'commander';
import { DAY, MINUTE, SECOND } from '../../../base/clock.ts';
import { formatDuration, parseDuration } from '../../../base/duration.ts';
import { InvalidInput } from '../../../base/errors.ts';
import { hostAccessOptions, type HostAccessFlags } from '../host-access/flags.ts';
import type { Io } from '../io.ts';
import type { Survey, WorkflowFigures } from '../lateness/survey.ts';
import { describeCommand, required, type RepoFlags } from '../options.ts';
import { count, print, printNotice, table, type Columns } from '../output.ts';

const DEFAULT_PERIOD = 30 * DAY;
const MAX_PERIOD = 400 * DAY;

interface LatenessFlags extends RepoFlags, HostAccessFlags {
  since: number;
}

const COLUMNS: Columns<Omit<WorkflowFigures, 'notes'>> = {
  REPO: ({ repo }) => repo,
  WORKFLOW: ({ workflow }) => workflow,
  SLOTS: ({ slots }) => slots,
  DROPPED: ({ dropped, slots }) => (dropped > 0 ? `${dropped} (${((100 * dropped) / slots).toFixed(1)}%)` : 0),
  MEDIAN: ({ median_s }) => formatSeconds(median_s),
  P95: ({ p95_s }) => formatSeconds(p95_s),
  WORST: ({ worst_s }) => formatSeconds(worst_s),
};

export function defineLateness(command: Command, io: Io): void {
  describeCommand(
    command,
    "show how late a git host's own cron has been, and how many slots it dropped; needs no server",
    'lateness --org acme',
    'lateness --repo acme/app --type gitea --url https://git.example.com --token-file token.txt --since 7d',
  )
    .option('-o, --org <org>', 'measure every repo of this org, group or user that is not archived')
    .option('-r, --repo <repo>', 'measure this repo, as org/name');
  hostAccessOptions(command)
    .addOption(
      new Option('--since <duration>', 'how far to look back, such as 12h or 90d')
        .argParser(parsePeriod)
        .default(DEFAULT_PERIOD, formatDuration(DEFAULT_PERIOD)),
    )
    .option('--json', 'print JSON: {"since", "until", "workflows", "total", "unread"}')
    .action((flags: LatenessFlags) => showLateness(io, flags));
}

function parsePeriod(text: string): number {
  const length = parseDuration(text);
  if (length !== undefined && length >= MINUTE && length <= MAX_PERIOD) return length;
  throw new InvalidArgumentError(`Expected a duration from 1m to ${formatDuration(MAX_PERIOD)}, such as 12h or 30d.`);
}

async function showLateness(io: Io, flags: LatenessFlags): Promise<void> {
  const target = readTarget(flags);
  const [{ openHostAccess }, { survey }] = await Promise.all([
    import('../host-access/open.ts'),
    import('../lateness/survey.ts'),
  ]);
  const access = await openHostAccess(io, flags);
  const now = io.clock.now();
  const repos = 'repo' in target ? [await access.getRepo(target.repo)] : await access.listRepos(target.org);
  // A host runs no cron in an archived repo, so all its slots would seem dropped.
  const active = repos.filter(({ archived }) => !archived);
  if ('repo' in target && active.length === 0) throw new InvalidInput(`${target.repo} is archived, so it has no cron.`);

  const result = await survey(io, access, active, { since: now - flags.since, now });
  for (const { repo, reason } of result.unread) printNotice(io, `warning: not measured: ${repo}: ${reason}`);
  if (result.workflows.length === 0 && result.unread.length > 0) throw new InvalidInput('Nothing could be measured.');
  print(io, flags, result, () =>
    result.workflows.length > 0 ? describe(result) : [`Found nothing on a schedule in ${count(active, 'repo')}.`],
  );
}

/** A repo's path may have more than two parts, because GitLab has subgroups. */
function readTarget(flags: LatenessFlags): { repo: string } | { org: string } {
  if (flags.repo === undefined) return { org: required(flags.org, '--repo ORG/NAME or --org ORG') };
  const repo = required(flags.repo, 'A value for --repo');
  const org = flags.org?.trim();
  if (!repo.includes('/') && org) return { repo: `${org}/${repo}` };
  if (!/^[^/:]+(\/[^/]+)+$/.test(repo)) throw new InvalidInput(`"${repo}" is no repo. Write it as org/name.`);
  if (org !== undefined && !repo.toLowerCase().startsWith(`${org.toLowerCase()}/`)) {
    throw new InvalidInput(`--org is "${org}", but --repo is "${repo}".`);
  }
  return { repo };
}

function describe({ since, until, workflows, total }: Survey): string[] {
  const notes = workflows.flatMap(({ repo, workflow, notes }) =>
    notes.length > 0 ? [`${repo} ${workflow}`, ...notes.map((note) => `  ${note}`)] : [],
  );
  return [
    `From each slot until the host created its run, ${since} to ${until}:`,
    '',
    ...table([...workflows, { repo: 'In all', workflow: count(workflows, 'workflow'), ...total }], COLUMNS),
    '',
    'A run does not name its slot. Each is matched to the latest that it can have, so lateness beyond one interval',
    'is ambiguous, and these figures are the least that it can have been.',
    ...(notes.length > 0 ? ['', ...notes] : []),
  ];
}

function formatSeconds(seconds: number | null): string {
  return seconds === null ? '' : formatDuration(seconds * SECOND);
}
