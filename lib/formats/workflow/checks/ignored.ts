import { quoteRaw, type Report } from '../problems.ts';
import { child, entriesOf, entryOf, itemsOf, textOf, type Node } from '../tree.ts';

const NEEDS_CONTAINERS = "needs a runner with containers, such as act_runner. Belfry's own runner fails the job.";

/** Keys that GitHub acts on and Belfry does not, each with what that means for the job. */
const WARNINGS = {
  permissions: "has no effect: it does not change what a job's token may do.",
  environment: 'has no effect: the job waits for no approval, and gets no secrets or variables from it.',
  snapshot: 'has no effect: Belfry makes no runner images.',
  'cancel-timeout-minutes': 'has no effect: the runner decides how long a cancelled job may take to stop.',
  container: NEEDS_CONTAINERS,
  services: NEEDS_CONTAINERS,
  group: 'names no runner group here. It is ignored beside "labels", and is taken for a label without them.',
};
const JOB_KEYS = ['permissions', 'environment', 'snapshot', 'cancel-timeout-minutes', 'container', 'services'] as const;

/** Warns of keys that Belfry ignores, or that its own runner does not support. */
export function checkIgnored(root: Node, report: Report): void {
  const warnIfPresent = (owner: Node | undefined, name: keyof typeof WARNINGS): void => {
    const entry = entryOf(owner, name);
    if (entry) report.warnings.add(entry.key, `"${name}" ${WARNINGS[name]}`);
  };

  warnIfPresent(root, 'permissions');
  for (const { value: job } of entriesOf(child(root, 'jobs'))) {
    for (const name of JOB_KEYS) warnIfPresent(job, name);
    warnIfPresent(child(job, 'runs-on'), 'group');
    for (const step of itemsOf(child(job, 'steps'))) {
      const uses = child(step, 'uses');
      if (uses && textOf(uses).startsWith('docker://')) {
        report.warnings.add(uses, `The action ${quoteRaw(textOf(uses))} ${NEEDS_CONTAINERS}`);
      }
    }
  }
}
