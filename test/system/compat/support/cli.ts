import { homedir, hostname } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { vi } from 'vitest';
import { belfry } from '../../../apps/cli/support.ts';

const MACHINE_DEFAULTS = new Map([
  [hostname(), '<host name>'],
  [join(homedir(), '.belfry', 'runner'), '<home>/.belfry/runner'],
  [`self-hosted,${process.platform.replace('darwin', 'macos')},${process.arch}`, 'self-hosted,<system>,<processor>'],
]);

/** Every command of the CLI with its arguments and flags, as the parser has them. */
export async function describeCli() {
  const root = await parserFor('--help');
  const commands = [describeCommand(root, [])];
  // Some commands are defined only when they are named.
  for (const name of root.commands.map((command) => command.name())) {
    const command = (await parserFor(name)).commands.find((each) => each.name() === name);
    commands.push(...describeTree(command, []));
  }
  return JSON.parse(JSON.stringify(commands));
}

/** The parser that would read this command line. The command is not run. */
async function parserFor(line) {
  const parse = vi.spyOn(Command.prototype, 'parseAsync').mockResolvedValue(undefined);
  try {
    await belfry(line);
    return parse.mock.contexts[0];
  } finally {
    parse.mockRestore();
  }
}

function describeTree(command, parents) {
  const path = [...parents, command.name()];
  return [describeCommand(command, path), ...command.commands.flatMap((child) => describeTree(child, path))];
}

function describeCommand(command, path) {
  const flagsByAttribute = new Map(command.options.map((option) => [option.attributeName(), option.long]));
  return {
    command: path.join(' '),
    aliases: command.aliases(),
    arguments: command.registeredArguments.map((argument) => ({
      required: argument.required || undefined,
      variadic: argument.variadic || undefined,
      default: argument.defaultValue,
      choices: argument.argChoices,
    })),
    flags: command.options.map((option) => ({
      long: option.long,
      short: option.short,
      value: option.required ? 'required' : option.optional ? 'optional' : undefined,
      required: option.mandatory || undefined,
      variadic: option.variadic || undefined,
      default: MACHINE_DEFAULTS.get(option.defaultValue) ?? option.defaultValue,
      choices: option.argChoices,
      variable: option.envVar,
      conflicts: option.conflictsWith.length
        ? option.conflictsWith.map((name) => flagsByAttribute.get(name))
        : undefined,
    })),
  };
}

/** Says which command lines that worked in a release would now fail, or mean something else. */
export function cliBreaks(released, today) {
  return released.flatMap((before) => {
    const after = today.find(({ command }) => command === before.command);
    const breaks = after ? [...commandBreaks(before, after)] : ['is gone'];
    return breaks.map((text) => `belfry ${before.command}: ${text}`);
  });
}

function* commandBreaks(before, after) {
  for (const alias of lost(before.aliases, after.aliases)) yield `lost the alias ${alias}`;
  for (const [index, argument] of before.arguments.entries()) {
    yield* inputBreaks(`argument ${index + 1}`, argument, after.arguments[index]);
  }
  if (after.arguments.slice(before.arguments.length).some(({ required }) => required)) yield 'needs another argument';

  for (const flag of before.flags) {
    const now = after.flags.find(({ long }) => long === flag.long);
    yield* inputBreaks(flag.long, flag, now);
    for (const other of lost(now?.conflicts ?? [], flag.conflicts ?? [])) {
      const known = before.flags.find(({ long }) => long === other);
      if (known && !known.conflicts?.includes(flag.long)) yield `${flag.long} now conflicts with ${other}`;
    }
  }
  for (const { long, required } of after.flags) {
    if (required && !before.flags.some((flag) => flag.long === long)) yield `needs the new flag ${long}`;
  }
}

function* inputBreaks(name, before, after) {
  if (!after) return yield `${name} is gone`;
  if (after.required && !before.required) yield `${name} is now required`;
  if (after.value !== before.value) yield `${name} changed whether it takes a value`;
  for (const key of ['short', 'variadic', 'default', 'variable']) {
    const isKept = JSON.stringify(before[key]) === JSON.stringify(after[key]);
    if (before[key] !== undefined && !isKept) yield `${name} lost its ${key} ${before[key]}`;
  }
  if (after.choices && (!before.choices || lost(before.choices, after.choices).length > 0)) {
    yield `${name} has fewer choices`;
  }
}

function lost(before, after) {
  return before.filter((item) => !after.includes(item));
}
