import { Command, Option } from 'commander';
import { homedir, hostname } from 'node:os';
import { join } from 'node:path';
import { DEFAULT_URL } from './client.ts';

/**
 * SIGHUP is among these because jobs run in process sessions of their own. They would outlive a runner that a closed
 * terminal simply killed.
 */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

interface Flags {
  url: string;
  registrationToken?: string;
  name: string;
  labels: string;
  dir: string;
  capacity: string;
  once?: boolean;
  ephemeral?: boolean;
  passEnv?: string[];
  actionsUrl?: string;
}

export function runnerCommand(): Command {
  const system = process.platform === 'darwin' ? 'macos' : process.platform;
  return new Command('runner')
    .description('take jobs from a server and run them on this machine')
    .addOption(new Option('--url <url>', "the server's address").env('BELFRY_URL').default(DEFAULT_URL))
    .addOption(
      new Option(
        '--registration-token <token>',
        'the token to register with on the first start; without it, BELFRY_TOKEN is used to get one',
      ).env('BELFRY_RUNNER_TOKEN'),
    )
    .option('--name <name>', "this runner's name on the server", hostname())
    .option(
      '--labels <a,b>',
      "this runner's labels; it takes a job if it has every label in the job's runs-on, and * takes any job",
      `self-hosted,${system},${process.arch}`,
    )
    .option('--dir <path>', 'where credentials and job folders are kept', join(homedir(), '.belfry', 'runner'))
    .option('--capacity <count>', 'how many jobs run at once', '1')
    .option('--once', 'exit after one job, and keep the credentials for the next start')
    .option('--ephemeral', 'register for one job and exit after it; the server then removes this runner')
    .option('--pass-env <name>', 'also pass this environment variable on to jobs (repeatable)', addNames)
    .addOption(
      new Option(
        '--actions-url <url>',
        'where owner/repo@ref actions are cloned from; by default the server decides',
      ).env('BELFRY_ACTIONS_URL'),
    )
    .action(run);
}

function addNames(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((name) => name.trim())];
}

async function run(flags: Flags): Promise<void> {
  const { startRunner } = await import('../runner/runner.ts');
  const { requestRegistrationToken } = await import('../runner/registration.ts');
  const apiToken = process.env.BELFRY_TOKEN?.trim();

  const runner = await startRunner({
    ...flags,
    registrationToken: flags.registrationToken || (apiToken && (() => requestRegistrationToken(flags.url, apiToken))),
    labels: flags.labels.split(','),
    capacity: Number(flags.capacity),
    log: (line) => console.log(line),
  });

  const stop = (): void => void runner.stop();
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  try {
    await runner.done;
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
  }
}
