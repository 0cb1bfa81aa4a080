import { quoteRaw, type Report } from '../problems.ts';
import { child, textOf, type Node } from '../tree.ts';

/** Where a number is meant, its spelling does not matter. */
const NUMERIC_KEYS = ['timeout-minutes', 'max-parallel'];

/** Warns of numbers that lose their spelling, as the version `3.10` does. For workflows and matrix files alike. */
export function checkNumbers(node: Node, report: Report): void {
  if (node.kind === 'list') for (const item of node.items) checkNumbers(item, report);
  else if (node.kind === 'mapping') {
    const isNumericInput = textOf(child(node, 'type')) === 'number';
    for (const { key, value } of node.entries) {
      const isMeant = NUMERIC_KEYS.includes(key.value) || (isNumericInput && key.value === 'default');
      if (!isMeant) checkNumbers(value, report);
    }
  } else if (typeof node.value === 'number' && String(node.value) !== node.source) {
    const advice = 'Put quotes around it to keep it as written.';
    report.warnings.add(node, `${quoteRaw(node.source)} is read as the number ${node.value}. ${advice}`);
  }
}
