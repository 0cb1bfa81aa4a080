/** Rewrites the generated parts of the manual. Run it as `npm run docs`. */
import { writeFile } from 'node:fs/promises';
import { format, resolveConfig } from 'prettier';
import { schedulesFileJsonSchema } from '../lib/formats/schedules-file/json-schema.ts';
import { GENERATED_PAGES, renderPage } from './docs/pages.ts';

for (const page of GENERATED_PAGES) {
  await writeFile(page.file, await renderPage(page));
}

const schemaFile = new URL('../docs/reference/schedules.schema.json', import.meta.url);
const schema = JSON.stringify(schedulesFileJsonSchema(), null, 2);
await writeFile(schemaFile, await format(schema, { ...(await resolveConfig(schemaFile)), parser: 'json' }));
