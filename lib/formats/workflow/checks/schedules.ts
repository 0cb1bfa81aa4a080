import { InvalidInput } from '../../../base/errors.ts';
import { NeverFires, parseCron } from '../../cron/cron.ts';
import { findZone } from '../../cron/zone.ts';
import { MAX_SCHEDULES } from '../limits.ts';
import type { DeclaredSchedule } from '../model.ts';
import type { Report } from '../problems.ts';
import { child, entriesOf, itemsOf, textOf, type Entry, type Node } from '../tree.ts';

/** The entries under `on.schedule` that can fire, each once. The report says why any other is left out. */
export function readSchedules(root: Node | undefined, report: Report): DeclaredSchedule[] {
  const items = itemsOf(child(child(root, 'on'), 'schedule'));
  const excess = items[MAX_SCHEDULES];
  if (excess)
    report.errors.add(excess, `A workflow may have ${MAX_SCHEDULES} schedules, and this has ${items.length}.`);

  const schedules = new Map<string, DeclaredSchedule>();
  for (const item of items.slice(0, MAX_SCHEDULES)) {
    const node = child(item, 'cron');
    const zone = child(item, 'timezone');
    // The schema reports a malformed item. It is left out because, with a misspelt `timezone` key, it would fire at the
    // wrong time.
    if (!node || !entriesOf(item).every(isWellFormed)) continue;

    const timezone = textOf(zone).trim();
    if (zone && timezone && !readOrReport(zone, report, () => findZone(timezone))) continue;
    const entry = textOf(node).trim();
    const cron = readOrReport(node, report, () => parseCron(entry, { timezone }));
    if (!cron) continue;
    for (const warning of cron.warnings) report.warnings.add(node, warning);

    const key = `${cron.timezone} ${cron.entry}`;
    const first = schedules.get(key);
    if (first) report.warnings.add(node, `This repeats the entry on line ${first.line}. Together they fire once.`);
    else schedules.set(key, { entry, timezone: cron.timezone, line: node.line, column: node.column });
  }
  return [...schedules.values()];
}

function isWellFormed({ key, value }: Entry): boolean {
  return ['cron', 'timezone'].includes(key.value) && textOf(value) !== '';
}

function readOrReport<T>(node: Node, report: Report, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    // An impossible date is a common way to switch a schedule off, so it is only a warning.
    const list = error instanceof NeverFires ? report.warnings : report.errors;
    list.add(node, error.message);
    return undefined;
  }
}
