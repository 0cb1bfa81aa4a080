/** Adds and removes keys of a YAML text by splicing it, because printing a parsed document would change other bytes. */
import { isMap, isNode, isPair, isScalar, isSeq, type Pair, type YAMLMap } from 'yaml';
import { LeftAlone } from './model.ts';
import { keyOf, lineEndOf, parseYaml } from './source.ts';

/** What can be added. Keys and texts are YAML as it is to be written, with any quotes. */
export interface Fields {
  [key: string]: string | Fields;
}

interface Found {
  map: YAMLMap;
  pair: Pair;
}

export function splice(text: string, start: number, end: number, inserted: string): string {
  return text.slice(0, start) + inserted + text.slice(end);
}

/** Writes any text as a YAML scalar on one line. */
export function quoted(text: string): string {
  return /^[ -~]*$/.test(text) ? `'${text.replaceAll("'", "''")}'` : JSON.stringify(text);
}

/** Leaves out the quotes where no reader of YAML could take the text for anything else. */
export function quotedIfNeeded(text: string): string {
  const isPlain = /^\.?[a-z][\w./-]*$/i.test(text) && !/^(true|false|null|yes|no|on|off|y|n|\.inf|\.nan)$/i.test(text);
  return isPlain ? text : quoted(text);
}

/** Adds a key at the end of the mapping at `path`, which may be empty. In flow style the comments are left out. */
export function addKey(text: string, path: string[], key: string, fields: Fields, comments: string[] = []): string {
  const { map: parent, pair } = findKey(text, path);
  const { value } = pair;
  const inline = `${key}: ${flowText(fields)}`;
  if (isMap(value) && value.flow) {
    const last = value.items.at(-1);
    const at = last ? endOf(text, last) : startOf(value) + 1;
    return splice(text, at, at, last ? `, ${inline}` : inline);
  }
  if (isScalar(value) && value.value === null && (value.source || parent.flow)) {
    const start = startOf(value);
    return splice(text, start, start + (value.source ?? '').length, `${text[start - 1] === ':' ? ' ' : ''}{${inline}}`);
  }
  if (!isMap(value) && !(isScalar(value) && value.value === null)) throw cannotEdit(path);

  const outer = columnOf(text, startOf(pair.key));
  const usualStep = outer > 0 ? Math.ceil(outer / Math.max(1, path.length - 1)) : 2;
  const column = isMap(value) ? columnOf(text, startOf(value.items[0]?.key)) : outer + usualStep;
  const step = ' '.repeat(Math.max(1, column - outer));
  const lines = [`${key}:`, ...[...comments, ...blockLines(fields, step)].map((line) => step + line)];
  const at = endOfLine(text, endOf(text, pair));
  // Where line ends are mixed, the line above must keep its own.
  const lineEnd = lineEndOf(at < text.length ? text.slice(at) : text);
  return splice(text, at, at, lines.map((line) => lineEnd + ' '.repeat(column) + line).join(''));
}

/** Removes a key with its value, and the comments on its lines. This is the reverse of `addKey`. */
export function removeKey(text: string, path: string[]): string {
  const { map, pair } = findKey(text, path);
  const [start, end] = [startOf(pair.key), endOf(text, pair)];
  if (!map.flow) return removeLines(text, start, end);
  const index = map.items.indexOf(pair);
  const [previous, next] = [map.items[index - 1], map.items[index + 1]];
  // Only one comma goes with the key. A comment beside that comma is about a neighbour, and stays.
  if (next) return text.slice(0, start) + text.slice(end).replace(/^((?:\s|#.*)*?), */, '$1');
  if (!previous) return text.slice(0, start) + text.slice(end).replace(/^\s*,/, '');
  const gap = endOf(text, previous);
  return splice(text, gap, end, text.slice(gap, start).replace(/^((?:\s|#.*)*?), */, '$1'));
}

/** Puts a key without a value in the place of another key and its value. */
export function replaceKey(text: string, path: string[], key: string): string {
  const { map, pair } = findKey(text, path);
  const [start, end] = [startOf(pair.key), endOf(text, pair)];
  return map.flow ? splice(text, start, end, `${key}: {}`) : splice(text, start, endOfLine(text, end), `${key}:`);
}

/** Removes the lines from `start` to `end`. A file that has no last line end does not gain one. */
export function removeLines(text: string, start: number, end: number): string {
  const before = text.slice(0, start - columnOf(text, start));
  const after = text.slice(endOfLine(text, end));
  return after ? before + after.replace(/^(?:\r\n?|\n)/, '') : before.replace(/(?:\r\n?|\n)$/, '');
}

/** For each item of the list at `path`, the comments above it and on its lines. */
export function commentsOfItems(text: string, path: string[]): string[][] {
  const { pair } = findKey(text, path);
  let from = startOf(pair.key);
  return (isSeq(pair.value) ? pair.value.items : []).map((item) => {
    const to = Math.max(from, endOfLine(text, endOf(text, item)));
    const comments = text.slice(from, to).match(/(?<=\s)#.*/g) ?? [];
    from = to;
    return comments.map((comment) => comment.trimEnd());
  });
}

export function findKey(text: string, path: string[]): Found {
  let node: unknown = parseYaml(text).contents;
  let found: Found | undefined;
  for (const key of path) {
    const pair = isMap(node) ? node.items.find((item) => keyOf(item) === key) : undefined;
    if (!isMap(node) || !pair) throw cannotEdit(path);
    found = { map: node, pair };
    node = pair.value;
  }
  if (!found) throw cannotEdit(path);
  return found;
}

function cannotEdit(path: string[]): LeftAlone {
  return new LeftAlone(`${path.join('.')} cannot be edited in place. Write it as a mapping, without aliases.`);
}

export function startOf(node: unknown): number {
  return (isNode(node) ? node.range?.[0] : undefined) ?? 0;
}

/** Where a node's last character ends. The library's own ranges take in the comments and blank lines that follow. */
export function endOf(text: string, node: unknown): number {
  if (isPair(node)) return Math.max(endOf(text, node.key), endOf(text, node.value));
  if ((isMap(node) || isSeq(node)) && !node.flow) return endOf(text, node.items.at(-1));
  return text.slice(0, (isNode(node) ? node.range?.[1] : undefined) ?? 0).trimEnd().length;
}

function columnOf(text: string, offset: number): number {
  const before = text.slice(0, offset);
  return offset - 1 - Math.max(before.lastIndexOf('\n'), before.lastIndexOf('\r'));
}

function endOfLine(text: string, offset: number): number {
  return offset + text.slice(offset).search(/[\r\n]|$/);
}

function blockLines(fields: Fields, step: string): string[] {
  return Object.entries(fields).flatMap(([key, value]) =>
    typeof value === 'string' ? [`${key}: ${value}`] : [`${key}:`, ...blockLines(value, step).map((it) => step + it)],
  );
}

function flowText(value: string | Fields): string {
  if (typeof value === 'string') return value;
  const pairs = Object.entries(value).map(([key, inner]) => `${key}: ${flowText(inner)}`);
  return `{${pairs.join(', ')}}`;
}
