import type { Command } from 'commander';
import { HOUR, SECOND } from '../../../base/clock.ts';
import { Unavailable, UserError } from '../../../base/errors.ts';
import type { HostJson } from '../../../server/api/routes/hosts.ts';
import type { RepoJson } from '../../../server/api/shapes.ts';
import type { ConnectionJson } from '../../../server/api/shapes/connections.ts';
import { Client } from '../client.ts';
import { readVariable, type Io } from '../io.ts';
import { describeCommand, required } from '../options.ts';
import { count, details, print, printNotice, type JsonFlag } from '../output.ts';
import { readCredential } from '../read-text.ts';

const POLL_INTERVAL = 2 * SECOND;
const LONGEST_WAIT = HOUR;
const MAX_NAMES_SHOWN = 10;

interface ConnectFlags extends JsonFlag {
  org?: string;
  url?: string;
  tokenFile?: string;
  name?: string;
}

export function defineConnect(command: Command, io: Io): void {
  describeCommand(
    command,
    'connect an org on a git host, and find and follow its repos',
    'connect github --org acme',
    'connect gitea --org acme --url https://git.example.com --token-file token.txt',
  )
    .argument('<type>', 'the kind of host: github, gitea, forgejo or gitlab')
    .option('-o, --org <org>', 'the org, or on GitLab the top-level group (default: $BELFRY_ORG)')
    .option('--url <URL>', "the host's home page (default: https://github.com or https://gitlab.com, by type)")
    .option('--token-file <path>', 'a file that holds an access token; - is standard input (default on GitHub: an App)')
    .option('-n, --name <name>', "the host's name in Belfry (default: the host that serves the org, or else the type)")
    .option('--json', 'print the host, the connection and the repos as JSON')
    .action(async (type: string, flags: ConnectFlags) => {
      const org = required(flags.org ?? readVariable(io, 'BELFRY_ORG'), '--org');
      // An unset shell variable must not send a private server's token to the public default.
      const url = flags.url === undefined ? undefined : required(flags.url, 'A value for --url');
      const client = new Client(io);
      const token = await readCredential(io, '--token-file', flags.tokenFile);
      const body = { type, org, url, token, host: flags.name };
      const connection = await waitUntilListed(io, client, await client.call('POST', ['connections'], body));
      const host = await client.call<HostJson>('GET', ['hosts', connection.host]);
      const repos = (await client.all<RepoJson>(['repos']))
        .filter((repo) => repo.host === host.name && repo.path.toLowerCase().startsWith(`${org.toLowerCase()}/`))
        .sort((one, other) => one.full_name.localeCompare(other.full_name));
      print(io, flags, { host, connection, repos }, () => summarize(connection, repos));
      for (const warning of warnings(connection)) printNotice(io, `warning: ${warning}`);
    });
}

/** Says what the connection is waiting for whenever that changes. */
async function waitUntilListed(io: Io, client: Client, first: ConnectionJson): Promise<ConnectionJson> {
  const giveUpAt = io.clock.now() + LONGEST_WAIT;
  let connection = first;
  let said = '';
  while (connection.status !== 'ok') {
    if (connection.status === 'failed') throw new UserError(connection.error);
    if (io.clock.now() >= giveUpAt) throw new UserError('The org is not connected yet. Run this command again.');
    const notice = waitingFor(connection);
    if (notice && notice !== said) printNotice(io, (said = notice));
    await io.clock.sleepUntil(io.clock.now() + POLL_INTERVAL);
    try {
      connection = await client.call('GET', ['connections', first.id]);
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
    }
  }
  return connection;
}

function waitingFor({ status, org, next_url: url, error }: ConnectionJson): string {
  if (status === 'awaiting_install') return `Now install the App on the repos of ${org}:\n  ${url}`;
  if (status === 'finding') return error ? `Belfry will try again: ${error}` : `Finding the repos of ${org}.`;
  return url && `To make the GitHub App, open this link as an owner of ${org}. It works for an hour:\n  ${url}`;
}

function summarize(connection: ConnectionJson, repos: RepoJson[]): string[] {
  const names = repos.slice(0, MAX_NAMES_SHOWN).map(({ name }) => name);
  const more = repos.length > names.length ? ` and ${repos.length - names.length} more` : '';
  return details({
    Host: `${connection.host} (${connection.url})`,
    Org: connection.org,
    Webhook: connection.webhook_problem ? 'not set up' : connection.webhook_url,
    Found: count(repos, 'repo') + (names.length > 0 ? `: ${names.join(', ')}${more}` : ''),
    Removed: connection.removed_count ? `${connection.removed_count}, which only "belfry add repo" brings back` : '',
  });
}

function warnings({ webhook_problem: problem, left_out: leftOut }: ConnectionJson): string[] {
  const advice = 'Until it is, Belfry sees a push only at its next reconciliation.';
  return [
    ...(problem ? [`The webhook is not set up: ${problem}. ${advice}`] : []),
    ...leftOut.map(({ path, reason }) => `${path} was left out: ${reason}`),
  ];
}
