import { describe, expect, test } from 'vitest';
import { InvalidInput } from '../../lib/base/errors.ts';
import { decodeText, truncate } from '../../lib/base/text.ts';

const encodings = {
  'UTF-8': (text: string) => Buffer.from(text),
  'UTF-16 LE': (text: string) => Buffer.from(text, 'utf16le'),
  'UTF-16 BE': (text: string) => Buffer.from(text, 'utf16le').swap16(),
};

describe.each(Object.entries(encodings))('%s', (_, encode) => {
  test.each(['', 'a', 'name: café 🔔\n\njobs:\n', '名前: 一\nb: c\n'])('reads %j however it was saved', (text) => {
    for (const mark of ['', '\uFEFF', '\uFEFF\uFEFF']) {
      for (const ending of ['\n', '\r\n', '\r']) {
        expect(decodeText(encode(mark + text.replaceAll('\n', ending)))).toBe(text);
      }
    }
  });
});

test.each([
  ['Latin-1', Buffer.from('a\r\nb\rcafé\nd', 'latin1'), 'not valid UTF-8 on line 3'],
  ['a cut character', Buffer.from('a\né').subarray(0, -1), 'not valid UTF-8 on line 2'],
  ['a lone surrogate', Buffer.from('\uFEFFa\n\uD800b', 'utf16le'), 'not valid UTF-16LE on line 2'],
  ['a stray NUL', Buffer.from('name: nightly build\njobs:\0\n'), 'NUL character.* on line 2'],
  ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), 'UTF-32.* on line 1'],
])('refuses %s with the line and the fix', (_, bytes, message) => {
  expect(() => decodeText(bytes)).toThrow(InvalidInput);
  expect(() => decodeText(bytes)).toThrow(new RegExp(`${message}. Save it as UTF-8`));
});

test.each([
  ['abcdef', 'abcdef'],
  ['abcdefg', 'abc...'],
  ['ab🔔efg', 'ab...'],
])('truncates %s to %s', (text, expected) => {
  expect(truncate(text, 6)).toBe(expected);
});
