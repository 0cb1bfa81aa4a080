import { Option, type Command } from 'commander';
import { InvalidInput } from '../../../base/errors.ts';
import { formatSize } from '../../../base/size.ts';
import type { CacheJson } from '../../../server/api/routes/caches.ts';
import { Client, type Path } from '../client.ts';
import type { Io } from '../io.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand, repoOptions, required, requireRepo, type RepoFlags } from '../options.ts';
import { formatTime, print, type Columns } from '../output.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';

interface FilterFlags extends RepoFlags {
  prefix?: string;
  ref?: string;
}

const COLUMNS: Columns<CacheJson> = {
  ID: ({ id }) => id,
  KEY: ({ key }) => key,
  REF: ({ ref, from_fork }) => (from_fork ? `${ref} (fork)` : ref),
  SIZE: ({ size }) => formatSize(size),
  CREATED: ({ created_at }) => formatTime(created_at),
  'LAST USED': ({ last_used_at }) => formatTime(last_used_at),
};

export const caches: Resource = {
  singular: 'cache',
  plural: 'caches',
  verbs: {
    get(command, io) {
      describeCommand(command, "list a repo's caches, newest first", 'get caches --repo acme/app --ref main');
      listOptions(filterOptions(command)).action((flags: FilterFlags & ListFlags) =>
        printList<CacheJson>(io, flags, {
          what: 'caches',
          path: cachesPath(flags, io),
          query: filterQuery(flags),
          columns: COLUMNS,
          identify: ({ id }) => id,
        }),
      );
    },

    remove(command, io) {
      describeCommand(
        command,
        'remove caches, so that their keys can be saved again',
        'remove cache --repo acme/app --id ID',
        'remove caches --repo acme/app --prefix npm- --ref main',
      );
      filterOptions(command)
        .addOption(new Option('--id <id>', 'the id that "belfry get caches" shows').conflicts(['prefix', 'ref']))
        .addOption(new Option('--all', "all of the repo's caches").conflicts(['id', 'prefix', 'ref']))
        .action(async (flags: FilterFlags & { id?: string; all?: boolean }) => {
          const path = cachesPath(flags, io);
          if (flags.id !== undefined) return removeAt(io, flags, [...path, required(flags.id, '--id')]);
          const query = flags.all ? { all: 'true' } : filterQuery(flags);
          if (Object.values(query).every((value) => value === undefined)) {
            throw new InvalidInput('Say which caches to remove: give --id, --prefix, --ref or --all.');
          }
          const confirmation = await new Client(io).call<string>('DELETE', path, undefined, query);
          print(io, flags, confirmation, () => [confirmation]);
        });
    },
  },
};

function filterOptions(command: Command): Command {
  return repoOptions(command)
    .option('--prefix <text>', 'only the caches whose key starts with this')
    .option('--ref <ref>', 'only the caches of this branch, or of this full ref');
}

/** An empty flag is refused, so that an unset shell variable cannot widen a removal. */
function filterQuery({ prefix, ref }: FilterFlags): { prefix?: string; ref?: string } {
  return {
    prefix: prefix === undefined ? undefined : required(prefix, '--prefix'),
    ref: ref === undefined ? undefined : required(ref, '--ref'),
  };
}

function cachesPath(flags: RepoFlags, io: Io): Path {
  return ['repos', ...requireRepo(flags, io), 'caches'];
}
