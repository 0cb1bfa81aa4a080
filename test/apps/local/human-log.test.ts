import { expect, test } from 'vitest';
import { humanLog } from '../../../lib/apps/local/human-log.ts';

test.each([
  ['INFO', 'info', { repo: 'a/b', run: 7, reason: undefined }, ['00:00:00Z said  repo=a/b run=7']],
  ['INFO', 'error', { error: new Error('no luck') }, ['00:00:00Z error: said  error="no luck"']],
  ['INFO', 'info', { a: '\x1b[2J\u202e', b: 'x\ny' }, ['00:00:00Z said  a=\\u001b[2J\\u202e b="x\\ny"']],
  ['INFO', 'debug', {}, []],
  ['SILENT', 'error', {}, []],
])('at %s, %s with %j', (threshold, level, fields, expected) => {
  const lines = [];
  humanLog(threshold, { now: () => 0 }, (line) => lines.push(line))[level]('said', fields);
  expect(lines).toEqual(expected);
});
