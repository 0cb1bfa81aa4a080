import { expect, it } from 'vitest';
import { branchPatterns, prefixesToList, selectBranches } from '../../lib/formats/branch-patterns.ts';

const LISTED = ['dev', 'main', 'release/1.10', 'release/1.9', 'release/2/docs', 'v1', 'v22'];

it.each([
  [['release/*', 'main'], 'main release/1.10 release/1.9'],
  [['release/**', '!**/docs'], 'release/1.10 release/1.9'],
  [['**', '!release/**', 'release/1.9', '!v*'], 'release/1.9 main dev'],
  [['v[0-9]+'], 'v22 v1'],
  [['main', 'gone', '!main'], 'gone'],
  [['c\\+\\+'], 'c++'],
])('%j selects %s', (patterns, branches) => {
  const prefixes = prefixesToList(patterns);
  const listed = LISTED.filter((name) => prefixes.some((prefix) => name.startsWith(prefix)));
  expect(selectBranches(patterns, listed)).toEqual({ branches: branches.split(' '), note: '' });
});

it.each([
  [['main', 'dev', '!topic/*'], []],
  [
    ['release/*', 'release/v1.*', 'v1.*'],
    ['release', 'v1'],
  ],
  [['releases?/*'], ['release']],
  [['a$b*', 'über/*'], ['']],
  [['a*', 'b*', 'c*', 'd*', 'e*', 'f*'], ['']],
])('%j is listed by the prefixes %j', (patterns, prefixes) => {
  expect(prefixesToList(patterns)).toEqual(prefixes);
});

it('reports a name that is too long for a key', () => {
  const { branches, note } = selectBranches(['*'], ['main', 'x'.repeat(251)]);
  expect(branches).toEqual(['main']);
  expect(note).toMatch(/^1 of 2 branches left out, as a name may have at most 250 characters: x+\.\.\.$/);
});

it('reads a list as people type it, and keeps the last of a repeated pattern', () => {
  const given = [' refs/heads/main ', 'v*', '!refs/heads/v1', 'v*'];
  expect(branchPatterns.parse(given)).toEqual(['main', '!v1', 'v*']);
});

it.each([
  ['main', 'expected a list'],
  [['main, dev'], 'its own item'],
  [['refs/tags/v*'], 'only branches'],
  [['!main'], 'put "**" first'],
  [['v[1'], 'without its "]"'],
  [['a..b'], 'git does not allow'],
  [Array.from({ length: 51 }, (_, index) => `b${index}`), 'at most 50'],
])('%j is refused', (given, problem) => {
  expect(branchPatterns.safeParse(given).error.issues[0].message).toContain(problem);
});
