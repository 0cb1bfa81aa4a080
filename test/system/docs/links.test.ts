import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { brokenLinks, missingPaths, unknownNames, unreachablePages } from './check.ts';

const ROOT = join(import.meta.dirname, '../../..');
const INDEX = 'docs/README.md';

/** Paths that the manual uses as examples of a user's own files. */
const FOREIGN_PATHS = ['docs/a.md', 'docs/x/y/a.md'];

describe('the Markdown files of this repository', () => {
  // A new file counts before it is committed, and an ignored one never does.
  const listed = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
  const repository = {
    files: String(listed)
      .split('\0')
      .filter((file) => file && existsSync(join(ROOT, file))),
    read: (path) => readFileSync(join(ROOT, path), 'utf8'),
  };

  it('link only to files and headings that exist', () => {
    expect(repository.files).toContain(INDEX);
    expect(brokenLinks(repository)).toEqual([]);
  });

  it('can all be reached from the index', () => {
    expect(unreachablePages(repository, INDEX)).toEqual([]);
  });

  it('quote only paths that exist', () => {
    expect(missingPaths(repository, FOREIGN_PATHS)).toEqual([]);
  });

  it('quote only names that the code has, where they lead a contributor through it', () => {
    const internals = ['architecture', 'states', 'messages'].map((name) => `docs/internals/${name}.md`);
    expect(unknownNames(repository, ['CONTRIBUTING.md', ...internals])).toEqual([]);
  });
});

describe('the checks themselves', () => {
  const withIndex = (index, others = {}) => {
    const texts = {
      [INDEX]: `# Index\n${index}`,
      'docs/guide.md': "# A job's `env`\n## Twice\n## Twice\n```sh\n# A comment\n```\n",
      'lib/a/b.ts': '',
      ...others,
    };
    return { files: Object.keys(texts), read: (path) => texts[path] };
  };

  it.each([
    '[a](guide.md#a-jobs-env) [b](guide.md#twice-1) [c](#index) [d](../lib/a/) [e](https://example.com/#x)',
    '`[a](gone.md)`\n```\n[a](gone.md)\n```',
  ])('pass %j', (text) => {
    expect(brokenLinks(withIndex(text))).toEqual([]);
  });

  it.each([
    ['[a](gone.md)', 'gone.md: no such file'],
    ['[`a`](Guide.md)', 'Guide.md: no such file'],
    ['![a](gone.png "A title")', 'gone.png: no such file'],
    ['[a]: gone.md', 'gone.md: no such file'],
    ['[a](#gone)', '#gone: no such heading'],
    ['[a](guide.md#twice-2)', 'guide.md#twice-2: no such heading'],
    ['[a](guide.md#a-comment)', 'guide.md#a-comment: no such heading'],
  ])('find the broken link in %j', (text, finding) => {
    expect(brokenLinks(withIndex(text))).toEqual([`${INDEX}: ${finding}`]);
  });

  it('follow links through other pages, and find a page that only links to itself', () => {
    const others = { 'docs/one.md': '[a](guide.md)', 'docs/alone.md': '[a](alone.md)' };
    expect(unreachablePages(withIndex('[a](one.md)', others), INDEX)).toEqual(['docs/alone.md']);
  });

  it('find a name that has been renamed', () => {
    const renamed = withIndex('`newName` and `oldName`, a `word`', { 'lib/a/b.ts': 'function newName() {}' });
    expect(unknownNames(renamed, [INDEX])).toEqual([`${INDEX}: oldName`]);
  });

  it('find a missing path in a code span or a shell block, and pass patterns', () => {
    const text =
      '`lib/a/b.ts` `lib/a/` `lib/*.ts` `lib/NAME/b.ts` `./lib/x` `lib/a/c.ts`\n```sh\nnode test/gone.ts\n```';
    expect(missingPaths(withIndex(text))).toEqual([`${INDEX}: lib/a/c.ts`, `${INDEX}: test/gone.ts`]);
  });
});
