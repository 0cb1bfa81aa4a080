import { Lexer, TokenType, type Token } from '@actions/expressions/lexer';
import { InvalidInput } from '../../../base/errors.ts';
import { show } from '../json.ts';

/** Plain text, or what stands between `${{` and `}}`. */
export type Segment = string | { source: string };

/** Where an expression reads a context, such as `inputs.tag` or `inputs['tag']`. */
export interface Reference {
  /** In lower case. */
  context: string;
  /** The keys after it, as far as they are fixed. */
  path: string[];
  start: number;
  end: number;
}

/** Splits a text into plain text and expressions. A `}}` inside a string literal does not close an expression. */
export function splitSegments(text: string): Segment[] {
  const segments: Segment[] = [];
  let at = 0;
  for (let open = text.indexOf('${{'); open >= 0; open = text.indexOf('${{', at)) {
    if (open > at) segments.push(text.slice(at, open));
    let close = open + 3;
    for (let quoted = false; quoted || !text.startsWith('}}', close); close++) {
      if (close >= text.length) throw new InvalidInput(`The expression ${show(text.slice(open))} is not closed.`);
      if (text[close] === "'") quoted = !quoted;
    }
    segments.push({ source: text.slice(open + 3, close).trim() });
    at = close + 2;
  }
  if (at < text.length) segments.push(text.slice(at));
  return segments;
}

/**
 * Tokenizes an expression, keeping its string literals away from the library's lexer. That lexer unescapes only the
 * first doubled quote of a string, and its limit on an expression's length would refuse a long input that has been
 * inlined.
 */
export function tokenize(source: string): Token[] {
  const strings: string[] = [];
  const skeleton = source.replace(/(?:'[^']*')+/g, (literal) => {
    strings.push(literal.slice(1, -1).replaceAll("''", "'"));
    return "''";
  });
  const { tokens } = new Lexer(skeleton).lex();
  let next = 0;
  return tokens.map((token) => (token.type === TokenType.STRING ? { ...token, value: strings[next++] } : token));
}

/** Strings and numbers come first, so that nothing inside them is taken for a name. */
const NAME = /'[^']*'?|\.\s*[\w-]+|\d[\w.]*|([a-z_][\w-]*)(\s*\()?/gi;
const KEY = /\s*(?:\.\s*([a-z_][\w-]*)|\[\s*'([^']*)'\s*\])/iy;
const KEYWORDS = ['true', 'false', 'null', 'NaN', 'Infinity'];

/**
 * Returns the contexts that an expression reads and the functions that it calls. This uses regular expressions because
 * the lexer's positions are not offsets into the source.
 */
export function namesIn(source: string): { references: Reference[]; functions: string[] } {
  const references: Reference[] = [];
  const functions: string[] = [];
  for (const { 1: name, 2: call, index: start } of source.matchAll(NAME)) {
    if (name === undefined || KEYWORDS.includes(name)) continue;
    if (call) {
      functions.push(name.toLowerCase());
      continue;
    }
    const reference: Reference = { context: name.toLowerCase(), path: [], start, end: start + name.length };
    KEY.lastIndex = reference.end;
    for (let key = KEY.exec(source); key; key = KEY.exec(source)) {
      reference.path.push(key[1] ?? key[2] ?? '');
      reference.end = KEY.lastIndex;
    }
    references.push(reference);
  }
  return { references, functions };
}
