/** Checks the files that see a workflow's event without being part of it. Adoption edits none of them. */
import { posix } from 'node:path';
import { InvalidInput } from '../../base/errors.ts';
import { eventReadsIn, referencesIn, treatsEventsAlike, type Reader } from './event-reads.ts';
import { LeftAlone, type RepoFiles } from './model.ts';
import { isOnlyPrinted } from './printed.ts';
import { actionPaths, isLocal, readYamlFile, stepsOf, type YamlFile } from './repo-files.ts';
import { asRecord, lineNumber, type PlacedText } from './source.ts';
import { startOf } from './yaml-edits.ts';

/** Published actions that are known to do something else for the event `schedule`, and when they do. */
const EVENT_MINDING_ACTIONS: { name: RegExp; does: string; when?: (inputs: Record<string, unknown>) => boolean }[] = [
  { name: /^(?:rustsec|actions-rs)\/audit-check@/i, does: 'opens issues' },
  {
    name: /^docker\/metadata-action@/i,
    does: 'adds its schedule tag',
    when: ({ tags }) => typeof tags !== 'string' || /type=schedule/.test(tags),
  },
];

/** Follows the workflows and local actions that a workflow uses. Returns notes on what could not be read. */
export function checkCalled(workflow: YamlFile, files: RepoFiles, reader: Reader): string[] {
  const notes = new Set<string>();
  // The loop also reaches the files that are added while it runs.
  const reached = new Map([[workflow.path, workflow]]);
  const follow = (path: string): boolean => {
    const bytes = files.get(path);
    if (bytes && !reached.has(path)) reached.set(path, readCalled(path, bytes, reader));
    return bytes !== undefined;
  };
  for (const file of reached.values()) {
    for (const { uses } of Object.values(asRecord(file.data.jobs)).map(asRecord)) {
      if (typeof uses !== 'string' || (isLocal(uses) && follow(posix.normalize(uses.slice(2))))) continue;
      const where = isLocal(uses) ? 'is missing' : 'is in another repo';
      throw new LeftAlone(`It calls ${uses}, which ${where}, so whether that tests the event cannot be checked.`);
    }
    for (const { uses, with: inputs } of stepsOf(file)) {
      if (typeof uses !== 'string') continue;
      const known = EVENT_MINDING_ACTIONS.find(
        ({ name, when }) => name.test(uses) && (when?.(asRecord(inputs)) ?? true),
      );
      if (known) throw new LeftAlone(`It uses ${uses}, which ${known.does} only when the event is schedule.`);
      if (/^ossf\/scorecard-action@/i.test(uses)) notes.add('The Scorecard action calls dispatched runs experimental.');
      if (isLocal(uses) && !actionPaths(uses).some(follow)) {
        notes.add(`The action ${uses} was not found, so whether it tests the event was not checked.`);
      }
    }
  }
  return [...notes];
}

function readCalled(path: string, bytes: Uint8Array, reader: Reader): YamlFile {
  try {
    const file = readYamlFile(path, bytes);
    for (const text of file.texts.filter((it) => !isOnlyPrinted(it, file))) {
      const read = eventReadsIn(text, { ...reader, isCalled: true }).find(({ kind }) => kind !== 'actor');
      if (read) throw new LeftAlone(`It uses ${path}, where ${placeOf(text, file)} reads ${read.spelling}.`);
    }
    return file;
  } catch (cause) {
    if (cause instanceof LeftAlone || !(cause instanceof InvalidInput)) throw cause;
    throw new LeftAlone(`It uses ${path}, which cannot be read. ${cause.message}`, { cause });
  }
}

/** A workflow that follows this one through `workflow_run` learns its event, but not its inputs. */
export function checkFollowers(workflow: YamlFile, others: readonly YamlFile[]): void {
  const name = typeof workflow.data.name === 'string' ? workflow.data.name : workflow.path;
  for (const other of others) {
    const followed = [asRecord(asRecord(other.data.on).workflow_run).workflows].flat();
    const mayFollow = (it: unknown): boolean =>
      typeof it === 'string' && (it.toLowerCase() === name.toLowerCase() || it.includes('*'));
    if (!followed.some(mayFollow)) continue;
    const text = other.texts.find(
      (it) =>
        /payload\.workflow_run\.event\b/.test(it.value) ||
        referencesIn(it).some(
          (read) => read.names.join('.') === 'github.event.workflow_run.event' && !treatsEventsAlike(read),
        ),
    );
    if (text) throw new LeftAlone(`${other.path} follows it, and ${placeOf(text, other)} there reads its event.`);
  }
}

export function placeOf({ node }: PlacedText, { source }: YamlFile): string {
  return `the value on line ${lineNumber(source.text, startOf(node))}`;
}
