/** Moves each workflow's `on.schedule` to the schedules file. It takes a repo's files, and returns the changes. */
import { posix } from 'node:path';
import { InvalidInput } from '../../base/errors.ts';
import { parseSchedulesFile, SCHEDULES_FILE } from '../schedules-file/parse.ts';
import { MAX_FILE_BYTES } from '../workflow/limits.ts';
import { checkEntry, entryKey, readEntries, zoneOf, type HostEntry } from './entries.ts';
import { LeftAlone, SCHEDULE_INPUT } from './model.ts';
import type { Adopted, AdoptHostType, Adoption, AdoptOptions, RepoFiles } from './model.ts';
import { findHostFolder, isWorkflowPath, readYamlFile, type YamlFile } from './repo-files.ts';
import { dispatchInputsOf, requiredInputs, rewriteWorkflow } from './rewrite-workflow.ts';
import { addSchedules, NEW_FILE, recordsIn, schedulesIn, type NewSchedule } from './schedules-text.ts';
import { asRecord, lineEndOf, readSource, type Source } from './source.ts';
import { checkCalled, checkFollowers } from './surroundings.ts';
import { commentsOfItems, quoted, quotedIfNeeded, type Fields } from './yaml-edits.ts';

export { ADOPT_FOLDERS, isReadByAdopt } from './repo-files.ts';
export { undoAdoption } from './undo.ts';

const MAX_NAME_STEM = 50;
const GENERATED =
  /\bdo not (?:manually )?(?:edit|modify)\b|@generated|\bauto-?generated\b|\b(?:automatically|file (?:is|was)) generated\b|\bgenerated (?:by|from|with|using|file)\b/i;

interface Repo {
  files: RepoFiles;
  hostType: AdoptHostType;
  /** The workflows that the host runs. */
  workflows: YamlFile[];
}

export function adopt(files: RepoFiles, { hostType: givenType, refuse }: AdoptOptions = {}): Adoption {
  const { hostType, folder } = findHostFolder(files, givenType);
  const result: Adoption = { changes: [], adopted: [], left: [] };
  const leave = (workflow: string, error: unknown): void => {
    if (!(error instanceof InvalidInput)) throw error;
    result.left.push({ workflow, reason: error.message });
  };

  const workflows: YamlFile[] = [];
  for (const [path, bytes] of [...files].filter(([it]) => isWorkflowPath(it)).sort(([a], [b]) => (a < b ? -1 : 1))) {
    try {
      const workflow = readYamlFile(path, bytes);
      if (posix.dirname(path) === folder) workflows.push(workflow);
      else if (isScheduled(workflow))
        throw new LeftAlone(`The host runs the workflows in ${folder}. If not, give --type.`);
    } catch (error) {
      if (mentionsSchedule(bytes) || !(error instanceof InvalidInput)) leave(path, error);
    }
  }

  const before = files.get(SCHEDULES_FILE);
  let after = before;
  for (const workflow of workflows.filter(isScheduled)) {
    try {
      const schedules = readSchedulesFile(after, workflow);
      const step = adoptWorkflow(workflow, schedules.text, { files, hostType, workflows });
      const edited = schedules.encode(step.schedulesText);
      checkSchedulesFile(edited, 'would not be valid with its schedules');
      const reason = refuse?.(step.adopted);
      if (reason !== undefined) throw new LeftAlone(reason);
      after = edited;
      result.adopted.push(step.adopted);
      result.changes.push({
        path: workflow.path,
        before: files.get(workflow.path),
        after: workflow.source.encode(step.text),
      });
    } catch (error) {
      leave(workflow.path, error);
    }
  }
  if (after !== before) result.changes.unshift({ path: SCHEDULES_FILE, before, after });
  return result;
}

function isScheduled({ data }: YamlFile): boolean {
  return 'schedule' in asRecord(data.on);
}

/** For a file that cannot be parsed. Without their zero bytes, UTF-16 and UTF-32 spell the word as ASCII does. */
function mentionsSchedule(bytes: Uint8Array): boolean {
  return bytes.length > MAX_FILE_BYTES || Buffer.from(bytes.filter((byte) => byte !== 0)).includes('schedule');
}

/** A new file is UTF-8, and has the line ends of the first workflow that moves into it. */
function readSchedulesFile(bytes: Uint8Array | undefined, workflow: YamlFile): Source {
  if (!bytes) return readSource(Buffer.from(NEW_FILE.replaceAll('\n', lineEndOf(workflow.source.text))));
  checkSchedulesFile(bytes, 'has an error');
  return readSource(bytes);
}

/** The server applies none of a file that has an error, so a workflow that moved there would stop running. */
function checkSchedulesFile(bytes: Uint8Array, problem: string): void {
  const [error] = parseSchedulesFile(bytes, {}).errors;
  if (error) throw new LeftAlone(`${SCHEDULES_FILE} ${problem}, on line ${error.line}: ${error.message}`);
}

function adoptWorkflow(
  workflow: YamlFile,
  schedulesText: string,
  { files, hostType, workflows }: Repo,
): { adopted: Adopted; text: string; schedulesText: string } {
  const { path, source } = workflow;
  checkNotGenerated(source.text);
  const entries = readEntries(asRecord(workflow.data.on).schedule);
  for (const entry of entries) checkEntry(entry, hostType);
  checkNotScheduledTwice(workflow, entries, schedulesText);

  const inputs = Object.keys(dispatchInputsOf(workflow)).map((name) => name.toLowerCase());
  const reader = { hostType, inputs, isCalled: false };
  const { text, isMarked, reversals, notes } = rewriteWorkflow(workflow, reader);
  notes.push(...checkCalled(workflow, files, reader));
  checkFollowers(workflow, workflows);

  const required = requiredInputs(workflow);
  const comments = commentsOfItems(source.text, ['on', 'schedule']);
  const taken = new Set(Object.keys(schedulesIn(schedulesText)).map((name) => name.toLowerCase()));
  const times: Adopted['times'] = [];
  const schedules: NewSchedule[] = [];
  for (const [index, entry] of entries.entries()) {
    // The host fires once for an entry that is written twice.
    if (entries.findIndex(({ cron, timezone }) => cron === entry.cron && timezone === entry.timezone) < index) continue;
    const name = freeName(path, taken);
    taken.add(name);
    times.push({ name, entry: entry.cron.trim(), timezone: zoneOf(entry) });
    const fields = scheduleFields(path, entry, { ...required, ...(isMarked && { [SCHEDULE_INPUT]: entry.cron }) });
    schedules.push({ key: quotedIfNeeded(name), fields, comments: comments[index] ?? [] });
  }
  const names = times.map(({ name }) => name);
  return {
    adopted: { workflow: path, schedules: names, times, notes },
    text,
    schedulesText: addSchedules(schedulesText, schedules, { workflow: path, schedules: names, edits: reversals }),
  };
}

/** Looks at the comments above the triggers. Further down, such words are about what the workflow makes. */
function checkNotGenerated(text: string): void {
  const head = text.slice(0, Math.max(0, text.search(/^\s*(?:\{\s*)?["']?(?:on|jobs)["']?\s*:/m)));
  const comment = head.match(/^[ \t]*#.*/gm)?.find((line) => GENERATED.test(line));
  if (comment === undefined) return;
  throw new LeftAlone(
    `It is generated, so an edit would be overwritten. Change its source instead: "${comment.trim()}"`,
  );
}

function checkNotScheduledTwice({ path, source }: YamlFile, entries: HostEntry[], schedulesText: string): void {
  if (
    source.text.toLowerCase().includes(SCHEDULE_INPUT) ||
    recordsIn(schedulesText).some((it) => it.workflow === path)
  ) {
    throw new LeftAlone(`It was adopted before, yet has on.schedule. Move those entries to ${SCHEDULES_FILE} by hand.`);
  }
  const keys = entries.map(entryKey);
  for (const [name, schedule] of Object.entries(schedulesIn(schedulesText))) {
    const { workflow, entry, cron, entries: listed, timezone } = asRecord(schedule);
    if (typeof workflow !== 'string' || posix.basename(workflow) !== posix.basename(path)) continue;
    const zone = typeof timezone === 'string' ? timezone : undefined;
    const isSame = (it: unknown): boolean =>
      typeof it === 'string' && keys.includes(entryKey({ cron: it, timezone: zone }));
    if ([entry, cron, listed].flat().some(isSame)) {
      throw new LeftAlone(`The schedule ${name} in ${SCHEDULES_FILE} already starts it at the same times. Remove one.`);
    }
  }
}

/** Names a schedule after its workflow's file: `nightly`, then `nightly-2`. */
function freeName(path: string, taken: ReadonlySet<string>): string {
  const words = posix
    .parse(path)
    .name.toLowerCase()
    .match(/[a-z0-9]+/g) ?? ['workflow'];
  const stem = words.join('-').slice(0, MAX_NAME_STEM);
  let name = stem;
  for (let number = 2; taken.has(name); number++) name = `${stem}-${number}`;
  return name;
}

function scheduleFields(path: string, { cron, timezone }: HostEntry, inputs: Record<string, string>): Fields {
  const written = Object.entries(inputs).map(([name, value]) => [quotedIfNeeded(name), quoted(value)] as const);
  return {
    entry: quoted(cron.trim()),
    ...(timezone && { timezone: quotedIfNeeded(timezone) }),
    workflow: quotedIfNeeded(path),
    target: 'host',
    ...(written.length > 0 && { inputs: Object.fromEntries(written) }),
  };
}
