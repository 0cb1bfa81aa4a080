import { Option, type Command } from 'commander';
import { resolve } from 'node:path';
import { InvalidInput, UserError } from '../../../base/errors.ts';
import type { RepoJson, RunJson } from '../../../server/api/shapes.ts';
import { Client } from '../client.ts';
import type { Io } from '../io.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import {
  activeFromFlags,
  activeOptions,
  describeCommand,
  ORG_OPTION,
  parseBoolean,
  required,
  requireRepo,
  updateBody,
  withSynonym,
  type ActiveFlags,
  type RepoFlags,
} from '../options.ts';
import {
  count,
  details,
  formatTime,
  formatTimeAndAuthor,
  print,
  printNotice,
  problemLine,
  table,
  type Columns,
} from '../output.ts';
import { readCredential } from '../read-text.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';
import { countOrDefault } from './controls.ts';
import { parsePayload } from './inputs.ts';
import { RUN_COLUMNS } from './runs.ts';
import { toBodyValue, type Settable } from './settable.ts';

interface EditFlags extends RepoFlags, ActiveFlags {
  host?: string;
  url?: string;
  path?: string;
  branch?: string;
  runWorkflows?: boolean;
  forkPullRequests?: boolean;
  cloneTokenFile?: string;
  cloneToken: boolean;
  hostToken?: string;
  suppliedTokenFile?: string;
  suppliedToken: boolean;
  buildLimit?: Settable<number>;
  monthlyLimit?: Settable<number>;
  scheduleLimit?: Settable<number>;
}

const COLUMNS: Columns<RepoJson> = {
  REPO: ({ full_name }) => full_name,
  HOST: ({ host }) => host,
  BRANCH: ({ branch }) => branch,
  STATE: formatState,
  PROBLEMS: ({ sync_error, problems }) => (sync_error ? 'sync failed' : problems.length || ''),
  LINK: ({ link }) => link,
};

export const repos: Resource = {
  singular: 'repo',
  plural: 'repos',
  verbs: {
    add(command, io) {
      describeCommand(
        command,
        'register a repo',
        'add repo --repo acme/app --host github',
        'add repo --repo acme/app --host gitlab --path acme/tools/app',
        'add repo --repo acme/app --url .',
        'add repo -o acme -r api --url ../api -b main',
      );
      editOptions(command)
        .option('--host <host>', 'the git host that has the repo, from "belfry get hosts" (default with --url: git)')
        .option('--path <full/path>', 'its full name on the host, as in a GitLab subgroup (default: org/name)')
        .action(async (flags: EditFlags) => {
          const [org, name] = requireRepo(flags, io);
          const host = flags.host ?? (flags.url === undefined ? undefined : 'git');
          if (!host) throw new InvalidInput('Say where the repo lives: give --url with a path or git URL, or --host.');
          const body = { org, name, host, path: flags.path, ...(await readFields(flags, io)) };
          show(io, flags, await new Client(io).call('POST', ['repos'], body));
        });
    },

    get(command, io) {
      describeCommand(command, 'list repos', 'get repos', 'get repos --org acme --json');
      listOptions(command.option('-o, --org <org>', 'list only the repos of this org')).action(
        (flags: RepoFlags & ListFlags) =>
          printList(io, flags, {
            what: 'repos',
            path: ['repos'],
            columns: COLUMNS,
            identify: ({ id }) => id,
            keep: ({ org }) => !flags.org || org.toLowerCase() === flags.org.toLowerCase(),
          }),
      );
    },

    view(command, io) {
      describeCommand(command, 'show a repo', 'view repo --repo acme/app');
      nameOptions(command).action(async (flags: RepoFlags) => {
        const path = ['repos', ...requireRepo(flags, io)];
        show(io, flags, await new Client(io).call('GET', path));
      });
    },

    update(command, io) {
      describeCommand(command, 'change, pause or resume a repo', 'update repo --repo acme/app --pause');
      activeOptions(editOptions(command)).action(async (flags: EditFlags) => {
        const path = ['repos', ...requireRepo(flags, io)];
        const body = updateBody(
          { ...(await readFields(flags, io)), active: activeFromFlags(flags) },
          '--url, --branch, --run-workflows, --fork-pull-requests, --clone-token-file, --no-clone-token, --build-limit, --monthly-limit, --schedule-limit, --pause or --resume',
        );
        show(io, flags, await new Client(io).call('PATCH', path, body));
      });
    },

    sync(command, io) {
      describeCommand(
        command,
        'read a repo and its workflows again; exits 1 if that fails or a file has an error',
        'sync repo --repo acme/app',
      );
      nameOptions(command).action(async (flags: RepoFlags) => {
        const path = ['repos', ...requireRepo(flags, io), 'sync'];
        const repo = await new Client(io).call<RepoJson>('POST', path, {});
        show(io, flags, repo);
        if (repo.sync_error) throw new UserError(`The sync failed: ${repo.sync_error}`);
        const errors = repo.problems.filter(({ severity }) => severity === 'error');
        if (errors.length > 0) throw new UserError(`Found ${count(errors, 'error')} in the repo's workflow files.`);
      });
    },

    dispatch(command, io) {
      describeCommand(
        command,
        'start the workflows that listen for a repository_dispatch event',
        `dispatch repo --repo acme/app --type deploy --payload '{"version": "1.2"}'`,
      );
      nameOptions(command)
        .requiredOption('-t, --type <type>', "the event's type")
        .option('--payload <JSON>', 'a JSON object, which workflows see as github.event.client_payload')
        .action(async (flags: RepoFlags & { type: string; payload?: string }) => {
          const path = ['repos', ...requireRepo(flags, io), 'dispatches'];
          const body = { event_type: required(flags.type, '--type'), client_payload: parsePayload(flags.payload) };
          const runs = await new Client(io).call<RunJson[]>('POST', path, body);
          print(io, flags, runs, () => table(runs, RUN_COLUMNS));
          if (runs.length === 0 && !flags.json) printNotice(io, `No workflow listens for "${body.event_type}".`);
        });
    },

    remove(command, io) {
      describeCommand(command, 'delete a repo and its schedules from Belfry', 'remove repo --repo acme/app');
      nameOptions(command, '(required: $BELFRY_REPO is not used)').action((flags: RepoFlags) => {
        // A variable set long ago must not choose what gets deleted.
        required(flags.repo, '--repo');
        return removeAt(io, flags, ['repos', ...requireRepo(flags, io)]);
      });
    },
  },
};

function nameOptions(command: Command, fallback = '(default: $BELFRY_REPO)'): Command {
  command.option(...ORG_OPTION);
  return withSynonym(command, '-r, --repo <repo>', '-n, --name <repo>', `the repo's name, or org/name ${fallback}`);
}

function editOptions(command: Command): Command {
  return nameOptions(command)
    .option('--url <path or URL>', 'a git repository that the server can read (only with "belfry serve")')
    .option('-b, --branch <branch>', "the default branch (default for a new repo: the repository's own)")
    .option(
      '--run-workflows <true|false>',
      'whether Belfry acts on the schedules and triggers in its workflow files',
      parseBoolean,
    )
    .option(
      '--fork-pull-requests <true|false>',
      'whether pull requests from forks start runs, without secrets',
      parseBoolean,
    )
    .option(
      '--clone-token-file <path>',
      'a file that holds a read-only token for jobs to clone with; - is standard input',
    )
    .addOption(new Option('--no-clone-token', 'remove the stored clone token').conflicts('cloneTokenFile'))
    .option('--host-token <none|read|write>', "the most that a job's token of the git host may do")
    .option(
      '--supplied-token-file <path>',
      'a file that holds the token that jobs get, if the host cannot mint one; - is standard input',
    )
    .addOption(new Option('--no-supplied-token', 'remove the supplied token').conflicts('suppliedTokenFile'))
    .option('--build-limit <n|default>', 'the most unfinished runs that the repo may have at a time', countOrDefault)
    .option('--monthly-limit <n|default>', 'the most runs that the repo may start in a month', countOrDefault)
    .option('--schedule-limit <n|default>', 'the most schedules that the repo may have', countOrDefault);
}

async function readFields(flags: EditFlags, io: Io): Promise<object> {
  if (flags.cloneTokenFile === '-' && flags.suppliedTokenFile === '-') {
    throw new InvalidInput('Only one of --clone-token-file and --supplied-token-file can read standard input.');
  }
  return {
    url: absoluteLocation(flags.url, io),
    branch: flags.branch,
    run_workflows: flags.runWorkflows,
    fork_pull_requests: flags.forkPullRequests,
    build_limit: toBodyValue(flags.buildLimit),
    monthly_limit: toBodyValue(flags.monthlyLimit),
    schedule_limit: toBodyValue(flags.scheduleLimit),
    clone_token: flags.cloneToken ? await readCredential(io, '--clone-token-file', flags.cloneTokenFile) : null,
    host_token: flags.hostToken,
    supplied_token: flags.suppliedToken
      ? await readCredential(io, '--supplied-token-file', flags.suppliedTokenFile)
      : null,
  };
}

/**
 * Makes a local path absolute, because the server has another working folder. As in git, a colon before any slash marks
 * a remote URL, which is left as it is.
 */
function absoluteLocation(url: string | undefined, io: Io): string | undefined {
  if (url === undefined) return undefined;
  const text = required(url, 'A value for --url');
  return /^[^/\\]{2,}:/.test(text) ? text : resolve(io.cwd, text);
}

function formatState({ active, state }: RepoJson): string {
  if (state === 'ok') return active ? 'active' : 'inactive';
  return active ? state : `${state}, inactive`;
}

function show(io: Io, flags: RepoFlags, repo: RepoJson): void {
  print(io, flags, repo, () => [
    ...details({
      Repo: repo.full_name,
      Host: repo.host,
      Path: repo.path === repo.full_name ? '' : repo.path,
      Link: repo.link,
      Branch: repo.branch,
      State: formatState(repo),
      Import: repo.import_pending && `unfinished; repeat it to set ${repo.import_pending.join(', ')}`,
      'Run workflows': String(repo.run_workflows),
      'Fork pull requests': String(repo.fork_pull_requests),
      'Build limit': repo.build_limit || 'none',
      'Monthly limit': repo.monthly_limit || 'none',
      'Schedule limit': repo.schedule_limit || 'none',
      'Clone token': repo.has_clone_token ? 'set' : '',
      'Host token': repo.host_token === 'none' ? '' : repo.host_token,
      'Supplied token': repo.has_supplied_token ? 'set' : '',
      'Webhook URL': repo.webhook_url,
      Synced: formatTime(repo.synced_at),
      'Sync error': repo.sync_error,
      Created: formatTimeAndAuthor(repo.created_at, repo.created_by),
      Updated: formatTimeAndAuthor(repo.updated_at, repo.updated_by),
    }),
    ...(repo.problems.length > 0 ? [''] : []),
    ...repo.problems.map((problem) => problemLine(problem.file, problem.severity, problem)),
  ]);
}
