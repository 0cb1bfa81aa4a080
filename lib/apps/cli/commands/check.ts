import { InvalidArgumentError, type Command } from 'commander';
import { InvalidInput } from '../../../base/errors.ts';
import { timesOf } from '../../../formats/schedule-summary.ts';
import type { Io } from '../io.ts';
import { describeCommand } from '../options.ts';
import { count, print, printNotice, problemLine, type JsonFlag } from '../output.ts';
import { listOf, oneOf } from '../resources/settable.ts';
import { plain } from '../terminal.ts';
import type { NeedsFlags } from '../workflows/check-needs.ts';

type CheckFlags = JsonFlag & NeedsFlags;

export function defineCheck(command: Command, io: Io): void {
  describeCommand(
    command,
    'list the problems in workflow files or .belfry/schedules.yml, and the steps that will not work here; exits 1 on an error, and needs no server',
    'check .github/workflows/*.yml',
    'check .github/workflows/nightly.yml --event schedule --host-token write --runner stock',
    'check .belfry/schedules.yml',
    'check .vela.yml --json',
  )
    .argument('<file...>', 'workflow files, Vela pipelines or a schedules file')
    .option(
      '--host-token <level>',
      "the repo's host_token: none, read or write",
      oneOf('none', 'read', 'write'),
      'none',
    )
    .option(
      '--runner <kind>',
      'the runners that you have: belfry, stock or both',
      oneOf('belfry', 'stock', 'both'),
      'belfry',
    )
    .option(
      '--checkout <kind>',
      'what a checkout gets without a host token: clone or archive',
      oneOf('clone', 'archive'),
    )
    .option('--labels <list>', 'the labels of your runners, to find jobs that none would take', listOf)
    .option('--event <list>', "look only at runs for these events (default: the file's triggers)", listOf)
    .option('--repo <org/name>', "the repo's name, for conditions on github.repository", parseRepo)
    .option(
      '--json',
      'print JSON: [{"file", "errors", "warnings", "schedules", "verdict", "needs", "findings", "unchecked", "labels"}]',
    )
    .action((files: string[], flags: CheckFlags) => check(io, files, flags));
}

function parseRepo(text: string): string {
  if (/^[^/\s]+\/[^/\s]+$/.test(text.trim())) return text.trim();
  throw new InvalidArgumentError('Expected org/name.');
}

/** A misspelt event would make most conditions false, and so hide the steps under them. */
async function readEvents(given: string[] | undefined): Promise<string[] | undefined> {
  if (!given?.length) return undefined;
  const { TRIGGERS } = await import('../../../formats/workflow/triggers.ts');
  const events = [...new Set(given.map((name) => name.toLowerCase()))];
  const unknown = events.find((name) => !TRIGGERS.includes(name));
  if (unknown) throw new InvalidInput(`--event cannot be "${unknown}". Belfry raises ${TRIGGERS.join(', ')}.`);
  return events;
}

async function check(io: Io, files: string[], flags: CheckFlags): Promise<void> {
  const event = await readEvents(flags.event);
  const [{ checkFile }, needs, { checkSchedulesFile, isSchedulesFile }, { parseCron }, { describeCron }] =
    await Promise.all([
      import('../workflows/check-file.ts'),
      import('../workflows/check-needs.ts'),
      import('../workflows/check-schedules-file.ts'),
      import('../../../formats/cron/cron.ts'),
      import('../../../formats/cron/describe.ts'),
    ]);
  const results = await Promise.all(
    files.map(async (file) => {
      if (isSchedulesFile(io.cwd, file)) return { file, ...checkSchedulesFile(io.cwd, file, io.clock.now()) };
      const checked = await checkFile(io.cwd, file);
      const { warnings, ...judged } = await needs.checkNeeds(io.cwd, file, checked, { ...flags, event });
      const described = checked.schedules.map((it) => ({ ...it, description: describeCron(parseCron(it.entry, it)) }));
      return { file, errors: checked.errors, warnings, schedules: described, ...judged };
    }),
  );

  print(io, flags, results, () =>
    results.flatMap((result) => {
      const { file, errors, schedules } = result;
      const judged = 'verdict' in result && errors.length === 0 ? result : undefined;
      const warnings = judged ? needs.warningsToPrint(judged) : result.warnings;
      return [
        ...warnings.map((problem) => problemLine(file, 'warning', problem)),
        ...schedules.map((it) => problemLine(file, 'schedule', { ...it, message: scheduleLine(it, timesOf(it)) })),
        ...(judged ? needs.noteLines(file, judged) : []),
        ...(errors.length > 0 ? [] : [validLine(file, warnings)]),
        ...(judged ? [needs.verdictLine(file, judged)] : []),
      ];
    }),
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
