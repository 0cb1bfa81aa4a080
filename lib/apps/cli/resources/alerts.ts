/** The destinations of alerts, and the log of what was delivered to each. */
import { Option, type Command } from 'commander';
import { InvalidInput, Unavailable } from '../../../base/errors.ts';
import { NAME_PATTERN } from '../../../formats/fields.ts';
import type {
  AddedDestinationJson,
  DeliveryJson,
  DestinationJson,
  FullDeliveryJson,
} from '../../../server/api/shapes.ts';
import { Client, type Path } from '../client.ts';
import type { Io } from '../io.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand, required, wholeNumber, type RepoFlags } from '../options.ts';
import { details, formatTime, formatTimeAndAuthor, print, printNotice, table, type Columns } from '../output.ts';
import { readCredential } from '../read-text.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';
import { namedScope, scopeLabel } from '../scope.ts';

interface DestinationFlags extends RepoFlags {
  name: string;
}

interface AddFlags extends DestinationFlags {
  type: string;
  to?: string;
  toFile?: string;
}

const DESTINATION_COLUMNS: Columns<DestinationJson> = {
  NAME: ({ name }) => name,
  TYPE: ({ type }) => type,
  SCOPE: scopeLabel,
  CREATED: ({ created_at, created_by }) => formatTimeAndAuthor(created_at, created_by),
  'LAST ATTEMPT': ({ last_attempt: last }) => (last ? describeAttempt(last) : ''),
};

const DELIVERY_COLUMNS: Columns<DeliveryJson> = {
  NUMBER: ({ number }) => number,
  ID: ({ id }) => id,
  CREATED: ({ created_at }) => formatTime(created_at),
  ALERTS: describeCounts,
  STATUS: ({ status }) => status,
  ATTEMPTS: ({ attempts }) => attempts.length,
  RETRY: ({ retry_at }) => formatTime(retry_at),
  ERROR: ({ attempts }) => attempts.at(-1)?.error,
};

const ALERT_COLUMNS: Columns<FullDeliveryJson['alerts'][number]> = {
  ID: ({ id }) => id,
  KIND: ({ kind }) => kind,
  REPO: ({ repo }) => repo ?? '',
  SCHEDULE: ({ schedule }) => schedule ?? '',
  BRANCH: ({ branch }) => branch ?? '',
  JOB: ({ job }) => job ?? '',
  REASON: ({ reason }) => reason,
};

export const alerts: Resource = {
  singular: 'alert',
  plural: 'alerts',
  verbs: {
    add(command, io) {
      describeCommand(
        command,
        'add a destination for the alerts of the instance, an org or a repo',
        'add alert --name chat --type slack --org acme --to-file slack-url.txt',
        'add alert --name oncall --type email --repo acme/app --to oncall@example.com',
      );
      destinationOptions(command)
        .requiredOption('--type <type>', 'slack, webhook or email')
        .addOption(new Option('--to <address>', 'the URL or the mail address').conflicts('toFile'))
        .option(
          '--to-file <path>',
          "a file that holds it, or - for standard input; this keeps it out of the shell's history",
        )
        .action((flags: AddFlags) => add(io, flags));
    },

    get(command, io) {
      describeCommand(command, 'list the destinations of the instance, an org or a repo', 'get alerts --org acme');
      listOptions(ownerOptions(command)).action((flags: RepoFlags & ListFlags) =>
        printList(io, flags, {
          what: 'destinations in this scope',
          path: listPath(flags, io),
          columns: DESTINATION_COLUMNS,
          identify: ({ id }) => id,
        }),
      );
    },

    test(command, io) {
      describeCommand(command, 'send a test to a destination', 'test alert --name chat --org acme');
      destinationOptions(command).action(async (flags: DestinationFlags) => {
        const delivery = await new Client(io).call<DeliveryJson>('POST', [...destinationPath(flags, io), 'test']);
        const error = delivery.attempts.at(-1)?.error;
        print(io, flags, delivery, () => (error ? [] : [`test ${delivery.id} delivered`]));
        if (error) throw new Unavailable(`The test was not delivered: ${error}.`);
      });
    },

    remove(command, io) {
      describeCommand(command, 'delete a destination', 'remove alert --name chat --org acme');
      destinationOptions(command).action((flags: DestinationFlags) => removeAt(io, flags, destinationPath(flags, io)));
    },
  },
};

export const deliveries: Resource = {
  singular: 'delivery',
  plural: 'deliveries',
  verbs: {
    get(command, io) {
      describeCommand(
        command,
        'list what was sent to a destination of alerts',
        'get deliveries --name chat --org acme',
      );
      listOptions(destinationOptions(command))
        .option('--alert <id>', 'only the deliveries of this alert')
        .action((flags: DestinationFlags & ListFlags & { alert?: string }) =>
          printList(io, flags, {
            what: 'deliveries',
            path: [...destinationPath(flags, io), 'deliveries'],
            query: { alert: flags.alert },
            columns: DELIVERY_COLUMNS,
            identify: ({ number }) => number,
          }),
        );
    },

    view(command, io) {
      describeCommand(
        command,
        "show a delivery's attempts and alerts",
        'view delivery --name chat --org acme --number 7',
      );
      destinationOptions(command)
        .requiredOption('--number <n>', 'the number that "belfry get deliveries" shows', wholeNumber(1, 1e15))
        .action(async (flags: DestinationFlags & { number: number }) => {
          const path = [...destinationPath(flags, io), 'deliveries', flags.number];
          const delivery = await new Client(io).call<FullDeliveryJson>('GET', path);
          const { id, status, attempts, retry_at } = delivery;
          print(io, flags, delivery, () => [
            ...details({
              Id: id,
              Status: status,
              Alerts: describeCounts(delivery),
              ...Object.fromEntries(
                attempts.map((attempt, index) => [`Attempt ${index + 1}`, describeAttempt(attempt)]),
              ),
              'Next attempt': formatTime(retry_at),
            }),
            '',
            ...table(delivery.alerts, ALERT_COLUMNS),
          ]);
        });
    },
  },
};

async function add(io: Io, flags: AddFlags): Promise<void> {
  const path = listPath(flags, io);
  const address = required((await readCredential(io, '--to-file', flags.toFile)) ?? flags.to, '--to or --to-file');
  const added = await new Client(io).call<AddedDestinationJson>('POST', path, {
    name: flags.name,
    type: flags.type,
    address,
  });
  const { name, type, secret, warnings } = added;
  print(io, flags, added, () => [
    `${type} destination ${name} added for ${scopeLabel(added)}`,
    ...details({ 'Signing secret': secret }),
  ]);
  for (const warning of warnings) printNotice(io, `warning: ${warning}`);
  if (flags.json) return;
  if (secret) printNotice(io, 'Give the secret to the receiver now: it is not shown again.');
  if (type === 'email' && warnings.length === 0)
    printNotice(io, 'A new address has to confirm the mail from AWS first.');
}

function ownerOptions(command: Command): Command {
  return command
    .option('-o, --org <org>', 'the org; without --org and --repo, the command applies to the instance')
    .option('-r, --repo <repo>', "the repo's name, or org/name");
}

function destinationOptions(command: Command): Command {
  return ownerOptions(command).requiredOption('-n, --name <name>', "the destination's name");
}

function listPath(flags: RepoFlags, io: Io): Path {
  const { org, repo } = namedScope(flags, io);
  return ['alerts', ...[org, repo].filter((part) => part !== undefined)];
}

function destinationPath(flags: DestinationFlags, io: Io): Path {
  const { org = '-', repo = '-' } = namedScope(flags, io);
  const name = required(flags.name, '--name');
  // The name goes into the URL, where an address that was given in its place would reach access logs.
  if (!NAME_PATTERN.test(name)) throw new InvalidInput('--name is the name that "belfry get alerts" shows.');
  return ['alerts', org, repo, name];
}

function describeCounts({ counts }: DeliveryJson): string {
  return Object.entries(counts)
    .map(([kind, count]) => `${count} ${kind}`)
    .join(', ');
}

function describeAttempt({ at, error }: DeliveryJson['attempts'][number]): string {
  return `${formatTime(at)} ${error || 'delivered'}`;
}
