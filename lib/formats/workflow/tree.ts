import type { Position } from './model.ts';

/** A node of a YAML file, with its position. Aliases have been expanded. */
export type Node = ScalarNode | ListNode | MappingNode;

export interface ScalarNode extends Position {
  kind: 'scalar';
  value: string | number | boolean | null;
  /** As written, with quotes and indentation. */
  source: string;
}

export interface ListNode extends Position {
  kind: 'list';
  items: Node[];
}

export interface MappingNode extends Position {
  kind: 'mapping';
  entries: Entry[];
}

export interface Entry {
  key: ScalarNode & { value: string };
  value: Node;
}

// These accessors accept any node or none, so that a check can run on a file that has other errors.

export function entriesOf(node: Node | undefined): Entry[] {
  return node?.kind === 'mapping' ? node.entries : [];
}

export function itemsOf(node: Node | undefined): Node[] {
  return node?.kind === 'list' ? node.items : [];
}

export function child(node: Node | undefined, name: string): Node | undefined {
  return entryOf(node, name)?.value;
}

export function entryOf(node: Node | undefined, name: string): Entry | undefined {
  return entriesOf(node).find(({ key }) => key.value === name);
}

export function isNull(node: Node): boolean {
  return node.kind === 'scalar' && node.value === null;
}

/** A scalar as text. Empty for null, and for anything that is not a scalar. */
export function textOf(node: Node | undefined): string {
  return node?.kind === 'scalar' ? String(node.value ?? '') : '';
}

/** The items of a list, where one value may stand for a list of one. */
export function oneOrMany(node: Node | undefined): Node[] {
  if (node?.kind === 'list') return node.items;
  return node === undefined || isNull(node) ? [] : [node];
}

/** Every key and scalar value in or under a node. */
export function scalarsUnder(node: Node | undefined): ScalarNode[] {
  if (node?.kind === 'scalar') return [node];
  return [...itemsOf(node), ...entriesOf(node).flatMap(({ key, value }) => [key, value])].flatMap(scalarsUnder);
}

export function countExpressions(text: string): number {
  return text.split('${{').length - 1;
}

/** Returns the position in the file of the expression that opens at `offset` in a scalar's value. */
export function expressionPosition(node: ScalarNode, offset: number): Position {
  // Quoting and folding make the value differ from the source, but both have the same expressions in the same order.
  const earlier = countExpressions(String(node.value).slice(0, offset));
  const parts = node.source.split('${{');
  if (parts.length <= earlier + 1) return node;
  const lines = parts
    .slice(0, earlier + 1)
    .join('${{')
    .split('\n');
  const width = lines.at(-1)?.length ?? 0;
  return { line: node.line + lines.length - 1, column: width + (lines.length > 1 ? 1 : node.column) };
}
