import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const COMPAT_FOLDER = join(import.meta.dirname, '..');

/** The folder of each recorded release, such as `format-1`. */
export const FORMATS = readdirSync(COMPAT_FOLDER).filter((name) => /^format-\d+$/.test(name));

/** A `.jsonl` file is read as a list. Each placeholder is replaced by its value, which only a running test knows. */
export function readFixture(format, name, placeholders = {}) {
  let text = readFileSync(join(COMPAT_FOLDER, format, name), 'utf8');
  for (const [placeholder, value] of Object.entries(placeholders)) text = text.replaceAll(placeholder, value);
  if (!name.endsWith('.jsonl')) return JSON.parse(text);
  return text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}
