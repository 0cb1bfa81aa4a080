import type { Command } from 'commander';
import { NotFound } from '../../../base/errors.ts';
import type { RunJson } from '../../../server/api/shapes.ts';
import { Client, type Path } from '../client.ts';
import type { Io } from '../io.ts';
import { printLogs, type LogFlags } from '../logs/printer.ts';
import { describeCommand, requireRepo } from '../options.ts';
import { runOptions, runPath, type RunFlags } from '../resources/runs.ts';

export function defineLogs(command: Command, io: Io): void {
  describeCommand(
    command,
    "print a run's logs",
    'logs --repo acme/app --follow',
    'logs --repo acme/app --run 12 --job build',
  );
  runOptions(command, "the run's number or id (default: the newest)")
    .option('-j, --job <id>', 'print only this job, by id or name (default: all jobs, in order, with headings)')
    .option('-f, --follow', 'keep printing until the run ends, and exit 1 if it fails or is cancelled')
    .option('--raw', 'leave markers such as ::group:: and ::error:: as they are')
    .action(async (flags: RunFlags & LogFlags) => printLogs(io, await findRun(io, flags), flags));
}

async function findRun(io: Io, flags: RunFlags): Promise<Path> {
  if (flags.run !== undefined) return runPath(flags, io);
  const repo = requireRepo(flags, io);
  const [newest] = (await new Client(io).page<RunJson>(['runs', ...repo], { per_page: 1 })).items;
  if (!newest) throw new NotFound(`${repo.join('/')} has no runs yet. Start one with "belfry add run".`);
  return ['runs', ...repo, newest.id];
}
