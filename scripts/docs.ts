/** Rewrites the generated parts of the manual. Run it as `npm run docs`. */
import { writeFile } from 'node:fs/promises';
import { GENERATED_PAGES, renderPage } from './docs/pages.ts';

for (const page of GENERATED_PAGES) {
  await writeFile(page.file, await renderPage(page));
}
