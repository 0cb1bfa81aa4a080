import {
  MAX_JOB_ID_LENGTH,
  MAX_JOBS,
  MAX_LABEL_LENGTH,
  MAX_LABELS,
  MAX_STEPS,
  MAX_TIMEOUT_MINUTES,
  MAX_USES_LENGTH,
} from './limits.ts';
import { quoteRaw, type Report } from './problems.ts';
import { child, entriesOf, itemsOf, textOf, type Entry, type Node } from './tree.ts';

const ID = /^[A-Za-z_][\w-]*$/;
const ID_RULE = 'must start with a letter or "_" and have only letters, digits, "-" and "_".';

const CALLED_WORKFLOW = {
  form: /^(?:[.$]\/[^@]+\.ya?ml|(?![.$]\/)[\w.-]+\/[\w.-]+\/[^@]+\.ya?ml@\S+)$/i,
  advice: 'Write "./path/file.yml", "$/path/file.yml" or "org/repo/path/file.yml@ref".',
};
const ACTION = {
  form: /^(?:\.[/\\].*|\$\/.*|docker:\/\/\S+|https?:\/\/[^\s@]+@\S+|[\w.-]+\/[^@]+@\S+)$/i,
  advice: 'Write "owner/repo@ref", "https://host/owner/repo@ref", "./path", "$/path" or "docker://image".',
};

/** Checks what the schema cannot express: counts, lengths and ranges. The schema check reports wrong types. */
export function checkRules(root: Node, report: Report): void {
  const jobs = child(root, 'jobs');
  const entries = entriesOf(jobs);
  if (jobs?.kind === 'mapping' && entries.length === 0) report.errors.add(jobs, 'A workflow needs at least one job.');
  const excess = entries[MAX_JOBS];
  if (excess) report.errors.add(excess.key, `A workflow may have ${MAX_JOBS} jobs, and this has ${entries.length}.`);
  checkEnv(root, report);
  checkConcurrency(root, report);
  for (const job of entries) checkJob(job, report);
}

function checkJob({ key, value: job }: Entry, report: Report): void {
  const id = quoteRaw(key.value);
  if (!ID.test(key.value)) {
    report.errors.add(key, `The job id ${id} ${ID_RULE}`);
  }
  if (key.value.length > MAX_JOB_ID_LENGTH) {
    report.errors.add(key, `The job id ${id} is longer than ${MAX_JOB_ID_LENGTH} characters.`);
  }

  const runsOn = child(job, 'runs-on');
  const steps = child(job, 'steps');
  const items = itemsOf(steps);
  const lacksSteps = steps ? steps.kind === 'list' && items.length === 0 : runsOn !== undefined;
  if (lacksSteps) {
    report.errors.add(steps ?? key, `The job ${id} needs at least one step under "steps".`);
  }
  const excess = items[MAX_STEPS];
  if (excess) report.errors.add(excess, `A job may have ${MAX_STEPS} steps, and ${id} has ${items.length}.`);

  if (runsOn) checkLabels(child(runsOn, 'labels') ?? runsOn, report);
  checkConcurrency(job, report);
  checkStepIds(items, report);
  checkUses(job, CALLED_WORKFLOW, report);
  for (const step of items) checkUses(step, ACTION, report);
  for (const owner of [job, ...items]) {
    checkEnv(owner, report);
    checkTimeout(owner, report);
  }
}

function checkLabels(node: Node, report: Report): void {
  const labels = node.kind === 'list' ? node.items : [node];
  if (labels.length === 0 || labels.length > MAX_LABELS || (node.kind === 'mapping' && node.entries.length === 0)) {
    report.errors.add(node, `"runs-on" needs between 1 and ${MAX_LABELS} labels.`);
  }
  for (const label of labels) {
    if (label.kind !== 'scalar' || typeof label.value !== 'string' || label.value.includes('${{')) continue;
    if (label.value.length > MAX_LABEL_LENGTH) {
      report.errors.add(label, `The label ${quoteRaw(label.value)} is longer than ${MAX_LABEL_LENGTH} characters.`);
    } else if (/^\s+$/.test(label.value)) {
      report.errors.add(label, 'A label cannot be blank.');
    }
  }
}

function checkTimeout(owner: Node, report: Report): void {
  const node = child(owner, 'timeout-minutes');
  if (node?.kind !== 'scalar' || typeof node.value !== 'number') return;
  if (node.value <= 0) report.errors.add(node, '"timeout-minutes" must be above 0.');
  if (node.value > MAX_TIMEOUT_MINUTES) {
    report.warnings.add(
      node,
      `"timeout-minutes" is capped at ${MAX_TIMEOUT_MINUTES}, the five days that a job may run.`,
    );
  }
}

/** Refuses variable names that an operating system would split in two, or that would keep the step from starting. */
function checkEnv(owner: Node, report: Report): void {
  for (const { key } of entriesOf(child(owner, 'env'))) {
    if (/[=\p{Cc}]/u.test(key.value) && !key.value.includes('${{')) {
      report.errors.add(key, `The variable name ${quoteRaw(key.value)} cannot contain "=" or a control character.`);
    }
  }
}

function checkConcurrency(owner: Node, report: Report): void {
  const concurrency = child(owner, 'concurrency');
  const queue = child(concurrency, 'queue');
  if (queue && textOf(queue) === 'max' && textOf(child(concurrency, 'cancel-in-progress')) === 'true') {
    report.errors.add(queue, '"queue: max" cannot go with "cancel-in-progress: true". Remove one of them.');
  }
}

function checkStepIds(steps: Node[], report: Report): void {
  const seen = new Set<string>();
  for (const step of steps) {
    const node = child(step, 'id');
    const id = textOf(node);
    if (!node || !id) continue;
    if (!ID.test(id)) report.errors.add(node, `The step id ${quoteRaw(id)} ${ID_RULE}`);
    if (seen.has(id.toLowerCase())) report.errors.add(node, `An earlier step of this job has the id ${quoteRaw(id)}.`);
    seen.add(id.toLowerCase());
  }
}

function checkUses(owner: Node, { form, advice }: typeof ACTION, report: Report): void {
  const node = child(owner, 'uses');
  const uses = textOf(node).trim();
  if (!node || !uses || uses.includes('${{')) return;
  if (uses.length > MAX_USES_LENGTH) report.errors.add(node, `"uses" is longer than ${MAX_USES_LENGTH} characters.`);
  else if (!form.test(uses)) report.errors.add(node, `"uses" cannot be ${quoteRaw(uses)}. ${advice}`);
}
