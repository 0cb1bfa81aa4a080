/** Rewrites expressions so that Belfry's dispatch reads what a scheduled run did, and any other run what it always has. */
import { Scalar } from 'yaml';
import type { EventRead, ReadKind } from './event-reads.ts';
import { SCHEDULE_INPUT } from './model.ts';
import type { PlacedText } from './source.ts';
import { splice } from './yaml-edits.ts';

/** Unlike the `inputs` context, this is there for every event, and means the same in a workflow that is called. */
const MARKER = `github.event.inputs.${SCHEDULE_INPUT}`;

/** What goes before and after a read. None has a comma, a bracket or a colon, so each fits in any YAML scalar. */
const WRAPPERS: Partial<Record<ReadKind, readonly [string, string]>> = {
  name: [`(${MARKER} && 'schedule' || `, ')'],
  schedule: [`(${MARKER} || `, ')'],
  // `&&` and `||` cannot choose null, and would turn a manual run's `false` or 0 into something else. JSON keeps both.
  absent: [`fromJSON(${MARKER} && 'null' || toJSON(`, '))'],
};

/** One character of a scalar's value that is not white space, as each style spells it. */
const CHARACTER = /\S/g;
const SINGLE_QUOTED_CHARACTER = /''|\S/g;
const DOUBLE_QUOTED_CHARACTER = /\\(?:x..|u.{4}|U.{8}|[^])|\S/g;
const ESCAPED_SPACE = /^\\[\snrtvf_LP]/;

export interface Rewrite {
  text: PlacedText;
  reads: EventRead[];
}

export function hasEquivalent({ kind }: EventRead): boolean {
  return kind in WRAPPERS;
}

/** The value that a text must have once it is rewritten. */
export function rewrittenValue({ text, reads }: Rewrite): string {
  return reads.reduceRight((value, { kind, spelling, start, end }) => {
    const [open, close] = WRAPPERS[kind] ?? ['', ''];
    return splice(value, start, end, open + spelling + close);
  }, text.value);
}

/** Wraps each read where it stands in the file. The caller checks the result against `rewrittenValue`. */
export function applyRewrites(file: string, rewrites: readonly Rewrite[]): string {
  // The map keeps a scalar from being wrapped once for each of its aliases.
  const insertions = new Map<number, string>();
  for (const { text, reads } of rewrites) {
    const places = placesOfCharacters(file, text.node);
    const indexAt = (offset: number): number => text.value.slice(0, offset).replace(/\s/g, '').length;
    for (const { kind, start, end } of reads) {
      const [open, close] = WRAPPERS[kind] ?? ['', ''];
      const [first, last] = [places[indexAt(start)], places[indexAt(end) - 1]];
      if (!first || !last) continue;
      insertions.set(first.start, text.node.type === Scalar.QUOTE_SINGLE ? open.replaceAll("'", "''") : open);
      insertions.set(last.end, close);
    }
  }
  return [...insertions].sort(([a], [b]) => b - a).reduce((result, [at, added]) => splice(result, at, at, added), file);
}

/** Takes the wrappers off again, wherever they stand by now. */
export function removeRewrites(file: string): string {
  const escape = (text: string): string => text.replace(/[.()|]/g, '\\$&').replaceAll("'", "''?");
  return Object.values(WRAPPERS).reduce(
    (result, [open, close]) => result.replace(new RegExp(`${escape(open)}([^()]+)${escape(close)}`, 'g'), '$1'),
    file,
  );
}

/** YAML folds and indents white space, so only the other characters of a value can be matched up with the file's. */
function placesOfCharacters(file: string, { type, range }: Scalar): { start: number; end: number }[] {
  const [start = 0, end = 0] = range ?? [];
  const raw = file.slice(start, end);
  let [skipped, pattern] = [0, CHARACTER];
  if (type === Scalar.QUOTE_SINGLE) [skipped, pattern] = [1, SINGLE_QUOTED_CHARACTER];
  if (type === Scalar.QUOTE_DOUBLE) [skipped, pattern] = [1, DOUBLE_QUOTED_CHARACTER];
  if (type === Scalar.BLOCK_FOLDED || type === Scalar.BLOCK_LITERAL) skipped = raw.search(/[\r\n]/);
  return [...raw.slice(skipped).matchAll(pattern)]
    .filter(([spelt]) => !ESCAPED_SPACE.test(spelt))
    .map(({ 0: spelt, index }) => ({ start: start + skipped + index, end: start + skipped + index + spelt.length }));
}
