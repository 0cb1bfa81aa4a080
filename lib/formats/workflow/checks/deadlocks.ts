import { quote, type Report } from '../problems.ts';
import { child, entriesOf, textOf, type Node } from '../tree.ts';

/** Warns of a job that asks for its own workflow's concurrency group. Groups that differ as written wait for the run. */
export function checkDeadlocks(root: Node, report: Report): void {
  const outer = spelling(groupNode(root));
  if (!outer) return;
  for (const { key, value: job } of entriesOf(child(root, 'jobs'))) {
    const group = groupNode(job);
    if (!group || spelling(group) !== outer) continue;
    report.warnings.add(
      group,
      `The job ${quote(key.value)} has the same concurrency group as its workflow. That is a deadlock, which fails ` +
        'the run. Remove one of the two, or give them different names.',
    );
  }
}

function groupNode(owner: Node): Node | undefined {
  const concurrency = child(owner, 'concurrency');
  return child(concurrency, 'group') ?? concurrency;
}

/** Groups ignore letter case, and expressions ignore the spaces inside their braces. */
function spelling(group: Node | undefined): string {
  const parts = textOf(group).trim().toLowerCase().split('${{');
  const trimExpression = (part: string): string => part.replace(/^[^}]*/, (expression) => expression.trim());
  return parts.map((part, index) => (index > 0 ? trimExpression(part) : part)).join('${{');
}
