import type { YamlFile } from './repo-files.ts';
import { asRecord, type PlacedText } from './source.ts';

const DUMP = /^\$\{\{\s*toJSON\(\s*(?:github(?:\.event)?|inputs)\s*\)\s*\}\}$/i;

/**
 * Whether a text puts a whole context in a variable of a step that does nothing but print that variable. The log then
 * shows the real event, and nothing else depends on it.
 */
export function isOnlyPrinted({ path, value }: PlacedText, { data }: YamlFile): boolean {
  if (path.at(-2) !== 'env' || path.at(-4) !== 'steps' || !DUMP.test(value.trim())) return false;
  const step = path
    .slice(0, -2)
    .reduce<unknown>((node, key) => (node as Record<string, unknown> | undefined)?.[key], data);
  const { run, if: condition } = asRecord(step);
  const name = String(path.at(-1));
  if (typeof run !== 'string' || (typeof condition === 'string' && /\benv\b/i.test(condition))) return false;
  return [`echo "$${name}"`, `echo "\${${name}}"`, `echo $${name}`].includes(run.trim());
}
