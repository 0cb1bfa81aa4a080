/** Hands adopted workflows back to the host's own cron. */
import { isDeepStrictEqual } from 'node:util';
import { InvalidInput } from '../../base/errors.ts';
import { SCHEDULES_FILE } from '../schedules-file/parse.ts';
import { entryKey, readEntries, zoneOf, type HostEntry } from './entries.ts';
import { LeftAlone, SCHEDULE_INPUT, type Adopted, type Adoption, type RepoFiles } from './model.ts';
import { isWorkflowPath, readYamlFile } from './repo-files.ts';
import { requiredInputs, restoreWorkflow } from './rewrite-workflow.ts';
import { NEW_FILE, recordsIn, removeSchedules, schedulesIn, type UndoRecord } from './schedules-text.ts';
import { asRecord, readSource } from './source.ts';

const WRITTEN_FIELDS = ['entry', 'timezone', 'workflow', 'target', 'inputs'];

export function undoAdoption(files: RepoFiles): Adoption {
  const result: Adoption = { changes: [], adopted: [], left: [] };
  const before = files.get(SCHEDULES_FILE);
  if (!before) return result;
  const { source } = inSchedulesFile(() => readYamlFile(SCHEDULES_FILE, before));

  let { text } = source;
  for (const record of recordsIn(text).toReversed()) {
    try {
      const { adopted, restored } = undoWorkflow(record, files, schedulesIn(text));
      text = removeSchedules(text, record, adopted.schedules);
      result.adopted.unshift(adopted);
      if (restored)
        result.changes.unshift({ path: record.workflow, before: files.get(record.workflow), after: restored });
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      result.left.unshift({ workflow: record.workflow, reason: error.message });
    }
  }
  if (text === source.text) return result;
  const after = text.replace(/\r\n?/g, '\n') === NEW_FILE ? undefined : source.encode(text);
  result.changes.push({ path: SCHEDULES_FILE, before, after });
  return result;
}

function inSchedulesFile<T>(read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw cause instanceof InvalidInput ? new InvalidInput(`${SCHEDULES_FILE}: ${cause.message}`, { cause }) : cause;
  }
}

/** `restored` is undefined if the workflow has its `on.schedule` already, as it does after a switch that was cut short. */
function undoWorkflow(
  { workflow: path, schedules: names, edits }: UndoRecord,
  files: RepoFiles,
  schedules: Record<string, unknown>,
): { adopted: Adopted; restored: Uint8Array | undefined } {
  const bytes = isWorkflowPath(path) ? files.get(path) : undefined;
  if (!bytes) throw new LeftAlone('The file is missing.');
  const source = readSource(bytes);
  const isScheduled = 'schedule' in asRecord(readYamlFile(path, bytes).data.on);
  const text = isScheduled ? source.text : restoreWorkflow(source.text, edits);
  if (text === undefined)
    throw new LeftAlone('The lines that adoption wrote under "on" have changed. Undo it by hand.');
  if (text.toLowerCase().includes(SCHEDULE_INPUT)) {
    throw new LeftAlone(`It uses ${SCHEDULE_INPUT} in a way that cannot be taken back. Undo it by hand.`);
  }

  const restored = readYamlFile(path, source.encode(text));
  const entries = readEntries(asRecord(restored.data.on).schedule);
  const moved = names.map((name) => ({ name, ...readMoved(name, schedules[name], path, requiredInputs(restored)) }));
  if (!isDeepStrictEqual(new Set(moved.map(entryKey)), new Set(entries.map(entryKey)))) {
    throw new LeftAlone(`Its times in ${SCHEDULES_FILE} have changed, and an undo would lose that. Undo it by hand.`);
  }
  const isDispatchable = 'workflow_dispatch' in asRecord(restored.data.on);
  for (const [name, schedule] of Object.entries(schedules).filter(([it]) => !names.includes(it))) {
    const { workflow, target, inputs } = asRecord(schedule);
    if (workflow === path && ((target === 'host' && !isDispatchable) || SCHEDULE_INPUT in asRecord(inputs))) {
      throw new LeftAlone(`The schedule ${name} starts it too, and would fail after an undo. Remove that first.`);
    }
  }
  const times = moved.map((it) => ({ name: it.name, entry: it.cron, timezone: zoneOf(it) }));
  return {
    adopted: { workflow: path, schedules: names, times, notes: [] },
    restored: isScheduled ? undefined : source.encode(text),
  };
}

/** Refuses a schedule that has gained something, such as a pause, that the host's cron would not honour. */
function readMoved(name: string, schedule: unknown, path: string, required: Record<string, string>): HostEntry {
  if (schedule === undefined) throw new LeftAlone(`Its schedule ${name} is no longer in ${SCHEDULES_FILE}.`);
  const fields = asRecord(schedule);
  const { entry, timezone, workflow, target } = fields;
  const inputs = Object.entries(asRecord(fields.inputs)).filter(([input]) => input !== SCHEDULE_INPUT);
  const refuse = (field: string): LeftAlone =>
    new LeftAlone(`The field ${field} of its schedule ${name} has changed, and an undo would lose that.`);
  const added = Object.keys(fields).find((field) => !WRITTEN_FIELDS.includes(field));
  if (added !== undefined) throw refuse(added);
  if (workflow !== path) throw refuse('workflow');
  if (target !== 'host') throw refuse('target');
  if (!isDeepStrictEqual(Object.fromEntries(inputs), required)) throw refuse('inputs');
  if (typeof entry !== 'string') throw refuse('entry');
  return { cron: entry, timezone: typeof timezone === 'string' ? timezone : undefined };
}
