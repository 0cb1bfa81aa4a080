import { quoteRaw, type Report } from '../problems.ts';
import { child, entriesOf, entryOf, itemsOf, textOf, type Node } from '../tree.ts';

export const NEEDS_CONTAINERS =
  "needs a runner with containers, such as act_runner. Belfry's own runner fails the job.";
export const NO_ID_TOKEN = '"id-token: write" has no effect: Belfry gives a job no OIDC token.';

/** Keys that GitHub acts on and Belfry does not, each with what that means for the job. */
const WARNINGS = {
  environment:
    'has no effect: the job waits for no approval, and gets no secrets or variables from it. ' +
    'Add those to the repo in Belfry, or forward the workflow.',
  snapshot: 'has no effect: Belfry makes no runner images.',
  'cancel-timeout-minutes': 'has no effect: the runner decides how long a cancelled job may take to stop.',
  container: NEEDS_CONTAINERS,
  services: NEEDS_CONTAINERS,
  group: 'names no runner group here. It is ignored beside "labels", and is taken for a label without them.',
};
const JOB_KEYS = ['environment', 'snapshot', 'cancel-timeout-minutes', 'container', 'services'] as const;

/** Warns of keys that Belfry ignores, or that its own runner does not support. */
export function checkIgnored(root: Node, report: Report): void {
  const warnIfPresent = (owner: Node | undefined, name: keyof typeof WARNINGS): void => {
    const entry = entryOf(owner, name);
    if (entry) report.warnings.add(entry.key, `"${name}" ${WARNINGS[name]}`);
  };

  checkIdToken(root, report);
  for (const { value: job } of entriesOf(child(root, 'jobs'))) {
    checkIdToken(job, report);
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

/** The other scopes narrow the job's host token, as they do on GitHub. */
function checkIdToken(owner: Node, report: Report): void {
  const entry = entryOf(child(owner, 'permissions'), 'id-token');
  if (entry && textOf(entry.value) === 'write') report.warnings.add(entry.key, NO_ID_TOKEN);
}
