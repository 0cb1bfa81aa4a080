/**
 * Explains why a text is not valid YAML. The library reports one mistake several times, and often names the wrong
 * cause.
 */
import type { ErrorCode, YAMLError } from 'yaml';

export interface Explanation {
  offset: number;
  message: string;
}

export const QUOTE_ALIAS = 'Put quotes around a value that starts with "*" or "&".';

const HINTS: Partial<Record<ErrorCode, string>> = {
  BLOCK_AS_IMPLICIT_KEY: 'Check the indentation, and put quotes around a value that contains ": ".',
  TAB_AS_INDENT: 'Indent with spaces.',
  TAG_RESOLVE_FAILED: 'Put quotes around a value that starts with "!".',
  BAD_SCALAR_START: 'Put quotes around the value.',
  BAD_ALIAS: QUOTE_ALIAS,
};

/**
 * Text that pasting or merging leaves in a file. It breaks the parsing of everything after it, so it is the only error
 * reported.
 */
const DEBRIS: [RegExp, string][] = [
  [
    /^(?:<{7}|={7}|>{7}|\|{7})(?= |\r?$)/m,
    'This is a conflict marker from a merge. Resolve the conflict, and remove the lines that start with <<<<<<<, ======= and >>>>>>>.',
  ],
  [/^```/m, 'This is a Markdown code fence, which YAML does not have. Remove the lines that start with ```.'],
  [/^~~~/m, 'This is a Markdown code fence, which YAML does not have. Remove the lines that start with ~~~.'],
  [/^@@ -\d+/m, 'This is part of a diff. Apply it to the file, instead of pasting it in.'],
  [/^(?:[\w -]*:| *-?)\u00a0/m, 'This is a no-break space, which YAML takes for text. Type an ordinary space.'],
];

/** A key or a list's dash, and then a value that YAML takes for something else, such as an alias or a tag. */
const NEEDS_QUOTES = /^([ -]*(?:- |[\w-]+: +))([*@%`].*)/;

export function findDebris(text: string): Explanation | undefined {
  for (const [pattern, message] of DEBRIS) {
    const found = pattern.exec(text);
    if (found) return { offset: found.index + Math.max(found[0].indexOf('\u00a0'), 0), message };
  }
  return undefined;
}

/** Returns at most one explanation for each line. `lineStart` maps an offset to the offset at which its line starts. */
export function explainErrors(text: string, errors: YAMLError[], lineStart: (offset: number) => number): Explanation[] {
  const debris = errors.length > 0 ? findDebris(text) : undefined;
  if (debris) return [debris];
  const byLine = Map.groupBy(errors, ({ pos }) => lineStart(pos[0]));
  return [...byLine].flatMap(([start, ofLine]) => {
    const [, before = '', value] = NEEDS_QUOTES.exec(text.slice(start, start + 200)) ?? [];
    if (value === undefined) return ofLine.slice(0, 1).map(explainError);
    const quoted = `'${(value.split(' #')[0] ?? '').trim().replaceAll("'", "''")}'`;
    const message = `This is not valid YAML: a value that starts with "${value[0]}" needs quotes. Write ${quoted}.`;
    return { offset: start + before.length, message };
  });
}

function explainError({ code, message, pos }: YAMLError): Explanation {
  return { offset: pos[0], message: `This is not valid YAML: ${message}. ${HINTS[code] ?? ''}`.trimEnd() };
}
