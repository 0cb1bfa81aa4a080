/** Flags and parsers that several commands share. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { InvalidInput } from '../../base/errors.ts';
import { readVariable, type Io } from './io.ts';
import type { JsonFlag } from './output.ts';

export interface RepoFlags extends JsonFlag {
  org?: string;
  repo?: string;
}

export interface ActiveFlags {
  active?: boolean;
  pause?: boolean;
  resume?: boolean;
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  belfry ${line}`).join('\n')}`;
}

export function describeCommand(command: Command, description: string, ...sampleLines: string[]): Command {
  return command.description(description).addHelpText('after', examples(...sampleLines));
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = /^\s*\d+\s*$/.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Expected a whole number from ${min} to ${max}.`);
  };
}

/** Adds an option with a second spelling. Either one sets the first's value, and the two must agree. */
export function withSynonym(command: Command, flags: string, synonymFlags: string, description: string): Command {
  const option = new Option(flags, description);
  const synonym = new Option(synonymFlags, `the same as ${option.long}`);
  return command
    .addOption(option)
    .addOption(synonym)
    .hook('preAction', () => {
      const values = command.opts<Record<string, string | undefined>>();
      const value = values[option.attributeName()];
      const other = values[synonym.attributeName()];
      if (value !== undefined && other !== undefined && value !== other) {
        throw new InvalidInput(`${option.long} and ${synonym.long} mean the same, but differ. Give one of them.`);
      }
      command.setOptionValue(option.attributeName(), value ?? other);
    });
}

export function required(value: string | undefined, flag: string): string {
  if (!value?.trim()) throw new InvalidInput(`${flag} is required.`);
  return value.trim();
}

export const ORG_OPTION = ['-o, --org <org>', "the repo's org (default: $BELFRY_ORG)"] as const;

export function repoOptions(command: Command): Command {
  return command
    .option(...ORG_OPTION)
    .option('-r, --repo <repo>', "the repo's name, or org/name (default: $BELFRY_REPO)");
}

/**
 * Reads the org and repo from the flags, or else from BELFRY_ORG and BELFRY_REPO. A flag that is given empty, as by an
 * unset shell variable, does not fall back to the environment.
 */
export function repoFromFlags(flags: RepoFlags, io: Io): { org: string | undefined; repo: string | undefined } {
  const text = flags.repo?.trim() ?? readVariable(io, 'BELFRY_REPO');
  const org = flags.org?.trim();
  if (!text?.includes('/')) return { org: org ?? readVariable(io, 'BELFRY_ORG'), repo: text };

  const [owner, repo, ...rest] = text.split('/');
  if (!owner || !repo || rest.length > 0) throw new InvalidInput(`"${text}" is no repo. Write it as org/name.`);
  if (org !== undefined && org.toLowerCase() !== owner.toLowerCase()) {
    throw new InvalidInput(`--org is "${org}", but ${flags.repo ? '--repo' : 'BELFRY_REPO'} is "${text}".`);
  }
  return { org: owner, repo };
}

export function requireRepo(flags: RepoFlags, io: Io): [org: string, repo: string] {
  const { org, repo } = repoFromFlags(flags, io);
  if (org && repo) return [org, repo];
  throw new InvalidInput(
    'Name the repo: give --org and --repo, or --repo org/name, or set BELFRY_ORG and BELFRY_REPO.',
  );
}

export function activeOptions(command: Command): Command {
  return command
    .addOption(
      new Option('-a, --active <true|false>', 'whether it starts runs; false pauses it').argParser(parseBoolean),
    )
    .addOption(new Option('--pause', 'the same as --active false').conflicts(['active', 'resume']))
    .addOption(new Option('--resume', 'the same as --active true').conflicts('active'));
}

export function activeFromFlags({ active, pause, resume }: ActiveFlags): boolean | undefined {
  return pause ? false : (resume ?? active);
}

export function parseBoolean(text: string): boolean {
  if (/^(true|yes|on|1)$/i.test(text.trim())) return true;
  if (/^(false|no|off|0)$/i.test(text.trim())) return false;
  throw new InvalidArgumentError('Expected true or false.');
}

/**
 * Returns the body of an update, or throws if it would change nothing. `flags` lists the flags that the error suggests.
 */
export function updateBody<Body extends object>(body: Body, flags: string): Body {
  if (Object.values(body).some((value) => value !== undefined)) return body;
  throw new InvalidInput(`Nothing to change. Give ${flags}.`);
}
