/** A YAML file as text that can be edited and saved again with its own encoding and line ends. */
import { isAlias, isMap, isScalar, isSeq, parseDocument, type Document, type Pair, type Scalar } from 'yaml';
import { errorMessage, InvalidInput } from '../../base/errors.ts';
import { decodeText, detectEncoding } from '../../base/text.ts';
import { MAX_DEPTH, MAX_FILE_BYTES, MAX_NODES } from '../workflow/limits.ts';

export interface Source {
  /** Without the byte order mark, and with the line ends as they are. */
  text: string;
  /** Encodes a text as this file is encoded. */
  encode(text: string): Uint8Array;
}

export type Path = readonly (string | number)[];

/** A key or a value that is text. One that an alias repeats is listed for each place where it applies. */
export interface PlacedText {
  path: Path;
  value: string;
  node: Scalar;
}

const MAX_ALIASES = 1000;

export function readSource(bytes: Uint8Array): Source {
  if (bytes.length > MAX_FILE_BYTES) throw new InvalidInput(`The file is larger than ${MAX_FILE_BYTES / 1024} KiB.`);
  // This throws, with the line, for bytes that would not survive being decoded and encoded again.
  decodeText(bytes);
  const encoding = detectEncoding(bytes);
  const whole = new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes);
  const mark = /^\uFEFF*/.exec(whole)?.[0] ?? '';
  return {
    text: whole.slice(mark.length),
    encode(text) {
      const encoded = Buffer.from(mark + text, encoding === 'utf-8' ? 'utf8' : 'utf16le');
      return encoding === 'utf-16be' ? encoded.swap16() : encoded;
    },
  };
}

/** Parses a text so that each node's range is an offset into it. Throws if it is not valid YAML. */
export function parseYaml(text: string): Document {
  // The library does not take a lone CR for a line end. An LF in its place moves no offset.
  const document = parseDocument(text.replace(/\r(?!\n)/g, '\n'), {
    prettyErrors: false,
    logLevel: 'error',
    schema: 'core',
    merge: true,
  });
  const [error] = document.errors;
  if (error) throw new InvalidInput(`Line ${lineNumber(text, error.pos[0])} is not valid YAML: ${error.message}.`);
  return document;
}

export function toData(document: Document): Record<string, unknown> {
  try {
    return asRecord(document.toJS({ maxAliasCount: MAX_ALIASES }));
  } catch (cause) {
    throw new InvalidInput(`The file is not valid YAML: ${errorMessage(cause)}.`, { cause });
  }
}

/** Anything but a mapping reads as an empty one. */
export function asRecord(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Record<string, unknown>) : {};
}

export function textsIn(document: Document): PlacedText[] {
  const texts: PlacedText[] = [];
  let count = 0;
  const visit = (node: unknown, path: Path, depth: number): void => {
    if (++count > MAX_NODES || depth > MAX_DEPTH) throw new InvalidInput('The file is too large or too deeply nested.');
    if (isAlias(node)) visit(node.resolve(document), path, depth + 1);
    if (isScalar(node) && typeof node.value === 'string') texts.push({ path, value: node.value, node });
    if (isSeq(node)) node.items.forEach((item, index) => visit(item, [...path, index], depth + 1));
    if (!isMap(node)) return;
    for (const pair of node.items) {
      visit(pair.key, path, depth + 1);
      visit(pair.value, keyOf(pair) === '<<' ? path : [...path, keyOf(pair)], depth + 1);
    }
  };
  visit(document.contents, [], 0);
  return texts;
}

export function keyOf({ key }: Pair): string {
  return isScalar(key) ? (key.source ?? '') : '';
}

export function lineNumber(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n?|\n/).length;
}

/** The line end that new lines get: that of the first line. */
export function lineEndOf(text: string): string {
  return /\r\n?|\n/.exec(text)?.[0] ?? '\n';
}

/** Splits a text into lines that keep their ends. */
export function splitLines(text: string): string[] {
  return text.match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? [];
}
