import { expect, test } from 'vitest';
import { Masker } from '../../../lib/formats/protocol/masker.ts';

test.each([
  [['abcd', 'cdef'], 'x abcdef y', 'x *** y'],
  [['aba'], 'ababa!', '***!'],
  [['a.*b'], 'a.*b axxb', '*** axxb'],
  [['p@ss "word"'], String.raw`p%40ss%20%22word%22 p@ss \"word\" cEBzcyAid29yZCI=`, '*** *** ***'],
  [['{\n  "key": "value"\n}'], '{ "key": "value" }', '{ *** }'],
  [['', ' \n'], 'plain text', 'plain text'],
])('secrets %j in %j', (secrets, line, masked) => {
  const masker = new Masker();
  for (const secret of secrets) masker.add(secret);
  expect(masker.mask(line)).toBe(masked);
});

const SECRET =
  'Tr0ub4dor&3 "é/?>~" it\'s long enough to cross a line break, and then a second one: 0123456789 abcdefghijklmnopq';
const base64 = (text) => Buffer.from(text).toString('base64');
const wrap = (text, width) => text.match(new RegExp(`.{1,${width}}`, 'g'));

function maskerOf(secret) {
  const masker = new Masker();
  masker.add(secret);
  return masker;
}

test.each(['hunter2', 'hunter22', 'hunter222', 'ab', '???>>>~~~'])('the base64 of %s is hidden whole', (secret) => {
  const masker = maskerOf(secret);
  expect([masker.mask(base64(secret)), masker.mask(base64(`${secret}\n`))]).toEqual(['***', '***']);
});

test.each([
  ['abc', 'YWJ***'],
  ['user', 'dXNlc***'],
  ['user:', 'dXNlcj***'],
])('after %j, the base64 of a secret is hidden', (before, masked) => {
  const masker = maskerOf(SECRET);
  for (const after of ['', '\n']) expect(masker.mask(base64(before + SECRET + after))).toBe(masked);
  expect(masker.mask(Buffer.from(before + SECRET).toString('base64url'))).toBe(masked);
});

test.each([76, 64])('base64 wrapped at %i shows at most the very edges of a secret, wherever it starts', (width) => {
  for (const secret of [SECRET, 'hunter2-hunter3']) {
    const masker = maskerOf(secret);
    for (let before = 0; before < 60; before++) {
      const lines = wrap(base64(`${'\0'.repeat(before)}${secret}${'\0'.repeat(9)}`), width);
      // Zero bytes encode as A, so anything else that is left comes from the secret.
      const shown = lines.map((line) => masker.mask(line).replace(/[A*=]/g, '')).join('');
      expect(shown.length, `${before} bytes before: ${shown}`).toBeLessThanOrEqual(4);
      expect(masker.finds(lines.join('\n'))).toBe(true);
      expect(masker.mask('plain text')).toBe('plain text');
    }
  }
});

test('a secret of several lines is hidden in base64, quoted or not, and in JSON', () => {
  const secret = `-----BEGIN KEY-----\n${'k3y-material/'.repeat(9)}\n  end\n`;
  const masker = maskerOf(secret);
  for (const text of [secret, `${secret.trim().replace(/\s+/g, ' ')}\n`]) {
    expect(wrap(base64(text), 76).map((line) => masker.mask(line))).toEqual(['***', '***', '***']);
  }
  expect(masker.mask(JSON.stringify({ key: secret }))).toBe(String.raw`{"key":"***\n"}`);
});

test.each(
  Object.entries({
    'a URL component': encodeURIComponent(SECRET),
    'a whole URL': encodeURI(SECRET),
    'a form field': new URLSearchParams({ a: SECRET }).toString().slice(2),
    'lower-case percent escapes': encodeURIComponent(SECRET).replace(/%\w\w/g, (escape) => escape.toLowerCase()),
    JSON: JSON.stringify(SECRET).slice(1, -1),
    'ASCII-only JSON': JSON.stringify(SECRET)
      .slice(1, -1)
      .replace('é', '\\u00e9')
      .replace('&', '\\u0026')
      .replace('/', '\\/'),
    'base64 in a URL': encodeURIComponent(base64(`${SECRET}\n`)),
    'a shell trace': SECRET.replace("'", String.raw`'\''`),
  }),
)('a secret is hidden as %s', (_, text) => {
  const masker = maskerOf(SECRET);
  expect(masker.mask(`a%20b "${text}" c\\n`)).toBe('a%20b "***" c\\n');
  expect(masker.finds(text)).toBe(true);
});

test('other base64 is left alone', () => {
  const masker = maskerOf(SECRET);
  const lines = wrap(base64(Array.from({ length: 3000 }, (_, index) => index).join()), 76);
  expect(lines.map((line) => masker.mask(line))).toEqual(lines);
  expect(masker.finds(lines.join('\n'))).toBe(false);
});
