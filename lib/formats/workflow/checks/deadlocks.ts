import { quoteRaw, type Report } from '../problems.ts';
import { child, entriesOf, textOf, type Node } from '../tree.ts';

/**
 * Warns of a job that uses its own workflow's concurrency group. Groups that are written differently but evaluate to
 * the same name are detected only during the run.
 */
export function checkDeadlocks(root: Node, report: Report): void {
  const outer = normalizeGroup(groupNode(root));
  if (!outer) return;
  for (const { key, value: job } of entriesOf(child(root, 'jobs'))) {
    const group = groupNode(job);
    if (!group || normalizeGroup(group) !== outer) continue;
    report.warnings.add(
      group,
      `The job ${quoteRaw(key.value)} has the same concurrency group as its workflow. That is a deadlock, which fails ` +
        'the run. Remove one of the two, or give them different names.',
    );
  }
}

function groupNode(owner: Node): Node | undefined {
  const concurrency = child(owner, 'concurrency');
  return child(concurrency, 'group') ?? concurrency;
}

/**
 * Normalises a group for comparison. Groups ignore letter case, and expressions ignore the spaces inside their braces.
 */
function normalizeGroup(group: Node | undefined): string {
  const parts = textOf(group).trim().toLowerCase().split('${{');
  const trimExpression = (part: string): string => part.replace(/^[^}]*/, (expression) => expression.trim());
  return parts.map((part, index) => (index > 0 ? trimExpression(part) : part)).join('${{');
}
