import type { Command } from 'commander';
import type { Io } from '../io.ts';
import { describeCommand } from '../options.ts';
import type { ImportFlags } from '../transfer/import-repo.ts';

export function defineTransfer(program: Command, io: Io): void {
  describeCommand(
    program.command('export'),
    'print repos, schedules and calendars as JSON',
    'export > belfry.json',
    'export --org acme',
  )
    .option('-o, --org <org>', 'export only the repos of this org')
    .action(async ({ org }: { org?: string }) => (await import('../transfer/export.ts')).exportAll(io, org));

  describeCommand(
    program.command('import'),
    'add the calendars, repos and schedules of an export',
    'import belfry.json',
    'import belfry.json --host github --inactive',
  )
    .argument('<file>', 'a file that "belfry export" printed, or - for standard input')
    .option('--host <name>', 'put every repo on this git host; needed to move plain git repos to AWS')
    .option('--inactive', 'leave the repos inactive, so that they start nothing while the old installation still runs')
    .action(async (file: string, flags: ImportFlags) =>
      (await import('../transfer/import.ts')).importAll(io, file, flags),
    );
}
