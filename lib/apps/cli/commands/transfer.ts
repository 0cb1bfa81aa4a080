import type { Command } from 'commander';
import type { Io } from '../io.ts';
import { describeCommand } from '../options.ts';

export interface ImportFlags {
  host?: string;
  inactive?: boolean;
}

export function defineTransfer(program: Command, io: Io): void {
  describeCommand(
    program.command('export'),
    'print repos and their schedules as JSON',
    'export > belfry.json',
    'export --org acme',
  )
    .option('-o, --org <org>', 'only the repos of this org')
    .action(async ({ org }: { org?: string }) => (await import('../transfer/import.ts')).exportAll(io, org));

  describeCommand(
    program.command('import'),
    'add the repos and schedules of an export',
    'import belfry.json',
    'import belfry.json --host github --inactive',
  )
    .argument('<file>', 'what "belfry export" printed; - for standard input')
    .option('--host <name>', 'put every repo on this host, as a move from plain git to AWS needs')
    .option('--inactive', 'leave the repos inactive, until the old installation is switched off')
    .action(async (file: string, flags: ImportFlags) => (await import('../transfer/import.ts')).importAll(io, file, flags));
}
