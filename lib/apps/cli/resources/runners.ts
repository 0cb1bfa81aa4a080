import type { Command } from 'commander';
import type { RegistrationJson, RunnerJson } from '../../../server/api/shapes.ts';
import { Client } from '../client.ts';
import type { Io } from '../io.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand, type RepoFlags } from '../options.ts';
import { formatTime, print, printNotice, type Columns, type JsonFlag } from '../output.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';
import { namedScope, scopeLabel, scopeOptions } from '../scope.ts';

export const RUNNER_COLUMNS: Columns<RunnerJson> = {
  ID: ({ id }) => id,
  NAME: ({ name }) => name,
  SCOPE: scopeLabel,
  STATUS: ({ status }) => status,
  LABELS: ({ labels }) => labels.join(','),
  EPHEMERAL: ({ ephemeral }) => (ephemeral ? 'yes' : ''),
  VERSION: ({ version }) => version,
  'LAST SEEN': ({ last_seen_at }) => formatTime(last_seen_at),
  'MADE BY': makerLabel,
};

export const runners: Resource = {
  singular: 'runner',
  plural: 'runners',
  verbs: {
    add(command, io) {
      describeCommand(command, 'print a token with which a runner can register', 'add runner', 'add runner --org acme');
      defineAddRegistration(command, io);
    },

    get(command, io) {
      describeCommand(command, 'list runners', 'get runners');
      listOptions(scopeOptions(command)).action((flags: RepoFlags & ListFlags) =>
        printList(io, flags, {
          what: 'runners',
          path: ['runners'],
          query: namedScope(flags, io),
          columns: RUNNER_COLUMNS,
          identify: ({ id }) => id,
        }),
      );
    },

    remove(command, io) {
      describeCommand(command, 'revoke a runner, and fail the jobs that it is running', 'remove runner --id ID')
        .requiredOption('--id <id>', 'the id that "belfry get runners" shows')
        .action((flags: JsonFlag & { id: string }) => removeAt(io, flags, ['runners', flags.id.trim()]));
    },
  },
};

export function defineAddRegistration(command: Command, io: Io): void {
  scopeOptions(command)
    .option('--single-use', 'the token registers one runner, rather than any number')
    .action(async (flags: RepoFlags & { singleUse?: boolean }) => {
      const body = { ...namedScope(flags, io), single_use: flags.singleUse };
      const registration = await new Client(io).call<RegistrationJson>('POST', ['runners', 'registrations'], body);
      print(io, flags, registration, () => [registration.token]);
      if (flags.json) return;
      const until = formatTime(registration.expires_at);
      printNotice(io, `Register a runner with this token before ${until}: see "belfry runner --help".`);
    });
}

/** Says who created a token or runner. Names are not unique, so the credential that they used is shown too. */
export function makerLabel({ created_by, created_via }: Pick<RunnerJson, 'created_by' | 'created_via'>): string {
  return created_via ? `${created_by} (${created_via})` : created_by;
}
