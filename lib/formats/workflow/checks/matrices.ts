import { expandMatrix, InvalidMatrix } from '../matrix/expand.ts';
import type { Json } from '../model.ts';
import { quoteRaw, type Report } from '../problems.ts';
import { child, entriesOf, itemsOf, scalarsUnder, textOf, type Node } from '../tree.ts';

/**
 * Finds the errors that would fail a job when its matrix is expanded. Parts that depend on expressions are left for the
 * run.
 */
export function checkMatrices(root: Node, report: Report): void {
  for (const { value: job } of entriesOf(child(root, 'jobs'))) {
    const strategy = child(job, 'strategy');
    const limit = child(strategy, 'max-parallel');
    if (limit?.kind === 'scalar' && typeof limit.value === 'number') {
      if (!Number.isInteger(limit.value) || limit.value < 0) {
        report.errors.add(limit, '"max-parallel" must be a whole number, 0 or more.');
      }
    }
    const matrix = child(strategy, 'matrix');
    if (matrix?.kind !== 'mapping') continue;
    const before = report.errors.size;
    checkParts(matrix, report);
    if (report.errors.size === before && !scalarsUnder(matrix).some(isComputed)) checkExpansion(matrix, report);
  }
}

/**
 * Unlike expanding the matrix, this works when it contains expressions, and reports every error at its own position.
 */
function checkParts(matrix: Node, report: Report): void {
  const axes = entriesOf(matrix).filter(({ key }) => !['include', 'exclude'].includes(key.value));
  const include = child(matrix, 'include');
  const exclude = child(matrix, 'exclude');
  if (axes.length === 0 && (!include || isEmpty(include))) {
    report.errors.add(matrix, 'A matrix needs an axis, or an entry under "include".');
  }
  for (const { key, value } of axes) {
    if (isEmpty(value)) report.errors.add(value, `The matrix axis ${quoteRaw(key.value)} needs at least one value.`);
  }
  for (const entry of [...itemsOf(include), ...itemsOf(exclude)]) {
    if (isEmpty(entry)) report.errors.add(entry, 'An entry of "include" or "exclude" needs at least one key.');
  }

  if (axes.some(({ key }) => isComputed(key))) return;
  const names = new Set(axes.map(({ key }) => key.value.toLowerCase()));
  for (const { key } of itemsOf(exclude).flatMap(entriesOf)) {
    if (names.has(key.value.toLowerCase()) || isComputed(key)) continue;
    report.errors.add(key, `"exclude" names ${quoteRaw(key.value)}, which is not an axis of the matrix.`);
  }
}

function checkExpansion(matrix: Node, report: Report): void {
  try {
    expandMatrix(toJson(matrix), report.budget);
  } catch (error) {
    if (!(error instanceof InvalidMatrix)) throw error;
    report.errors.add(child(matrix, error.key ?? '') ?? matrix, error.message);
  }
}

export function toJson(node: Node): Json {
  if (node.kind === 'scalar') return node.value;
  if (node.kind === 'list') return node.items.map(toJson);
  return Object.fromEntries(node.entries.map(({ key, value }) => [key.value, toJson(value)]));
}

function isEmpty(node: Node): boolean {
  return node.kind !== 'scalar' && itemsOf(node).length + entriesOf(node).length === 0;
}

export function isComputed(node: Node): boolean {
  return textOf(node).includes('${{');
}
