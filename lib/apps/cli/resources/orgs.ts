import { InvalidInput } from '../../../base/errors.ts';
import type { OrgJson } from '../../../server/api/shapes.ts';
import { Client, type Path } from '../client.ts';
import { readVariable, type Io } from '../io.ts';
import { describeCommand, updateBody } from '../options.ts';
import { details, print, type JsonFlag } from '../output.ts';
import type { Resource } from '../resource.ts';
import { countOrDefault } from './controls.ts';
import { toBodyValue, type Settable } from './settable.ts';

interface OrgFlags extends JsonFlag {
  org?: string;
  monthlyLimit?: Settable<number>;
}

const NAME_OPTION = ['-o, --org <org>', "the org's name (default: $BELFRY_ORG)"] as const;

export const orgs: Resource = {
  singular: 'org',
  plural: 'orgs',
  verbs: {
    view(command, io) {
      describeCommand(command, "show an org's monthly limit, and how much of it is used", 'view org --org acme');
      command.option(...NAME_OPTION).action(async (flags: OrgFlags) => {
        const path = orgPath(flags, io);
        show(io, flags, await new Client(io).call('GET', path));
      });
    },

    update(command, io) {
      describeCommand(command, "change an org's monthly limit", 'update org --org acme --monthly-limit 5000');
      command
        .option(...NAME_OPTION)
        .option('--monthly-limit <n|default>', 'the most runs in a month, over all its repos', countOrDefault)
        .action(async (flags: OrgFlags) => {
          const path = orgPath(flags, io);
          const body = updateBody({ monthly_limit: toBodyValue(flags.monthlyLimit) }, '--monthly-limit');
          show(io, flags, await new Client(io).call('PATCH', path, body));
        });
    },
  },
};

function orgPath(flags: OrgFlags, io: Io): Path {
  const org = flags.org?.trim() ?? readVariable(io, 'BELFRY_ORG');
  if (!org) throw new InvalidInput('Name the org: give --org, or set BELFRY_ORG.');
  return ['orgs', org];
}

function show(io: Io, flags: OrgFlags, org: OrgJson): void {
  print(io, flags, org, () =>
    details({
      Org: org.name,
      'Monthly limit': org.monthly_limit || 'none',
      'Runs this month': org.monthly_limit ? org.runs_this_month : '',
    }),
  );
}
