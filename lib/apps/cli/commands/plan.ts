import { InvalidArgumentError, Option, type Command } from 'commander';
import type { Io } from '../io.ts';
import { describeCommand } from '../options.ts';
import { details, print, printNotice, type JsonFlag } from '../output.ts';
import { plain } from '../terminal.ts';
import type { PlanOptions } from '../workflows/plan-file.ts';

export function definePlan(command: Command, io: Io): void {
  describeCommand(
    command,
    'show the jobs that an event would start; needs no server',
    'plan .github/workflows/ci.yml --event push --branch main',
    'plan .github/workflows/release.yml --event workflow_dispatch --input channel=beta',
    'plan .vela.yml --schedule nightly --json',
  )
    .argument('<file>', 'a workflow file or a Vela pipeline')
    .option('--event <name>', "the event (default: the file's first trigger that Belfry acts on)")
    .option('--schedule <name>', "a schedule's name, or a cron entry of the file; implies --event schedule")
    .option('--input <key=value>', 'an input of the workflow (repeatable)', collectAssignment)
    .option('--var <key=value>', 'a variable of the vars context (repeatable)', collectAssignment)
    .option('--branch <name>', "the branch, or a pull request's target; branch filters are applied to it")
    .addOption(new Option('--tag <name>', 'a tag, instead of a branch').conflicts('branch'))
    .option('-r, --repo <org/name>', 'the value of github.repository (default: $BELFRY_REPO)')
    .option('--json', 'print JSON: {"jobs": [{"id", "name", "matrix", "needs", "runs_on", "steps"}]}')
    .action((file: string, flags: PlanOptions & JsonFlag) => plan(io, file, flags));
}

async function plan(io: Io, file: string, flags: PlanOptions & JsonFlag): Promise<void> {
  const { planFile } = await import('../workflows/plan-file.ts');
  const { event, jobs, notes } = await planFile(io, file, flags);
  const json = jobs.map(({ id, name, matrix, needs, runsOn, steps, deferred }) => ({
    id,
    name,
    matrix,
    needs,
    runs_on: runsOn,
    steps: steps.map((step) => ({ name: step })),
    ...(deferred && { deferred: true }),
  }));
  print(io, flags, { jobs: json }, () => [
    `On ${event}, ${file} starts ${jobs.length === 0 ? 'nothing.' : 'these jobs:'}`,
    ...jobs.flatMap(({ name, needs, runsOn, steps, deferred }) => [
      '',
      name,
      ...details({ deferred, needs: needs.join(', '), 'runs on': runsOn.join(', ') }).map((line) => `  ${line}`),
      ...steps.map((step) => `  - ${step}`),
    ]),
  ]);
  for (const note of notes) printNotice(io, plain(note));
}

function collectAssignment(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf('=');
  const key = text.slice(0, Math.max(at, 0)).trim();
  if (!key) throw new InvalidArgumentError('Expected key=value.');
  return { ...earlier, [key]: text.slice(at + 1) };
}
