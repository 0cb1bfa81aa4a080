import { InvalidInput } from './errors.ts';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** A file's bytes are not valid text. The message includes the line, for callers that show only the message. */
export class InvalidText extends InvalidInput {
  readonly line: number;
  readonly column: number;

  constructor(textBefore: string, problem: string) {
    const lines = textBefore.split(/\r\n?|\n/);
    super(`The file has ${problem} on line ${lines.length}. Save it as UTF-8 text.`);
    this.line = lines.length;
    this.column = (lines.at(-1)?.length ?? 0) + 1;
  }
}

/** Reads a user's file: UTF-8 or UTF-16, with or without a byte order mark. Every line ending becomes LF. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  const text = tryDecode(bytes, encoding);
  if (text === undefined) {
    throw new InvalidText(decodeValidPrefix(bytes, encoding), `bytes that are not valid ${encoding.toUpperCase()}`);
  }
  const nul = text.indexOf('\0');
  if (nul >= 0) throw new InvalidText(text.slice(0, nul), 'a NUL character, as binary and UTF-32 files do,');
  // Converting a file that already had a byte order mark leaves two, and the decoder drops only one.
  return text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
}

export function detectEncoding(bytes: Uint8Array): Encoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // UTF-16 pads each ASCII character with a zero byte, so zeros gather at either the odd or the even offsets. The
  // threshold keeps a stray NUL in a UTF-8 file from being mistaken for that.
  let balance = 0;
  for (let index = 0; index + 1 < bytes.length; index += 2) {
    balance += Number(bytes[index + 1] === 0) - Number(bytes[index] === 0);
  }
  if (Math.abs(balance) <= bytes.length / 16) return 'utf-8';
  return balance > 0 ? 'utf-16le' : 'utf-16be';
}

function tryDecode(bytes: Uint8Array, encoding: Encoding, options?: { stream: boolean }): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes, options);
  } catch {
    return undefined;
  }
}

/** The text before the first invalid byte. The decoder does not say where it failed, so this bisects. */
function decodeValidPrefix(bytes: Uint8Array, encoding: Encoding): string {
  let text = '';
  let good = 0;
  let bad = bytes.length + 1;
  while (bad - good > 1) {
    const middle = (good + bad) >>> 1;
    const start = tryDecode(bytes.subarray(0, middle), encoding, { stream: true });
    if (start === undefined) {
      bad = middle;
    } else {
      good = middle;
      text = start;
    }
  }
  return text;
}

/** Cuts to at most `length` characters, the last three being dots, and never through a surrogate pair. */
export function truncate(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 3).replace(/[\uD800-\uDBFF]$/, '')}...`;
}

/** Like `truncate`, but counts bytes of UTF-8, as AWS's limits do. */
export function truncateBytes(text: string, bytes: number): string {
  return truncate(text, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}

/** Escapes one UTF-16 code unit as `\uXXXX`. */
export function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Returns a string unchanged, and any other value as JSON. */
export function asText(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}
