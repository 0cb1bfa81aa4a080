import { globSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';

const escape = (text) => text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');

// Readers search the page for the text that Belfry showed them, so a reworded reason must be reworded there too.
it('quotes only reasons that the code has', () => {
  const sources = globSync('lib/**/*.ts').map((path) => readFileSync(path, 'utf8'));
  const page = readFileSync('docs/guides/troubleshooting.md', 'utf8');
  const reasons = [...page.matchAll(/^\| `([^`]+)`/gm)].map(([, reason]) => reason);
  expect(reasons.length).toBeGreaterThan(30);

  const isInCode = (reason) => {
    const pattern = new RegExp(reason.replace(/^…|…$/g, '').split('…').map(escape).join('.+'));
    return sources.some((source) => pattern.test(source));
  };
  expect(reasons.filter((reason) => !isInCode(reason))).toEqual([]);
});
