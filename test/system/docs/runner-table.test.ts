import { globSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';

const page = readFileSync('docs/guides/stock-runners.md', 'utf8');
const section = page.split(/^## /m).find((text) => text.startsWith('What works on which runner'));
const rows = [...section.matchAll(/^\| (.+?) \|.*\| ([^|]+) \|$/gm)].slice(1).map(([, name, tests]) => [name, tests]);

it('finds the table of what works on which runner', () => {
  expect(rows.length).toBeGreaterThan(15);
});

it.each(rows)('the row "%s" names tests that exist, for both kinds of runner', (_name, tests) => {
  const cited = [...tests.matchAll(/`([\w/-]+)` ((?:"[^"]+"(?:, )?)+)/g)];
  expect(cited).not.toEqual([]);
  for (const [, name, titles] of cited) {
    const files = globSync(`test/**/${name}{,.test}.ts`);
    const source = files.map((file) => readFileSync(file, 'utf8')).join('\n');
    for (const [, title] of titles.matchAll(/"([^"]+)"/g))
      expect(source.includes(title), `${name}: ${title}`).toBe(true);
  }
  expect(tests).toMatch(/step-cases|runner-kinds|\/stock-|Stock: not tested/);
});
