import { errorMessage } from '../../../base/errors.ts';
import type { MintedJson } from '../../../server/api/routes/tokens.ts';
import type { DescendantsJson, TokenJson } from '../../../server/api/shapes.ts';
import { Client } from '../client.ts';
import type { Io } from '../io.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand, required, type RepoFlags } from '../options.ts';
import {
  count,
  formatTime,
  formatTimeAndAuthor,
  print,
  printNotice,
  table,
  type Columns,
  type JsonFlag,
} from '../output.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';
import { namedScope, scopeLabel, scopeOptions } from '../scope.ts';
import { makerLabel, RUNNER_COLUMNS } from './runners.ts';

const COLUMNS: Columns<TokenJson> = {
  ID: ({ id }) => id,
  NAME: ({ name }) => name,
  ROLE: ({ role }) => role,
  SCOPE: scopeLabel,
  EXPIRES: ({ expires_at }) => formatTime(expires_at) || 'never',
  CREATED: (token) => formatTimeAndAuthor(token.created_at, makerLabel(token)),
};

export const tokens: Resource = {
  singular: 'token',
  plural: 'tokens',
  verbs: {
    add(command, io) {
      describeCommand(
        command,
        'make a token for the instance, an org or a repo',
        'add token --name ci --org acme --role admin',
      );
      scopeOptions(command)
        .requiredOption('-n, --name <name>', 'a name that says what the token is for')
        .option('--role <role>', 'viewer, which may only read, or admin', 'viewer')
        .option('--expires-in <duration>', 'how long the token lasts, such as 12h or 30d, or never (default: 90d)')
        .action(async (flags: RepoFlags & { name: string; role: string; expiresIn?: string }) => {
          const role = flags.role.trim().toLowerCase();
          const body = { name: flags.name, role, expires_in: flags.expiresIn, ...namedScope(flags, io) };
          const minted = await new Client(io).call<MintedJson>('POST', ['tokens'], body);
          print(io, flags, minted, () => [minted.token]);
          if (flags.json) return;
          const end = minted.expires_at ? `until ${formatTime(minted.expires_at)}` : 'until it is removed';
          printNotice(io, `It is ${minted.role} of ${scopeLabel(minted)} ${end}. Keep it now: it is not shown again.`);
        });
    },

    get(command, io) {
      describeCommand(command, 'list tokens', 'get tokens --org acme');
      listOptions(scopeOptions(command)).action((flags: RepoFlags & ListFlags) =>
        printList(io, flags, {
          what: 'tokens',
          path: ['tokens'],
          query: namedScope(flags, io),
          columns: COLUMNS,
          identify: ({ id }) => id,
        }),
      );
    },

    remove(command, io) {
      describeCommand(
        command,
        'revoke a token and its registration tokens, and list the tokens and runners that it made',
        'remove token --id 3',
        'remove token --id 3 --cascade',
      )
        .requiredOption('--id <id>', 'the id that "belfry get tokens" shows')
        .option(
          '--cascade',
          'also revoke the tokens and runners that it made; this works even if the token is already revoked',
        )
        .action((flags: JsonFlag & { id: string; cascade?: boolean }) => {
          const id = required(flags.id, '--id');
          return flags.cascade ? revokeAll(io, flags, id) : revokeOne(io, flags, id);
        });
    },
  },
};

async function revokeOne(io: Io, flags: JsonFlag, id: string): Promise<void> {
  await removeAt(io, flags, ['tokens', id]);
  let made: DescendantsJson;
  try {
    made = await new Client(io).call<DescendantsJson>('GET', ['tokens', id, 'descendants']);
  } catch (error) {
    // The token has been revoked, so this is not an error. The listing fails, for example, when a token has revoked
    // itself.
    return printNotice(io, `What it made could not be listed: ${errorMessage(error)}`);
  }
  if (made.tokens.length + made.runners.length === 0) return;
  const advice = `To revoke them too: belfry remove token --id ${id} --cascade`;
  printNotice(io, [`It made ${summary(made)}, which stay:`, ...tables(made), '', advice].join('\n'));
}

async function revokeAll(io: Io, flags: JsonFlag, id: string): Promise<void> {
  const made = await new Client(io).call<DescendantsJson>('POST', ['tokens', id, 'revoke-all']);
  print(io, flags, made, () => [`token ${id} revoked, with ${summary(made)} that it made`, ...tables(made)]);
}

function summary(made: DescendantsJson): string {
  return `${count(made.tokens, 'token')} and ${count(made.runners, 'runner')}`;
}

function tables(made: DescendantsJson): string[] {
  const both = [table(made.tokens, COLUMNS), table(made.runners, RUNNER_COLUMNS)];
  return both.flatMap((lines) => (lines.length > 0 ? ['', ...lines] : []));
}
