import { Option } from 'commander';
import { InvalidInput } from '../../../base/errors.ts';
import { registrationId } from '../../../tenants/access/registration-token.ts';
import type { ListedRegistrationJson } from '../../../server/api/shapes.ts';
import { Client } from '../client.ts';
import type { Io } from '../io.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand, required, type RepoFlags } from '../options.ts';
import { formatTime, print, type Columns } from '../output.ts';
import { readCredential } from '../read-text.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';
import { namedScope, scopeLabel, scopeOptions } from '../scope.ts';
import { defineAddRegistration, makerLabel } from './runners.ts';

interface RemoveFlags extends RepoFlags {
  id?: string;
  tokenFile?: string;
  all?: boolean;
}

const COLUMNS: Columns<ListedRegistrationJson> = {
  ID: ({ id }) => id,
  SCOPE: scopeLabel,
  USES: ({ single_use }) => (single_use ? 'one' : 'any'),
  EXPIRES: ({ expires_at }) => formatTime(expires_at),
  CREATED: ({ created_at }) => formatTime(created_at),
  'MADE BY': makerLabel,
};

export const registrations: Resource = {
  singular: 'registration',
  plural: 'registrations',
  verbs: {
    add(command, io) {
      describeCommand(
        command,
        'print a token with which a runner can register; the same as "add runner"',
        'add registration --org acme --single-use',
      );
      defineAddRegistration(command, io);
    },

    get(command, io) {
      describeCommand(command, 'list the registration tokens that can still be used', 'get registrations --org acme');
      listOptions(scopeOptions(command)).action((flags: RepoFlags & ListFlags) =>
        printList(io, flags, {
          what: 'registrations',
          path: ['runners', 'registrations'],
          query: namedScope(flags, io),
          columns: COLUMNS,
          identify: ({ id }) => id,
        }),
      );
    },

    remove(command, io) {
      describeCommand(
        command,
        'revoke registration tokens; the runners that they registered stay',
        'remove registration --id 3',
        'remove registrations --all --repo acme/app',
      );
      const oneToken = (flags: string, description: string): Option =>
        new Option(flags, description).conflicts(['all', 'org', 'repo']);
      scopeOptions(command)
        .addOption(oneToken('--id <id>', 'the id that "belfry get registrations" shows').conflicts('tokenFile'))
        .addOption(oneToken('--token-file <path>', 'a file that holds the token; - is standard input'))
        .option('--all', 'revoke every registration token within --org or --repo, or else within the instance')
        .action((flags: RemoveFlags) => remove(flags, io));
    },
  },
};

async function remove(flags: RemoveFlags, io: Io): Promise<void> {
  if (flags.all) {
    const path = ['runners', 'registrations', 'revoke-all'];
    const confirmation = await new Client(io).call<string>('POST', path, namedScope(flags, io));
    return print(io, flags, confirmation, () => [confirmation]);
  }
  const token = await readCredential(io, '--token-file', flags.tokenFile);
  if (token === undefined && flags.id === undefined) throw new InvalidInput('Give --id, --token-file or --all.');
  const id = token === undefined ? required(flags.id, '--id') : registrationId(token);
  // A token that is given by mistake must not reach the server's access log as part of a path.
  if (token === undefined && !/^\d{1,15}$/.test(id))
    throw new InvalidInput('--id takes a number. For a token, use --token-file.');
  return removeAt(io, flags, ['runners', 'registrations', id]);
}
