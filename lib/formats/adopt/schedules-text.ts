/** Edits the text of the schedules file, where a comment for each adopted workflow holds what an undo needs. */
import { isMap, isScalar } from 'yaml';
import { z } from 'zod';
import { InvalidInput } from '../../base/errors.ts';
import { unicodeEscape } from '../../base/text.ts';
import { SCHEDULES_FILE } from '../schedules-file/parse.ts';
import { describeReversal, reversalShape, reverse } from './reversal.ts';
import { asRecord, lineEndOf, lineNumber, parseYaml, toData } from './source.ts';
import { addKey, endOf, findKey, removeKey, removeLines, splice, startOf, type Fields } from './yaml-edits.ts';

/** What a new file starts as. An undo that leaves just this deletes the file. */
export const NEW_FILE = '# Belfry starts these workflows on the git host.\nschedules:\n';

const RECORD_PREFIX = '# For belfry adopt --undo: ';
const RECORD = new RegExp(`^${RECORD_PREFIX}(.*)`, 'gm');

const recordShape = z.object({
  workflow: z.string(),
  schedules: z.array(z.string()),
  edits: z.array(reversalShape),
  /** How the schedules file itself was changed to take its first schedule. */
  opening: reversalShape.optional(),
});
export type UndoRecord = z.infer<typeof recordShape>;

export interface NewSchedule {
  /** As it is to be written, with any quotes. */
  key: string;
  fields: Fields;
  comments: string[];
}

export function schedulesIn(text: string): Record<string, unknown> {
  return asRecord(toData(parseYaml(text)).schedules);
}

export function recordsIn(text: string): UndoRecord[] {
  return [...text.matchAll(RECORD)].map((match) => readRecord(text, match));
}

export function addSchedules(text: string, schedules: readonly NewSchedule[], record: UndoRecord): string {
  const opened = openForSchedules(text);
  const added = schedules.reduce((result, it) => addKey(result, ['schedules'], it.key, it.fields, it.comments), opened);
  const whole = { ...record, ...(opened !== text && { opening: describeReversal(text, opened) }) };
  // Some readers of YAML end a line, and with it the comment, at these characters.
  return appendLine(added, RECORD_PREFIX + JSON.stringify(whole).replace(/[\u0085\u2028\u2029]/g, unicodeEscape));
}

export function removeSchedules(text: string, { workflow, opening }: UndoRecord, names: readonly string[]): string {
  const match = [...text.matchAll(RECORD)].find((it) => readRecord(text, it).workflow === workflow);
  const unrecorded = match ? removeLines(text, match.index, match.index) : text;
  const removed = names.reduce((result, name) => removeKey(result, ['schedules', name]), unrecorded);
  const isEmpty = Object.keys(schedulesIn(removed)).length === 0;
  return opening && isEmpty ? (reverse(removed, [opening]) ?? removed) : removed;
}

function readRecord(text: string, { 1: json = '', index }: RegExpExecArray): UndoRecord {
  try {
    return recordShape.parse(JSON.parse(json));
  } catch (cause) {
    const place = `line ${lineNumber(text, index)} of ${SCHEDULES_FILE}`;
    throw new InvalidInput(`The comment on ${place} is damaged. Restore it from git, or delete it.`, { cause });
  }
}

/** Gives a file without schedules a bare `schedules:`, under which they can be written in block style. */
function openForSchedules(text: string): string {
  if (!('schedules' in toData(parseYaml(text)))) return appendLine(text, 'schedules:');
  const { map, pair } = findKey(text, ['schedules']);
  const { value } = pair;
  const isSpeltEmpty = isMap(value)
    ? value.items.length === 0
    : isScalar(value) && value.value === null && value.source;
  if (map.flow || !isSpeltEmpty) return text;
  return splice(text, text.slice(0, startOf(value)).trimEnd().length, endOf(text, value), '');
}

/** The file goes on ending with a line end, or without one. */
function appendLine(text: string, line: string): string {
  const ending = /(?:\r\n?|\n)$/.exec(text)?.[0];
  if (text === '') return `${line}\n`;
  return ending ? text + line + ending : text + lineEndOf(text) + line;
}
