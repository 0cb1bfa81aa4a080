import { MAX_JOBS } from '../limits.ts';
import { quoteRaw, type Report } from '../problems.ts';
import { child, entriesOf, oneOrMany, textOf, type Entry, type Node } from '../tree.ts';

/** Every job that is needed must exist, and none may wait for itself. */
export function checkNeeds(root: Node, report: Report): void {
  const entries = entriesOf(child(root, 'jobs'));
  // `checkRules` has already refused such a file, and an unbounded chain of needs could overflow the stack here.
  if (entries.length > MAX_JOBS) return;
  const jobs = new Map(entries.map((job) => [job.key.value.toLowerCase(), job]));
  const visited = new Set<Entry>();

  const visit = (job: Entry, dependants: Entry[]): void => {
    if (visited.has(job)) return;
    visited.add(job);
    const path = [...dependants, job];
    for (const node of oneOrMany(child(job.value, 'needs'))) {
      const id = textOf(node);
      if (!id || id.includes('${{') || report.errors.full) continue;
      const needed = jobs.get(id.toLowerCase());
      if (!needed) {
        const hint = id.includes(',') ? ' Write several as a list, in square brackets.' : '';
        report.errors.add(
          node,
          `The job ${quoteRaw(job.key.value)} needs ${quoteRaw(id)}, which is not a job here.${hint}`,
        );
      } else if (path.includes(needed)) {
        const cycle = [...path.slice(path.indexOf(needed)), needed].map(({ key }) => key.value);
        report.errors.add(node, `"needs" forms a cycle, so none of these can start: ${cycle.join(' -> ')}.`);
      } else {
        visit(needed, path);
      }
    }
  };
  for (const job of entries) visit(job, []);
}
