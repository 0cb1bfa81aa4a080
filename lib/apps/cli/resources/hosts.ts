import type { Command } from 'commander';
import { InvalidInput } from '../../../base/errors.ts';
import type { HostJson } from '../../../server/api/routes/hosts.ts';
import { Client, type Path } from '../client.ts';
import type { Io } from '../io.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand, parseBoolean, required, updateBody } from '../options.ts';
import { details, print, printNotice, type Columns, type JsonFlag } from '../output.ts';
import { readCredential } from '../read-text.ts';
import { removeAt } from '../remove.ts';
import type { Resource } from '../resource.ts';

interface HostFlags extends JsonFlag {
  name?: string;
  type?: string;
  url?: string;
  tokenFile?: string;
  appId?: string;
  privateKeyFile?: string;
  webhookSecretFile?: string;
  signIn?: boolean;
}

const COLUMNS: Columns<HostJson> = {
  NAME: ({ name }) => name,
  TYPE: ({ type }) => type,
  URL: ({ url }) => url,
  AUTH: ({ auth }) => auth,
  'SIGN-IN': ({ sign_in }) => (sign_in ? 'yes' : 'no'),
  'WEBHOOK URL': ({ webhook_url }) => webhook_url,
};

export const hosts: Resource = {
  singular: 'host',
  plural: 'hosts',
  verbs: {
    add(command, io) {
      describeCommand(
        command,
        'connect GitHub, Gitea, Forgejo or GitLab',
        'add host --name github --type github --app-id 1234 --private-key-file app.pem',
        'add host --name forge --type forgejo --url https://git.example.com --token-file -',
      );
      editOptions(command).action(async (flags: HostFlags) => {
        const name = required(flags.name, '--name');
        const type = required(flags.type, '--type');
        const body = { ...(await readFields(flags, io)), name, type };
        const host = await new Client(io).call<HostJson>('POST', ['hosts'], body);
        show(io, flags, host);
        if (host.webhook_secret)
          printNotice(io, "Put the webhook secret in the host's webhook now. It is not shown again.");
      });
    },

    get(command, io) {
      describeCommand(command, 'list git hosts', 'get hosts');
      listOptions(command).action((flags: ListFlags) =>
        printList(io, flags, { what: 'hosts', path: ['hosts'], columns: COLUMNS, identify: ({ name }) => name }),
      );
    },

    view(command, io) {
      describeCommand(command, 'show a git host, without its credentials', 'view host --name github');
      nameOption(command).action(async (flags: HostFlags) => {
        const path = hostPath(flags);
        show(io, flags, await new Client(io).call('GET', path));
      });
    },

    update(command, io) {
      describeCommand(
        command,
        "change a git host's address, credentials or use for signing in",
        'update host --name github --token-file token.txt',
        'update host --name github --sign-in true',
      );
      editOptions(command).action(async (flags: HostFlags) => {
        const path = hostPath(flags);
        const body = updateBody(
          await readFields(flags, io),
          '--type, --url, --token-file, --app-id, --private-key-file, --webhook-secret-file or --sign-in',
        );
        show(io, flags, await new Client(io).call('PATCH', path, body));
      });
    },

    remove(command, io) {
      describeCommand(command, 'disconnect a git host that no repo uses', 'remove host --name github');
      nameOption(command).action((flags: HostFlags) => removeAt(io, flags, hostPath(flags)));
    },
  },
};

function nameOption(command: Command): Command {
  return command.option('-n, --name <name>', "the host's name in Belfry, which repos and the webhook URL use");
}

function editOptions(command: Command): Command {
  return nameOption(command)
    .option('-t, --type <type>', 'the kind of host: github, gitea, forgejo or gitlab')
    .option(
      '--url <URL>',
      "the host's home page (default for a new host: https://github.com or https://gitlab.com, by type)",
    )
    .option('--token-file <path>', 'a file that holds an access token; - is standard input')
    .option('--app-id <id>', 'the id of a GitHub App, to use instead of a token')
    .option('--private-key-file <path>', "a PEM file that holds the GitHub App's private key")
    .option(
      '--webhook-secret-file <path>',
      'a file that holds the webhook secret (default for a new host: a generated one)',
    )
    .option(
      '--sign-in <true|false>',
      'whether its users may sign in to Belfry with a personal token; at most one host may allow this',
      parseBoolean,
    );
}

function hostPath({ name }: HostFlags): Path {
  return ['hosts', required(name, '--name')];
}

async function readFields(flags: HostFlags, io: Io): Promise<object> {
  const { type, url, appId, tokenFile, privateKeyFile, webhookSecretFile } = flags;
  if ([tokenFile, privateKeyFile, webhookSecretFile].filter((file) => file === '-').length > 1) {
    throw new InvalidInput('Only one file can be -, for standard input.');
  }
  return {
    type,
    // An unset shell variable must not send a private server's token to the public default.
    url: url === undefined ? undefined : required(url, 'A value for --url'),
    app_id: appId,
    sign_in: flags.signIn,
    token: await readCredential(io, '--token-file', tokenFile),
    private_key: await readCredential(io, '--private-key-file', privateKeyFile),
    webhook_secret: await readCredential(io, '--webhook-secret-file', webhookSecretFile),
  };
}

function show(io: Io, flags: JsonFlag, host: HostJson): void {
  print(io, flags, host, () =>
    details({
      Host: host.name,
      Type: host.type,
      URL: host.url,
      Auth: host.auth,
      'Sign-in': host.sign_in ? 'yes' : 'no',
      'Webhook URL': host.webhook_url,
      'Webhook secret': host.webhook_secret,
    }),
  );
}
