import { describe, expect, it } from 'vitest';
import { cliBreaks, describeCli } from './support/cli.ts';
import { FORMATS, readFixture } from './support/fixtures.ts';

const today = await describeCli();

describe.each(FORMATS)('a script written for the CLI of %s', (format) => {
  const released = readFixture(format, 'cli.jsonl');
  const compareWithEdited = (name, edit) => {
    const edited = structuredClone(released);
    const command = edited.find(({ command }) => command === name);
    edit(command, (long) => command.flags.find((flag) => flag.long === long));
    return cliBreaks(released, edited);
  };

  it('finds every command, alias, argument, flag and default', () => {
    expect(cliBreaks(released, today)).toEqual([]);
  });

  it('is not broken by additions', () => {
    const add = (command, flag) => {
      command.aliases.push('preview');
      command.arguments.push({});
      command.flags.push({ long: '--until', value: 'required', conflicts: ['--count'] });
      Object.assign(flag('--count'), { variable: 'BELFRY_COUNT', conflicts: ['--until'] });
    };
    expect(compareWithEdited('next', add)).toEqual([]);
  });

  it.each([
    ['next', 'is gone', (command) => (command.command = 'preview')],
    ['get runs', 'lost the alias run', (command) => (command.aliases = [])],
    ['next', 'argument 1 is gone', (command) => (command.arguments = [])],
    ['next', 'needs another argument', (command) => command.arguments.push({ required: true })],
    ['next', '--from is gone', (_, flag) => (flag('--from').long = '--after')],
    ['next', '--count lost its short -n', (_, flag) => delete flag('--count').short],
    ['serve', '--port lost its default 8080', (_, flag) => (flag('--port').default = 80)],
    ['runner', '--url lost its variable BELFRY_URL', (_, flag) => delete flag('--url').variable],
    ['next', '--seed is now required', (_, flag) => (flag('--seed').required = true)],
    ['next', '--json changed whether it takes a value', (_, flag) => (flag('--json').value = 'required')],
    ['next', '--timezone has fewer choices', (_, flag) => (flag('--timezone').choices = ['UTC'])],
    ['next', '--seed now conflicts with --from', (_, flag) => (flag('--seed').conflicts = ['--from'])],
    ['next', 'needs the new flag --at', (command) => command.flags.push({ long: '--at', required: true })],
  ])('would be told of belfry %s: %s', (name, message, edit) => {
    expect(compareWithEdited(name, edit)).toEqual([`belfry ${name}: ${message}`]);
  });
});
