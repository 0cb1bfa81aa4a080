import { quoteRaw, type Report } from '../problems.ts';
import { expressionsIn, expressionsInCondition, pathsIn } from '../references.ts';
import { child, entriesOf, itemsOf, scalarsUnder, textOf, type Node } from '../tree.ts';

/** An expression that has a fallback, or asks which event it is, was written with the missing input in mind. */
const ALLOWS_FOR_NO_INPUT = /\|\||event_name/i;
/** An expression treats these defaults the same as a missing input, so losing them does no harm. */
const LIKE_MISSING = ['', 'false', '0'];

/**
 * Warns of input defaults that a scheduled run would miss. As on GitHub, a run of `on.schedule` has no inputs, so it
 * does not get the defaults of `workflow_dispatch` either.
 */
export function checkScheduledInputs(root: Node, report: Report): void {
  const on = child(root, 'on');
  const inputs = entriesOf(child(child(on, 'workflow_dispatch'), 'inputs'));
  if (!child(on, 'schedule') || inputs.length === 0) return;
  const read = inputsRead(root);
  for (const { key, value: input } of inputs) {
    const fallback = child(input, 'default');
    if (!fallback || LIKE_MISSING.includes(textOf(fallback)) || !read.has(key.value.toLowerCase())) continue;
    report.warnings.add(
      fallback,
      `A scheduled run does not get this default: the input ${quoteRaw(key.value)} is empty there. ` +
        `Where it is read, allow for github.event_name == 'schedule', or add a fallback with "||".`,
    );
  }
}

/** Returns the names, in lower case, of the inputs that are read without allowing for their absence. */
function inputsRead(root: Node): Set<string> {
  const jobs = entriesOf(child(root, 'jobs')).map(({ value }) => value);
  const steps = jobs.flatMap((job) => itemsOf(child(job, 'steps')));
  const conditions = new Set([...jobs, ...steps].map((owner) => child(owner, 'if')));
  const paths = scalarsUnder(root)
    .flatMap((node) => (conditions.has(node) ? expressionsInCondition(textOf(node)) : expressionsIn(textOf(node))))
    .filter((expression) => /inputs/i.test(expression) && !ALLOWS_FOR_NO_INPUT.test(expression))
    .flatMap((expression) => pathsIn(expression));
  return new Set(
    paths.flatMap((path) => /^(?:(?:github|gitea)\.event\.)?inputs\.([^.]+)/.exec(path.join('.'))?.[1] ?? []),
  );
}
