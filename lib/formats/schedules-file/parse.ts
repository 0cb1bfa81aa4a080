/** Reads `.belfry/schedules.yml`. Does no I/O. */
import { InvalidInput } from '../../base/errors.ts';
import { parseCron } from '../cron/cron.ts';
import { findZone } from '../cron/zone.ts';
import { NAME_PATTERN } from '../fields.ts';
import { checkDates, TIME_IN_EVERY, toChanges, type ScheduleFields } from '../schedule-fields.ts';
import { checkSpacing } from '../times/min-interval.ts';
import { parseRecurrence } from '../times/recurrence.ts';
import type { Position, Problem } from '../workflow/model.ts';
import { quoteRaw, Report } from '../workflow/problems.ts';
import { child, entriesOf, entryOf, isNull, itemsOf, textOf, type Entry, type Node } from '../workflow/tree.ts';
import { readYamlFile } from '../workflow/yaml-file.ts';
import { ENTRY_FIELDS, ENTRY_OR_LIST, fileScheduleSchema, LIST_FIELDS, MAX_FILE_SCHEDULES } from './format.ts';

export { MAX_FILE_SCHEDULES, SCHEDULES_FILE } from './format.ts';

/** A schedule of the file, at the position of its name. */
export interface FileSchedule extends Position {
  name: string;
  /** Only those that the file sets. */
  fields: Omit<Partial<ScheduleFields>, 'name'> & { entry: string };
}

export interface SchedulesFile {
  /** Those that have no error. */
  schedules: FileSchedule[];
  errors: Problem[];
  warnings: Problem[];
}

const FIELD_NAMES = Object.keys(fileScheduleSchema.shape);

/** Never throws for bad input. The file's problems are listed in the result, in the order in which they appear. */
export function parseSchedulesFile(bytes: Uint8Array, { minInterval = 0 } = {}): SchedulesFile {
  const report = new Report();
  const root = readYamlFile(bytes, report);
  const entries = root ? listSchedules(root, report) : [];
  const schedules = entries.flatMap((entry) => readSchedule(entry, minInterval, report) ?? []);
  return { schedules, errors: report.errors.list(), warnings: report.warnings.list() };
}

function listSchedules(root: Node, report: Report): Entry[] {
  for (const { key } of readMapping(root, 'The file must be a mapping with the key "schedules".', report)) {
    if (key.value === 'schedules') continue;
    report.errors.add(key, `Unknown key ${quoteRaw(key.value)}. The file has one key, "schedules".`);
  }
  const node = child(root, 'schedules');
  const entries = node
    ? readMapping(node, '"schedules" must map each name to its fields, with no dashes.', report)
    : [];
  const excess = entries[MAX_FILE_SCHEDULES];
  if (excess) {
    report.errors.add(excess.key, `The file may have ${MAX_FILE_SCHEDULES} schedules, and has ${entries.length}.`);
  }
  return entries.slice(0, MAX_FILE_SCHEDULES);
}

/** Returns a mapping's entries, and reports a repeated key. An empty value counts as an empty mapping. */
function readMapping(node: Node, ifNoMapping: string, report: Report): Entry[] {
  if (node.kind !== 'mapping' && !isNull(node)) report.errors.add(node, ifNoMapping);
  const entries = new Map<string, Entry>();
  for (const entry of entriesOf(node)) {
    const { key } = entry;
    const first = entries.get(key.value);
    if (first) report.errors.add(key, `${quoteRaw(key.value)} is already on line ${first.key.line}.`);
    else entries.set(key.value, entry);
  }
  return [...entries.values()];
}

function readSchedule({ key, value: node }: Entry, minInterval: number, report: Report): FileSchedule | undefined {
  const { value: name, line, column } = key;
  const errorsBefore = report.errors.size;
  if (!NAME_PATTERN.test(name)) {
    report.errors.add(
      key,
      `The name ${quoteRaw(name)} must have 1 to 100 letters, digits and . _ -, and not dots alone.`,
    );
  }
  const fields = readFields(key, node, report);
  if (!fields) return undefined;
  checkTimes(node, fields, minInterval, report);
  checkPause(node, fields, report);
  checkInputs(child(node, 'inputs'), report);
  return report.errors.size === errorsBefore ? { name, line, column, fields } : undefined;
}

function readFields(name: Entry['key'], node: Node, report: Report): FileSchedule['fields'] | undefined {
  const notMapping = 'A schedule must be a mapping of fields, such as "entry" and "workflow".';
  const entries = readMapping(node, notMapping, report).filter((entry) => isKnown(entry, report));
  const clashes = [ENTRY_FIELDS, ['branch', 'branches'], ['branches', 'pipeline_schedule']].filter((fields) =>
    hasSeveral(node, fields, report),
  );
  const given = new Map(
    entries.filter(({ key, value }) => !isBlank(key.value, value)).map((each) => [apiName(each), each]),
  );
  const parsed = fileScheduleSchema.safeParse(
    Object.fromEntries([...given].map(([field, { value }]) => [field, toFieldValue(field, value)])),
  );
  for (const { path, message } of parsed.error?.issues ?? []) {
    const [field, ...steps] = path;
    const { key, value } = given.get(String(field)) ?? { key: name, value: node };
    report.errors.add(steps.reduce(descend, value), `${[key.value, ...steps].join('.')}: ${message}`);
  }
  if (!parsed.success || clashes.length > 0) return undefined;

  const { entry, ...others } = toChanges(parsed.data);
  if (entry === undefined) {
    // A key that was refused above is probably what stands in the entry's place.
    const isExplained = entries.length < entriesOf(node).length || (node.kind !== 'mapping' && !isNull(node));
    const advice = `needs an "entry", such as '30 2 * * *', or else "every" or "at".`;
    if (!isExplained) report.errors.add(name, `${quoteRaw(name.value)} ${advice}`);
    return undefined;
  }
  const set = Object.entries<unknown>(others).filter(([, value]) => value !== undefined && value !== '');
  return { ...Object.fromEntries(set), entry };
}

function isKnown({ key }: Entry, report: Report): boolean {
  const field = key.value;
  if (FIELD_NAMES.includes(field)) return true;
  if (field === 'name') report.errors.add(key, `"name" is not supported. A schedule's key is its name.`);
  else report.errors.add(key, `Unknown field ${quoteRaw(field)}. A schedule may have: ${FIELD_NAMES.join(', ')}.`);
  return false;
}

/** Reports it if a schedule has more than one of these fields. */
function hasSeveral(node: Node, fields: readonly string[], report: Report): boolean {
  const [first, second] = fields
    .flatMap((field) => entryOf(node, field) ?? [])
    .filter(({ key, value }) => !isBlank(key.value, value));
  if (!first || !second) return false;
  const hint = first.key.value === 'every' && second.key.value === 'at' ? `; ${TIME_IN_EVERY}` : '';
  report.errors.add(second.key, `Give either "${first.key.value}" or "${second.key.value}"${hint}.`);
  return true;
}

/** A blank field counts as left out. So does an empty list, except that for `alerts` it means no destination. */
function isBlank(field: string, value: Node): boolean {
  if (value.kind === 'scalar') return textOf(value).trim() === '';
  return value.kind === 'list' && value.items.length === 0 && field !== 'alerts' && LIST_FIELDS.includes(field);
}

function apiName({ key, value }: Entry): string {
  if (!ENTRY_OR_LIST.includes(key.value)) return key.value;
  return value.kind === 'list' ? 'entries' : 'entry';
}

function toFieldValue(field: string, node: Node): unknown {
  return LIST_FIELDS.includes(field) && node.kind === 'scalar' ? [node.value] : toValue(node);
}

/** Follows one step of a problem's path, or stays if the file has no such place. */
function descend(node: Node, step: PropertyKey): Node {
  return (node.kind === 'list' ? node.items[Number(step)] : child(node, String(step))) ?? node;
}

function toObject(entries: Entry[]): Record<string, unknown> {
  return Object.fromEntries(entries.map(({ key, value }) => [key.value, toValue(value)]));
}

function toValue(node: Node): unknown {
  if (node.kind === 'scalar') return node.value;
  return node.kind === 'list' ? node.items.map(toValue) : toObject(node.entries);
}

function checkTimes(node: Node, fields: FileSchedule['fields'], minInterval: number, report: Report): void {
  const { timezone, startsAt, endsAt, firstDay, lastDay } = fields;
  const passes = (at: Node | undefined, check: () => unknown): boolean => {
    try {
      check();
      return true;
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      report.errors.add(at ?? node, error.message);
      return false;
    }
  };
  passes(child(node, 'ends_at'), () => checkDates({ startsAt, endsAt }));
  passes(child(node, 'last_day'), () => checkDates({ firstDay, lastDay }));
  if (timezone && !passes(child(node, 'timezone'), () => findZone(timezone))) return;

  const given = entriesOf(node).find(
    ({ key, value }) => ENTRY_FIELDS.some((it) => it === key.value) && !isBlank(key.value, value),
  );
  const timesNode = given?.value ?? node;
  // The problems of an entry in a list are reported on its own line.
  const items = itemsOf(timesNode);
  const readable = items.filter((item) =>
    passes(item, () => {
      for (const warning of parseCron(textOf(item), { timezone }).warnings) report.warnings.add(item, warning);
    }),
  );
  if (readable.length < items.length) return;
  passes(timesNode, () => {
    const recurrence = parseRecurrence(fields);
    if (items.length === 0) for (const warning of recurrence.warnings) report.warnings.add(timesNode, warning);
    checkSpacing(recurrence, minInterval);
  });
}

function checkPause(node: Node, { active, pauseNote, pausedUntil }: FileSchedule['fields'], report: Report): void {
  if (!pauseNote || active === false || pausedUntil !== undefined) return;
  report.warnings.add(child(node, 'pause_note') ?? node, '"pause_note" has no effect without "active: false".');
}

function checkInputs(inputs: Node | undefined, report: Report): void {
  if (inputs?.kind !== 'mapping') return;
  for (const { value } of readMapping(inputs, '', report)) {
    if (value.kind !== 'scalar' || typeof value.value !== 'number' || String(value.value) === value.source) continue;
    report.warnings.add(value, `YAML reads ${value.source} as the number ${value.value}. Quote it to keep it as text.`);
  }
}
