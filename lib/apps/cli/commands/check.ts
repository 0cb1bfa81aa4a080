import type { Command } from 'commander';
import { InvalidInput } from '../../../base/errors.ts';
import { timesOf } from '../../../formats/schedule-summary.ts';
import type { Io } from '../io.ts';
import { describeCommand } from '../options.ts';
import { count, print, printNotice, problemLine, type JsonFlag } from '../output.ts';
import { plain } from '../terminal.ts';

export function defineCheck(command: Command, io: Io): void {
  describeCommand(
    command,
    'list the problems in workflow files or .belfry/schedules.yml, and exit 1 if any is an error; needs no server',
    'check .github/workflows/*.yml',
    'check .belfry/schedules.yml',
    'check .vela.yml --json',
  )
    .argument('<file...>', 'workflow files, Vela pipelines or a schedules file')
    .option('--json', 'print JSON: [{"file", "errors", "warnings", "schedules"}]')
    .action((files: string[], flags: JsonFlag) => check(io, files, flags));
}

async function check(io: Io, files: string[], flags: JsonFlag): Promise<void> {
  const [{ checkFile }, { checkSchedulesFile, isSchedulesFile }, { parseCron }, { describeCron }] = await Promise.all([
    import('../workflows/check-file.ts'),
    import('../workflows/check-schedules-file.ts'),
    import('../../../formats/cron/cron.ts'),
    import('../../../formats/cron/describe.ts'),
  ]);
  const results = await Promise.all(
    files.map(async (file) => {
      if (isSchedulesFile(io.cwd, file)) return { file, ...checkSchedulesFile(io.cwd, file, io.clock.now()) };
      const { errors, warnings, schedules } = await checkFile(io.cwd, file);
      const described = schedules.map((it) => ({ ...it, description: describeCron(parseCron(it.entry, it)) }));
      return { file, errors, warnings, schedules: described };
    }),
  );

  print(io, flags, results, () =>
    results.flatMap(({ file, errors, warnings, schedules }) => [
      ...warnings.map((problem) => problemLine(file, 'warning', problem)),
      ...schedules.map((it) => problemLine(file, 'schedule', { ...it, message: scheduleLine(it, timesOf(it)) })),
      ...(errors.length > 0 ? [] : [validLine(file, warnings)]),
    ]),
  );

  const errors = results.flatMap(({ file, errors }) => errors.map((problem) => problemLine(file, 'error', problem)));
  if (errors.length === 0) return;
  for (const error of errors) printNotice(io, plain(error));
  const broken = results.filter(({ errors }) => errors.length > 0);
  throw new InvalidInput(`Found ${count(errors, 'error')} in ${count(broken, 'file')}.`);
}

function scheduleLine({ name, description }: { name?: string; description: string }, times: string[]): string {
  return `${name ? `${name}: ` : ''}${times.join(' | ')} (${description})`;
}

function validLine(file: string, warnings: readonly unknown[]): string {
  return warnings.length > 0 ? `${file}: valid, with ${count(warnings, 'warning')}` : `${file}: valid`;
}
