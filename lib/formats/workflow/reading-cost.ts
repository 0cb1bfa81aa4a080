import type { Budget } from './budget.ts';
import { countExpressions, type Node } from './tree.ts';

const NODE_STEPS = 150;
const EXPRESSION_STEPS = 300;
/** The charge for each character of a value that may hold expressions. */
const SYNTAX_STEPS = 6;

/** Charges for reading and checking a file's tree. What an alias repeats is checked again, so it is charged again. */
export function chargeReading(node: Node, budget: Budget, place?: string, { isCondition = false } = {}): void {
  budget.spend(NODE_STEPS, place);
  if (node.kind === 'list') {
    for (const item of node.items) chargeReading(item, budget, place);
  } else if (node.kind === 'mapping') {
    for (const { key, value } of node.entries) {
      chargeReading(key, budget, place);
      chargeReading(value, budget, place, { isCondition: key.value === 'if' });
    }
  } else if (typeof node.value === 'string') {
    const expressions = countExpressions(node.value) || Number(isCondition);
    budget.spend(expressions * EXPRESSION_STEPS + node.value.length * (expressions > 0 ? SYNTAX_STEPS : 1), place);
  }
}
