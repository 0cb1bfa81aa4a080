import { TooLarge } from '../../../base/errors.ts';
import { truncate } from '../../../base/text.ts';
import type { Json } from '../../../formats/workflow/model.ts';

const MAX_BYTES = 256 * 1024;
const MAX_TEXT = 4096;
const COMMIT_LISTS = new Set(['commits', 'added', 'modified', 'removed']);

type Cut = (key: string, value: unknown) => unknown;

const withoutLists: Cut = (key, value) => (COMMIT_LISTS.has(key) && Array.isArray(value) ? [] : value);
const withShortTexts: Cut = (key, value) =>
  typeof value === 'string' ? truncate(value, MAX_TEXT) : withoutLists(key, value);

/** The body as `github.event`. One that is too large loses its lists of commits and files, then the ends of long texts. */
export function fitPayload(body: unknown): Record<string, Json> {
  for (const cut of [undefined, withoutLists, withShortTexts]) {
    const text = JSON.stringify(body, cut);
    if (Buffer.byteLength(text) <= MAX_BYTES) return JSON.parse(text) as Record<string, Json>;
  }
  throw new TooLarge(`The event has more than ${MAX_BYTES} bytes, even without its commits and long texts`);
}
