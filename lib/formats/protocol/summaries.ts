/** What the runner and the server agree on about the text that steps write to `$GITHUB_STEP_SUMMARY`. */
import { detectEncoding } from '../../base/text.ts';

export const SUMMARY_LIMITS = { bytes: 2 ** 20, perJob: 50 } as const;

/** A colour or another control sequence, a control character other than tab and LF, or a byte order mark. */
// eslint-disable-next-line no-control-regex -- these are what it removes
const NOT_TEXT = /\x1b\[[0-?]{0,64}[ -/]?[@-~]|[\x00-\x08\x0b-\x1f\x7f\uFEFF]/g;

/** Reads UTF-8 or UTF-16. A summary often quotes a program's output, so invalid bytes are replaced and not refused. */
export function decodeSummary(bytes: Uint8Array): string {
  return readableText(new TextDecoder(detectEncoding(bytes)).decode(bytes));
}

/**
 * Makes every line ending LF, and removes what only a terminal could show. Do this before masking, because it can join
 * the halves of a secret.
 */
export function readableText(text: string): string {
  return text.toWellFormed().replace(/\r\n?/g, '\n').replace(NOT_TEXT, '');
}
