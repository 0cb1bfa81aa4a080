import { Option, type Command } from 'commander';
import { InvalidInput } from '../../../base/errors.ts';
import { truncate } from '../../../base/text.ts';
import { MAX_VALUE_BYTES, type Kind } from '../../../tenants/secrets/rules.ts';
import type { EntryJson } from '../../../server/api/routes/secrets.ts';
import { Client, type Path } from '../client.ts';
import type { Io } from '../io.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand, required, requireRepo, type RepoFlags } from '../options.ts';
import { formatTimeAndAuthor, print, type Columns } from '../output.ts';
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
  UPDATED: ({ updated_at, updated_by }) => formatTimeAndAuthor(updated_at, updated_by),
};

export const secrets = defineResource('secret', 'add secret --repo acme/app --name DEPLOY_KEY --from-file key.pem');
export const variables = defineResource('variable', 'add variable --org acme --name REGION --value eu-west-1');

function defineResource(kind: Kind, example: string): Resource {
  const plural = `${kind}s`;
  const entryPath = (flags: EntryFlags, io: Io): Path => {
    const [org, repo = '-'] = ownerFromFlags(flags, io);
    return [plural, org, repo, required(flags.name, '--name')];
  };
  const set = (command: Command, io: Io): void => {
    describeCommand(command, `set a ${kind} of an org or a repo, replacing any of that name`, example);
    entryOptions(command)
      .addOption(new Option('--value <text>', 'the value (default: standard input)').conflicts('fromFile'))
      .option('--from-file <path>', 'a text file that holds the value')
      .action(async (flags: EntryFlags) => {
        const path = entryPath(flags, io);
        const entry = await new Client(io).call<EntryJson>('PUT', path, { value: await readValue(flags, io) });
        print(io, flags, entry, () => [`${kind} ${entry.name} set for ${ownerFromFlags(flags, io).join('/')}`]);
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
            path: [plural, ...ownerFromFlags(flags, io)],
            columns: COLUMNS,
            identify: ({ name }) => name,
          }),
        );
      },
      remove(command, io) {
        describeCommand(command, `delete a ${kind}`, `remove ${kind} --repo acme/app --name OLD`);
        entryOptions(command).action((flags: EntryFlags) => removeAt(io, flags, entryPath(flags, io)));
      },
    },
  };
}

function ownerOptions(command: Command): Command {
  return command
    .option('-o, --org <org>', 'the org; without --repo, the command applies to the whole org')
    .option('-r, --repo <repo>', "the repo's name, or org/name (default: $BELFRY_REPO)");
}

function entryOptions(command: Command): Command {
  return ownerOptions(command).option('-n, --name <name>', 'the name, made of letters, digits and underscores');
}

/**
 * The owner is the org only if `--org` is given without `--repo`. An unset variable must not widen a secret to every
 * repo.
 */
function ownerFromFlags(flags: RepoFlags, io: Io): [org: string] | [org: string, repo: string] {
  return flags.org !== undefined && flags.repo === undefined ? [required(flags.org, '--org')] : requireRepo(flags, io);
}

/**
 * Reads the value from --value, a file or standard input. The line break that `echo` or an editor puts after a single
 * line is dropped. A value of several lines, such as a key, keeps its last one.
 */
async function readValue({ value, fromFile }: EntryFlags, io: Io): Promise<string> {
  if (value !== undefined) return value;
  const text = await readText(io, fromFile, MAX_VALUE_BYTES);
  if (!text) throw new InvalidInput('There is no value. Give --value or --from-file, or pipe it in.');
  return text.replace(/^([^\n]*)\n$/, '$1');
}
