import { expect, test } from 'vitest';
import { table } from '../../../lib/apps/cli/output.ts';
import { plainJson, plainLog } from '../../../lib/apps/cli/terminal.ts';

test.each([
  ['colours', '\x1b[1;31mred\x1b[0m\tok\n', '\x1b[1;31mred\x1b[0m\tok\n'],
  ['cursor moves', 'a\x1b[2J\x1b[1Ab', 'ab'],
  ['keyboard modes that end like a colour', 'a\x1b[>4;2mb', 'ab'],
  ['titles and the clipboard', 'a\x1b]0;title\x07b\x1b]52;c;eA==\x1b\\c', 'abc'],
  ['unfinished sequences', 'a\x1b]0;x\nb', 'a\\u001b]0;x\nb'],
  ['8-bit controls and backspaces', '\x9b2J\b', '\\u009b2J\\u0008'],
  ['carriage returns', '1%\r2%\r\n', '1%\n2%\n'],
])('logs: %s', (_, text, shown) => {
  expect(plainLog(text, { colour: true })).toBe(shown);
});

test('logs can go without colour', () => {
  expect(plainLog('\x1b[31mred\x1b[0m', { colour: false })).toBe('red');
});

test('a cell can neither forge a row nor drive the terminal, and empty columns go', () => {
  const columns = { NAME: (name) => name, NONE: () => '', SIZE: (name) => name.length };
  expect(table(['a\nb', '\x1b[2J'], columns)).toEqual(['NAME       SIZE', 'a b        3', '\\u001b[2J  4']);
});

test('JSON is safe to show, and parses to the same value', () => {
  const value = { name: '\x1b\x9b\x7f\u202e\n' };
  expect(plainJson(value)).toMatch(/^[ -~\n]+$/);
  expect(JSON.parse(plainJson(value))).toEqual(value);
});
