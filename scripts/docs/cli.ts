/** Renders the reference of the command line from the same definitions that `--help` prints. */
import type { Argument, Command, Option } from 'commander';
import type { Io } from '../../lib/apps/cli/io.ts';
import { buildProgram } from '../../lib/apps/cli/program.ts';
import { code, escape, sentence, table } from './markdown.ts';

/** An option that at least this many commands define alike is described once, under "Common options". */
const COMMON_FROM = 8;

/** These defaults depend on the machine that runs the command, and the page must be the same everywhere. */
const MACHINE_DEFAULTS: Record<string, string> = {
  'belfry runner --name': "the machine's host name",
  'belfry runner --labels': "`self-hosted` and the machine's system and processor, such as `self-hosted,linux,x64`",
  'belfry runner --dir': '`~/.belfry/runner`',
};

export async function renderCli(): Promise<string> {
  // No command is run, so nothing reads the Io. `serve` and `runner` are defined only when they are named.
  const program = await buildProgram({} as Io, ['serve', 'runner']);
  const commands = leafCommands(program);
  const common = commonOptions(commands);
  return [
    '## All commands',
    table(['Command', 'What it does'], commands.map(overviewRow)),
    '### Common options',
    'Each command below says which of these it takes.',
    table(['Option', 'Meaning'], [...common.values()]),
    ...commands.flatMap((command) => commandSection(command, common)),
  ].join('\n\n');
}

function leafCommands(command: Command): Command[] {
  return command.commands.length === 0 ? [command] : command.commands.flatMap(leafCommands);
}

function fullName(command: Command): string {
  return command.parent ? `${fullName(command.parent)} ${command.name()}` : command.name();
}

function visibleOptions(command: Command): Option[] {
  return command.options.filter((option) => !option.hidden);
}

function overviewRow(command: Command): string[] {
  const name = fullName(command);
  return [`[${code(name)}](#${name.replaceAll(' ', '-')})`, sentence(command.summary() || command.description())];
}

/** Returns the table rows of the common options, each under its `rowKey`. */
function commonOptions(commands: Command[]): Map<string, string[]> {
  const rows = commands.flatMap((command) => visibleOptions(command).map((option) => optionRow(command, option)));
  const common = new Map<string, string[]>();
  const described = new Set<string | undefined>();
  const mostUsedFirst = [...Map.groupBy(rows, rowKey)].sort(([, one], [, other]) => other.length - one.length);
  for (const [key, [row, ...repeats]] of mostUsedFirst) {
    // A flag such as --org has several meanings. Only its most used one is common, so that its name is unambiguous.
    if (!row || repeats.length + 1 < COMMON_FROM || described.has(row[0])) continue;
    common.set(key, row);
    described.add(row[0]);
  }
  return common;
}

function rowKey(row: string[]): string {
  return row.join(' ');
}

function commandSection(command: Command, common: Map<string, string[]>): string[] {
  const rows = command.registeredArguments.map(argumentRow);
  const shared: string[] = [];
  for (const option of visibleOptions(command)) {
    const row = optionRow(command, option);
    if (common.has(rowKey(row))) shared.push(code(option.long ?? option.flags));
    else rows.push(row);
  }
  const takes = shared.length > 0 ? ` Common options: ${shared.join(', ')}.` : '';
  const parts = [`### ${fullName(command)}`, sentence(command.description()) + takes];
  if (rows.length > 0) parts.push(table(['Argument or option', 'Meaning'], rows));
  return parts;
}

function argumentRow(argument: Argument): string[] {
  const name = argument.name() + (argument.variadic ? '...' : '');
  return [code(argument.required ? `<${name}>` : `[${name}]`), escape(argument.description)];
}

function optionRow(command: Command, option: Option): string[] {
  const remarks: string[] = [];
  if (option.argChoices) remarks.push(`choices: ${option.argChoices.map(code).join(', ')}`);
  if (option.envVar) remarks.push(`variable: ${code(option.envVar)}`);
  const fallback = describeDefault(command, option);
  if (fallback) remarks.push(`default: ${fallback}`);
  const suffix = remarks.length > 0 ? ` (${remarks.join('; ')})` : '';
  return [code(option.flags), escape(option.description) + suffix];
}

function describeDefault(command: Command, option: Option): string | undefined {
  const described = MACHINE_DEFAULTS[`${fullName(command)} ${option.long}`] ?? option.defaultValueDescription;
  if (described) return described;
  const value: unknown = option.defaultValue;
  return typeof value === 'string' || typeof value === 'number' ? code(String(value)) : undefined;
}
