/** Turns the bytes of an .ics file into text. The CLI and the console do this before they send it. */
import { TooLarge } from '../../base/errors.ts';
import { decodeText, detectEncoding } from '../../base/text.ts';

/** Of the text as UTF-8. */
export const MAX_ICS_BYTES = 2 * 2 ** 20;
/** UTF-16 takes up to twice as much, and CRLF a little more. */
export const MAX_ICS_FILE_BYTES = 2.5 * MAX_ICS_BYTES;

const [TAB, LF, CR, SPACE] = [0x09, 0x0a, 0x0d, 0x20];

export function icsTooLarge(): TooLarge {
  return new TooLarge(
    `The calendar file is larger than ${MAX_ICS_BYTES / 2 ** 20} MiB. Save a shorter period, or one without details.`,
  );
}

export function checkIcsSize(text: string): void {
  if (new TextEncoder().encode(text).length > MAX_ICS_BYTES) throw icsTooLarge();
}

export function decodeIcs(bytes: Uint8Array): string {
  if (bytes.length > MAX_ICS_FILE_BYTES) throw icsTooLarge();
  const text = decodeText(detectEncoding(bytes) === 'utf-8' ? withCharactersJoined(bytes) : bytes);
  checkIcsSize(text);
  return text;
}

/**
 * Lines are folded after 75 bytes, which some programs do in the middle of a character. This moves each such fold to
 * the end of its character, so that the file is valid UTF-8 and keeps its line numbers.
 */
function withCharactersJoined(original: Uint8Array): Uint8Array {
  const bytes = Uint8Array.from(original);
  for (let newline = bytes.indexOf(LF); newline >= 0; newline = bytes.indexOf(LF, newline + 1)) {
    if (bytes[newline + 1] !== SPACE && bytes[newline + 1] !== TAB) continue;
    const start = bytes[newline - 1] === CR ? newline - 1 : newline;
    const rest = newline + 2;
    let end = rest;
    while (end < rest + 3 && (bytes[end] ?? 0) >> 6 === 0b10) end += 1;
    bytes.set([...bytes.subarray(rest, end), ...bytes.subarray(start, rest)], start);
    newline += end - rest;
  }
  return bytes;
}
