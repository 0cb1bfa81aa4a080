import { TooLarge } from '../../../base/errors.ts';
import { truncate } from '../../../base/text.ts';
import type { Json } from '../../../formats/workflow/model.ts';

const MAX_BYTES = 256 * 1024;
const MAX_TEXT = 4096;
const COMMIT_LISTS = new Set(['commits', 'added', 'modified', 'removed']);

type Replacer = (key: string, value: unknown) => unknown;

const withoutLists: Replacer = (key, value) => (COMMIT_LISTS.has(key) && Array.isArray(value) ? [] : value);
const withShortTexts: Replacer = (key, value) =>
  typeof value === 'string' ? truncate(value, MAX_TEXT) : withoutLists(key, value);

/**
 * Returns a webhook's body for use as `github.event`. If it is too large, its lists of commits and files are emptied,
 * and if that is not enough, its long texts are truncated.
 */
export function fitPayload(body: unknown): Record<string, Json> {
  for (const replacer of [undefined, withoutLists, withShortTexts]) {
    const text = JSON.stringify(body, replacer);
    if (Buffer.byteLength(text) <= MAX_BYTES) return JSON.parse(text) as Record<string, Json>;
  }
  throw new TooLarge(`The event has more than ${MAX_BYTES} bytes, even without its commits and long texts`);
}
