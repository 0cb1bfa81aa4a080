import { Command, CommanderError } from 'commander';
import { errorMessage, Unavailable, UserError } from '../../base/errors.ts';
import manifest from '../../../package.json' with { type: 'json' };
import { defineAdopt } from './adopt/command.ts';
import { DEFAULT_URL } from './client.ts';
import { defineCheck } from './commands/check.ts';
import { defineConnect } from './commands/connect.ts';
import { defineDoctor } from './commands/doctor.ts';
import { defineLateness } from './commands/lateness.ts';
import { defineLogs } from './commands/logs.ts';
import { defineMatrix } from './commands/matrix.ts';
import { defineNext } from './commands/next.ts';
import { definePlan } from './commands/plan.ts';
import { defineRedrive } from './commands/redrive.ts';
import { defineTransfer } from './commands/transfer.ts';
import type { Io } from './io.ts';
import { examples } from './options.ts';
import { printNotice } from './output.ts';
import { defineVerbs } from './resource.ts';
import { alerts, deliveries } from './resources/alerts.ts';
import { artifacts } from './resources/artifacts.ts';
import { audit } from './resources/audit.ts';
import { caches } from './resources/caches.ts';
import { calendars } from './resources/calendars.ts';
import { connections } from './resources/connections.ts';
import { fires } from './resources/fires.ts';
import { hosts } from './resources/hosts.ts';
import { orgs } from './resources/orgs.ts';
import { registrations } from './resources/registrations.ts';
import { repos } from './resources/repos.ts';
import { runners } from './resources/runners.ts';
import { runs } from './resources/runs.ts';
import { schedules } from './resources/schedules.ts';
import { secrets, variables } from './resources/secrets.ts';
import { starts } from './resources/starts.ts';
import { tokens } from './resources/tokens.ts';
import { plainLines } from './terminal.ts';

const RESOURCES = [
  schedules,
  starts,
  fires,
  calendars,
  repos,
  orgs,
  hosts,
  connections,
  runs,
  artifacts,
  caches,
  runners,
  registrations,
  secrets,
  variables,
  alerts,
  deliveries,
  tokens,
  audit,
];

/** Loaded only when named, so that no other command waits for the emulators or the runner to load. */
const SERVICES = {
  serve: { summary: 'run Belfry on this machine', load: async () => (await import('./serve.ts')).serveCommand() },
  runner: {
    summary: 'take jobs from a server and run them on this machine',
    load: async () => (await import('./runner.ts')).runnerCommand(),
  },
};

const ENVIRONMENT = `
Environment:
  BELFRY_URL               the server (default: ${DEFAULT_URL})
  BELFRY_TOKEN             your token for it
  BELFRY_ORG, BELFRY_REPO  defaults for --org and --repo`;

/** Runs one command line, given without the program's name, and resolves to its exit code. */
export async function runCli(argv: readonly string[], io: Io): Promise<number> {
  try {
    // The command's name is the first word, or the second after `help` or `--`.
    const leadingWords = argv.slice(0, ['help', '--'].includes(argv[0] ?? '') ? 2 : 1);
    const program = await buildProgram(io, leadingWords);
    await program.parseAsync(argv, { from: 'user' });
    return 0;
  } catch (error) {
    // Commander has printed its own message by now.
    if (error instanceof CommanderError) return error.exitCode;
    printNotice(io, `error: ${isBug(error) ? error.stack : errorMessage(error)}`);
    return 1;
  }
}

/** Builds the tree of commands. Of `SERVICES`, only those in `named` are loaded; the others appear as a summary. */
export async function buildProgram(io: Io, named: readonly string[]): Promise<Command> {
  const program = new Command('belfry')
    .description('Starts CI builds on a schedule: on time, once, and accounted for.')
    .version(manifest.version)
    .enablePositionalOptions()
    .exitOverride()
    .showHelpAfterError('Add --help to see the options and examples.')
    .configureOutput({
      writeOut: (text) => io.stdout.write(text),
      writeErr: (text) => io.stderr.write(plainLines(text)),
    })
    .addHelpText('after', ENVIRONMENT)
    .addHelpText(
      'after',
      examples(
        'add repo --repo acme/app --url .',
        "add schedule --repo acme/app --name nightly --entry '0 2 * * *'",
        'logs --repo acme/app --follow',
      ),
    );

  defineVerbs(program, RESOURCES, io);
  defineConnect(program.command('connect'), io);
  defineAdopt(program.command('adopt'), io);
  defineLateness(program.command('lateness'), io);
  defineLogs(program.command('logs'), io);
  defineTransfer(program, io);
  defineDoctor(program.command('doctor'), io);
  defineRedrive(program.command('redrive'), io);
  defineNext(program.command('next'), io);
  defineCheck(program.command('check'), io);
  definePlan(program.command('plan'), io);
  defineMatrix(program.command('matrix'), io);
  for (const [name, { summary, load }] of Object.entries(SERVICES)) {
    if (named.includes(name)) program.addCommand((await load()).copyInheritedSettings(program));
    else program.command(name).summary(summary);
  }
  return program;
}

/** Only a bug in Belfry is worth a stack trace. The system's errors, such as a port in use, explain themselves. */
function isBug(error: unknown): error is Error {
  return error instanceof Error && !(error instanceof UserError || error instanceof Unavailable || 'syscall' in error);
}
