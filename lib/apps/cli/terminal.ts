/* eslint-disable no-control-regex -- finding control characters is this file's job */
import { unicodeEscape } from '../../base/text.ts';

/** Control characters, and the marks that break a line or reverse its direction. */
const UNSAFE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;
/** A control sequence, an operating-system command or a lone unsafe character. */
const IN_LOGS = new RegExp(
  String.raw`\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)|${UNSAFE.source}`,
  'gu',
);
const COLOUR = /^\x1b\[[\d;:]*m$/;

export const RESET_COLOUR = '\x1b[0m';

/**
 * Makes text safe to print as one line: tabs and line breaks become spaces, and other control characters are escaped.
 */
export function plain(text: string): string {
  return text.replace(UNSAFE, (character) => (/[\t\n\r]/.test(character) ? ' ' : unicodeEscape(character)));
}

export function plainLines(text: string): string {
  return text.split(/\r?\n/).map(plain).join('\n');
}

/**
 * Makes a job's log safe to print. Colours are kept if asked for. Sequences that move the cursor, retitle the window or
 * set the clipboard are removed.
 */
export function plainLog(text: string, { colour }: { colour: boolean }): string {
  return text.replace(/\r\n?/g, '\n').replace(IN_LOGS, (found) => {
    if (found === '\n' || found === '\t') return found;
    if (found.length === 1) return unicodeEscape(found);
    return colour && COLOUR.test(found) ? found : '';
  });
}

/**
 * Formats JSON that is safe to print. `JSON.stringify` leaves some control characters raw; escaped, they parse to the
 * same value.
 */
export function plainJson(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(UNSAFE, (character) =>
    character === '\n' ? character : unicodeEscape(character),
  );
}
