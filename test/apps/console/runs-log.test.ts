import { expect, it } from 'vitest';
import { readLine, splitIntoParts, visibleRows } from '../../../lib/apps/console/pages/runs/log-rows.ts';

const job = (...steps) => ({
  steps: steps.map(([status, log_index = 0, log_length = 0], n) => ({ name: `s${n}`, status, log_index, log_length })),
});

it.each([
  ['no step is reported yet', job(['queued']), 'Output 0-9, s0 9-9'],
  ['a step is running', job(['success', 1, 2], ['running', 3], ['queued']), 'Set-up 0-1, s0 1-3, s1 3-9, s2 9-9'],
  ['a step was skipped', job(['skipped'], ['failure', 2, 5]), 'Set-up 0-2, s0 2-2, s1 2-7, Clean-up 7-9'],
  ['the report is ahead of the log', job(['success', 0, 20], ['running', 20]), 's0 0-9, s1 9-9'],
  ['lines lie between steps', job(['success', 0, 2], ['success', 5, 4]), 's0 0-5, s1 5-9'],
])('puts every line in one part when %s', (_, given, expected) => {
  expect(
    splitIntoParts(given, 9)
      .map(({ name, start, end }) => `${name} ${start}-${end}`)
      .join(', '),
  ).toBe(expected);
});

it.each([
  ['##[error]broken', 'error', 'broken'],
  ['::warning file=a%2Cb.ts,line=3,title=Old::100%25 sure', 'warning', 'a,b.ts:3: Old: 100% sure'],
  ['::errors::stay', '', '::errors::stay'],
])('reads %s', (raw, kind, text) => expect(readLine(raw)).toEqual({ kind, text }));

it('folds a group unless it holds a problem or has not ended', () => {
  const lines = '::group::a|hidden|::endgroup::|::group::b|::error::x|::endgroup::|::group::c|live'
    .split('|')
    .map(readLine);
  const rows = visibleRows(lines, splitIntoParts(job(['running']), lines.length), {});
  expect(rows.filter((row) => typeof row === 'number')).toEqual([4, 7]);
});
