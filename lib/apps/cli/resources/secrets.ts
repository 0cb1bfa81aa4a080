import { Option, type Command } from 'commander';
import { InvalidInput } from '../../../base/errors.ts';
import { truncate } from '../../../base/text.ts';
import { MAX_VALUE_BYTES, type Kind } from '../../../tenants/secrets/rules.ts';
import type { EntryJson } from '../../../server/api/routes/secrets.ts';
import { Client, type Path } from '../client.ts';
import type { Io } from '../io.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand, required, requireRepo, type RepoFlags } from '../options.ts';
import { print, timeBy, type Columns } from '../output.ts';
import { readText } from '../read-text.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';

interface EntryFlags extends RepoFlags {
  name?: string;
  value?: string;
  fromFile?: string;
}

const COLUMNS: Columns<EntryJson> = {
  NAME: ({ name }) => name,
  VALUE: ({ value }) => value && truncate(value, 60),
  UPDATED: ({ updated_at, updated_by }) => timeBy(updated_at, updated_by),
};

export const secrets = resourceOf('secret', 'add secret --repo acme/app --name DEPLOY_KEY --from-file key.pem');
export const variables = resourceOf('variable', 'add variable --org acme --name REGION --value eu-west-1');

function resourceOf(kind: Kind, example: string): Resource {
  const plural = `${kind}s`;
  const pathOf = (flags: EntryFlags, io: Io): Path => {
    const [org, repo = '-'] = ownerOf(flags, io);
    return [plural, org, repo, required(flags.name, '--name')];
  };
  const set = (command: Command, io: Io): void => {
    describeCommand(command, `set a ${kind} of an org or a repo, replacing any of that name`, example);
    entryOptions(command)
      .addOption(new Option('--value <text>', 'the value (default: standard input)').conflicts('fromFile'))
      .option('--from-file <path>', 'a text file that holds the value')
      .action(async (flags: EntryFlags) => {
        const path = pathOf(flags, io);
        const entry = await new Client(io).call<EntryJson>('PUT', path, { value: await valueOf(flags, io) });
        print(io, flags, entry, () => [`${kind} ${entry.name} set for ${ownerOf(flags, io).join('/')}`]);
      });
  };
  return {
    singular: kind,
    plural,
    verbs: {
      add: set,
      update: set,
      get(command, io) {
        describeCommand(command, `list the ${plural} of an org or a repo`, `get ${plural} --repo acme/app`);
        listOptions(ownerOptions(command)).action((flags: RepoFlags & ListFlags) =>
          printList(io, flags, {
            what: plural,
            path: [plural, ...ownerOf(flags, io)],
            columns: COLUMNS,
            identify: ({ name }) => name,
          }),
        );
      },
      remove(command, io) {
        describeCommand(command, `delete a ${kind}`, `remove ${kind} --repo acme/app --name OLD`);
        entryOptions(command).action((flags: EntryFlags) => removeAt(io, flags, pathOf(flags, io)));
      },
    },
  };
}

function ownerOptions(command: Command): Command {
  return command
    .option('-o, --org <org>', 'without --repo: the whole org')
    .option('-r, --repo <repo>', "the repo's name, or org/name (default: $BELFRY_REPO)");
}

function entryOptions(command: Command): Command {
  return ownerOptions(command).option('-n, --name <name>', 'letters, digits and underscores');
}

/** Only `--org` alone means the org. An unset variable must not widen a secret to every repo. */
function ownerOf(flags: RepoFlags, io: Io): [org: string] | [org: string, repo: string] {
  return flags.org !== undefined && flags.repo === undefined ? [required(flags.org, '--org')] : requireRepo(flags, io);
}

/** The line break that `echo` or an editor puts after a single line is no part of the value. A key file keeps its own. */
async function valueOf({ value, fromFile }: EntryFlags, io: Io): Promise<string> {
  if (value !== undefined) return value;
  const text = await readText(io, fromFile, MAX_VALUE_BYTES);
  if (!text) throw new InvalidInput('There is no value. Give --value or --from-file, or pipe it in.');
  return text.replace(/^([^\n]*)\n$/, '$1');
}
