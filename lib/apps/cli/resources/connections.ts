import { InvalidInput, NotFound } from '../../../base/errors.ts';
import type { ConnectionJson } from '../../../server/api/shapes/connections.ts';
import { Client } from '../client.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand, required } from '../options.ts';
import { formatTime, type Columns, type JsonFlag } from '../output.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';

const COLUMNS: Columns<ConnectionJson> = {
  ORG: ({ org }) => org,
  HOST: ({ host }) => host,
  STATUS: ({ status }) => status,
  REPOS: ({ repo_count }) => repo_count,
  LISTED: ({ listed_at }) => formatTime(listed_at),
  PROBLEM: ({ error, webhook_problem }) => error || (webhook_problem && `no webhook: ${webhook_problem}`),
};

export const connections: Resource = {
  singular: 'connection',
  plural: 'connections',
  verbs: {
    get(command, io) {
      describeCommand(command, 'list the orgs whose repos Belfry finds and follows', 'get connections');
      const listing = { what: 'connections', path: ['connections'], columns: COLUMNS };
      listOptions(command).action((flags: ListFlags) => printList(io, flags, { ...listing, identify: ({ id }) => id }));
    },

    remove(command, io) {
      describeCommand(command, "stop finding an org's repos, and keep those found", 'remove connection --org acme')
        .option('-o, --org <org>', 'the org')
        .option('--host <name>', 'its host, if the org is connected on several')
        .action(async (flags: JsonFlag & { org?: string; host?: string }) => {
          const org = required(flags.org, '--org').toLowerCase();
          const host = flags.host?.trim().toLowerCase();
          const [found, another] = (await new Client(io).all<ConnectionJson>(['connections'])).filter(
            (each) => each.org.toLowerCase() === org && (host === undefined || each.host === host),
          );
          if (!found) throw new NotFound(`There is no such connection to ${org}. See "belfry get connections".`);
          if (another) throw new InvalidInput(`${org} is connected on several hosts. Choose one with --host.`);
          await removeAt(io, flags, ['connections', found.id]);
        });
    },
  },
};
