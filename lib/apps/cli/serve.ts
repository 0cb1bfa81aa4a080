import { Command, InvalidArgumentError } from 'commander';
import { resolve } from 'node:path';

interface Flags {
  port: number;
  data: string;
  runner: boolean;
  example?: boolean;
}

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function serveCommand(): Command {
  return new Command('serve')
    .description('run Belfry on this machine, with no AWS account')
    .option('--port <number>', 'the port to listen on at 127.0.0.1; 0 picks a free one', parsePort, 8080)
    .option('--data <folder>', "the folder that holds all of the server's data", parseFolder, '.belfry-data')
    .option('--no-runner', 'do not run jobs here; leave them to registered runners')
    .option('--example', 'add an example repo that builds every minute')
    .addHelpText('after', '\nSettings come from variables such as BELFRY_MIN_INTERVAL and BELFRY_ADMIN_TOKEN.')
    .action(async ({ data, ...flags }: Flags) => {
      // The listeners stay, because one Ctrl-C can arrive twice: from the terminal, and passed on by npm.
      const interrupted = new Promise((stop) => STOP_SIGNALS.forEach((signal) => process.on(signal, stop)));
      // Loaded here so that no other command pays for the emulators.
      const { serve } = await import('../local/serve.ts');
      const { explainFullDiskOnCrash } = await import('../local/disk-space.ts');
      explainFullDiskOnCrash(resolve(data), console.error);
      const server = await serve({ ...flags, dataDir: data, env: process.env, print: console.log });
      await interrupted;
      console.log('Stopping…');
      await server.stop();
    });
}

function parsePort(text: string): number {
  if (!/^\d+$/.test(text.trim()) || Number(text) > 65535) throw new InvalidArgumentError('Expected 0 to 65535.');
  return Number(text);
}

function parseFolder(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('Expected the path of a folder.');
  return text;
}
