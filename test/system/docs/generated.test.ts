import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { describe, expect, it } from 'vitest';
import { GENERATED_PAGES, renderPage, replaceGeneratedPart } from '../../../scripts/docs/pages.ts';

describe.each(GENERATED_PAGES.map((page) => [basename(page.file.pathname), page]))('%s', (_name, page) => {
  const text = readFileSync(page.file, 'utf8');

  it('is current; if it is not, run "npm run docs"', async () => {
    expect(text).toBe(await renderPage(page));
  });

  it('loses an edit of its generated part, and keeps the text around that part', async () => {
    const edited = `Before.\n${replaceGeneratedPart(text, 'Out of date.')}After.\n`;
    expect(edited).toContain('Out of date.');
    expect(replaceGeneratedPart(edited, await page.render())).toBe(`Before.\n${await renderPage(page)}After.\n`);
  });
});

it('refuses a page without the markers', () => {
  expect(() => replaceGeneratedPart('# A page\n', 'text')).toThrow('the page needs the line');
});
