import { isNegated, patternError } from '../filters.ts';
import { MAX_FILTER_PATTERNS } from '../limits.ts';
import { quoteRaw, type Report } from '../problems.ts';
import { child, entriesOf, entryOf, oneOrMany, textOf, type Entry, type Node } from '../tree.ts';
import { DEFAULT_TYPES, TRIGGERS } from '../triggers.ts';
import { checkDispatchInputs } from './inputs.ts';

const FILTERS = ['branches', 'tags', 'paths'];
const withIgnoreKeys = (...filters: string[]): string[] => filters.flatMap((name) => [name, `${name}-ignore`]);

/** The keys that each trigger accepts. The schema does not check them. */
const KEYS: Record<string, string[]> = {
  push: withIgnoreKeys(...FILTERS),
  pull_request: ['types', ...withIgnoreKeys('branches', 'paths')],
  workflow_run: ['types', 'workflows', ...withIgnoreKeys('branches')],
  repository_dispatch: ['types'],
  workflow_dispatch: ['inputs'],
};

/** Checks the events under `on`, and their filters. */
export function checkEvents(root: Node, report: Report): void {
  const on = child(root, 'on');
  if (on?.kind === 'mapping') for (const { key, value } of on.entries) checkEvent(key, value, report);
  else for (const node of oneOrMany(on)) checkEvent(node, undefined, report);
}

function checkEvent(node: Node, settings: Node | undefined, report: Report): void {
  const name = textOf(node);
  if (!name)
    return report.errors.add(node, 'The name of an event belongs here. To give it settings, make "on" a mapping.');
  if (!TRIGGERS.includes(name)) {
    return report.warnings.add(
      node,
      `The event ${quoteRaw(name)} starts nothing. Belfry raises ${TRIGGERS.join(', ')}.`,
    );
  }
  if (name === 'schedule' && oneOrMany(settings).length === 0) {
    report.warnings.add(node, '"schedule" has no "cron" entries, so it starts nothing.');
  }
  const keys = KEYS[name];
  if (!keys) return;
  if (settings && settings.kind !== 'mapping' && oneOrMany(settings).length > 0) {
    return report.errors.add(settings, `${quoteRaw(name)} takes keys, such as "${keys[0]}", or nothing.`);
  }

  for (const entry of entriesOf(settings)) {
    const key = entry.key.value;
    if (!keys.includes(key)) {
      report.warnings.add(
        entry.key,
        `${quoteRaw(key)} has no effect on ${quoteRaw(name)}, which takes ${keys.join(', ')}.`,
      );
    } else if (key === 'inputs') checkDispatchInputs(entry.value, report);
    else checkList(name, entry, report);
  }
  for (const filter of FILTERS) {
    const ignoreEntry = entryOf(settings, `${filter}-ignore`);
    if (ignoreEntry && keys.includes(filter) && child(settings, filter)) {
      const advice = `Keep "${filter}", and start the patterns to leave out with "!".`;
      report.errors.add(ignoreEntry.key, `An event cannot have both "${filter}" and "${filter}-ignore". ${advice}`);
    }
  }
  if (name === 'workflow_run' && oneOrMany(child(settings, 'workflows')).length === 0) {
    report.errors.add(node, '"workflow_run" needs "workflows", with the names of the workflows to follow.');
  }
}

function checkList(event: string, { key, value }: Entry, report: Report): void {
  const name = quoteRaw(key.value);
  const items = oneOrMany(value);
  const isFilter = withIgnoreKeys(...FILTERS).includes(key.value);
  const excess = items[MAX_FILTER_PATTERNS];
  if (excess)
    return report.errors.add(excess, `${name} may have ${MAX_FILTER_PATTERNS} values, and has ${items.length}.`);
  if (isFilter && items.length === 0) report.warnings.add(key, `${name} is empty, so it filters nothing.`);

  for (const item of items) {
    const text = textOf(item);
    if (!text) report.errors.add(item, `${name} takes text or a list of texts, none of them empty.`);
    else if (isFilter) checkPattern(key.value, item, report);
    else if (key.value === 'types' && event === 'workflow_run' && !DEFAULT_TYPES[event]?.includes(text)) {
      report.warnings.add(
        item,
        `The type ${quoteRaw(text)} starts nothing. Belfry raises "${event}" only as "completed".`,
      );
    }
  }
  if (isFilter && items.length > 0 && items.every((item) => isNegated(textOf(item)))) {
    report.errors.add(key, `${name} has only patterns that start with "!", so nothing can match. Put "**" first.`);
  }
}

function checkPattern(filter: string, node: Node, report: Report): void {
  const pattern = textOf(node);
  const problem = patternError(pattern);
  if (problem) return report.errors.add(node, problem);
  const isPath = filter.startsWith('paths');
  if (isPath ? /^!?\.?\/|\/$/.test(pattern) : /^!?refs\/(heads|tags)\//.test(pattern)) {
    const advice = isPath
      ? 'a file\'s whole path, with no "/" or "./" in front, as in "docs/**"'
      : 'the short name of a ref, as in "main"';
    report.warnings.add(node, `The pattern ${quoteRaw(pattern)} matches nothing. It is compared with ${advice}.`);
  }
}
