/** Turns one workflow's `on.schedule` into a dispatch, or throws the reason why its behaviour would change. */
import { isDeepStrictEqual } from 'node:util';
import { parseWorkflowFile } from '../workflow/parse.ts';
import { applyRewrites, hasEquivalent, removeRewrites, rewrittenValue, type Rewrite } from './equivalents.ts';
import { eventReadsIn, type Reader } from './event-reads.ts';
import { LeftAlone, SCHEDULE_INPUT } from './model.ts';
import { isOnlyPrinted } from './printed.ts';
import { readYamlFile, type YamlFile } from './repo-files.ts';
import { describeReversal, reverse, type Reversal } from './reversal.ts';
import { asRecord, type PlacedText } from './source.ts';
import { placeOf } from './surroundings.ts';
import { addKey, removeKey, replaceKey } from './yaml-edits.ts';

/** GitHub Enterprise Server allows 10 inputs and GitHub 25. A workflow with more than 10 shows which limit applies. */
const INPUT_LIMITS = [10, 25];
/** Each rewritten read makes the file longer, and takes a pass over its value. */
const MAX_REWRITES = 1000;

const INPUT_DEFINITION = { description: 'Set by Belfry on scheduled runs. Leave it empty.', type: 'string' };

export interface RewrittenWorkflow {
  text: string;
  /** Whether the schedules must set `belfry_schedule`. A workflow that cannot tell the events apart does not get it. */
  isMarked: boolean;
  reversals: Reversal[];
  notes: string[];
}

export function dispatchInputsOf({ data }: YamlFile): Record<string, unknown> {
  return asRecord(asRecord(asRecord(data.on).workflow_dispatch).inputs);
}

export function rewriteWorkflow(workflow: YamlFile, reader: Reader): RewrittenWorkflow {
  const { rewrites, notes } = planRewrites(workflow, reader);
  const isMarked = rewrites.length > 0;
  if (isMarked && INPUT_LIMITS.some((limit) => reader.inputs.length === limit)) {
    throw new LeftAlone(
      `It needs the input ${SCHEDULE_INPUT}, but its ${reader.inputs.length} inputs may be the host's limit.`,
    );
  }

  const on = asRecord(workflow.data.on);
  const hadDispatch = 'workflow_dispatch' in on;
  const wrapped = applyRewrites(workflow.source.text, rewrites);
  const unscheduled = hadDispatch
    ? removeKey(wrapped, ['on', 'schedule'])
    : replaceKey(wrapped, ['on', 'schedule'], 'workflow_dispatch');
  const text = isMarked ? addMarkerInput(unscheduled, asRecord(on.workflow_dispatch)) : unscheduled;
  const reversals =
    hadDispatch && isMarked
      ? [describeReversal(wrapped, unscheduled), describeReversal(unscheduled, text)]
      : [describeReversal(wrapped, text)];

  if (!meansWhatWasPlanned(workflow, text, rewrites) || restoreWorkflow(text, reversals) !== workflow.source.text) {
    throw new LeftAlone(
      'Its YAML cannot be edited without changing something else, as when an edited part has an anchor.',
    );
  }
  checkNoNewError(workflow, text);
  return { text, isMarked, reversals, notes };
}

/** Returns undefined if the lines that adoption wrote under `on` have changed since. */
export function restoreWorkflow(text: string, reversals: readonly Reversal[]): string | undefined {
  const restored = reverse(text, reversals);
  return restored === undefined ? undefined : removeRewrites(restored);
}

/** Values for the inputs without which the host refuses a dispatch. The rewritten workflow never sees them. */
export function requiredInputs(workflow: YamlFile): Record<string, string> {
  const values = Object.entries(dispatchInputsOf(workflow)).flatMap(([name, definition]): [string, string][] => {
    const { required, type, options, default: fallback } = asRecord(definition);
    if (String(required) !== 'true' || (fallback ?? '') !== '') return [];
    if (type === 'boolean') return [[name, 'false']];
    if (type === 'number') return [[name, '0']];
    if (type === undefined || type === 'string') return [[name, 'unused']];
    const choice: unknown = type === 'choice' && Array.isArray(options) ? options.find((it) => it !== '') : undefined;
    if (typeof choice === 'string' || Number.isInteger(choice)) return [[name, String(choice)]];
    throw new LeftAlone(`The input ${name} is required, and no value for it is known. Give it a default.`);
  });
  return Object.fromEntries(values);
}

function planRewrites(workflow: YamlFile, reader: Reader): { rewrites: Rewrite[]; notes: string[] } {
  const callInputs = Object.keys(asRecord(asRecord(asRecord(workflow.data.on).workflow_call).inputs));
  const isCallInput = (spelling: string): boolean =>
    callInputs.some((name) => `inputs${name.toLowerCase()}` === spelling.toLowerCase().replace(/[^\w-]/g, ''));
  const notes = new Set<string>();
  const rewrites: Rewrite[] = [];
  for (const text of evaluatedTexts(workflow)) {
    if (isOnlyPrinted(text, workflow)) {
      notes.add('A step prints a whole context to the log, where it now shows a dispatch.');
      continue;
    }
    const reads = eventReadsIn(text, reader);
    for (const { kind, spelling } of reads) {
      const refuse = (why: string): LeftAlone =>
        new LeftAlone(`It reads ${spelling} in ${placeOf(text, workflow)}, ${why}.`);
      if (kind === 'opaque') throw refuse('which differs for a dispatch and has no exact equivalent');
      // If the caller were adopted too, the rewritten read would hide the value that the caller passes.
      if (isCallInput(spelling)) throw refuse('which is an input of both workflow_dispatch and workflow_call');
      if (kind === 'actor') notes.add(`${spelling} now names the account that Belfry dispatches with.`);
    }
    if (reads.some(hasEquivalent)) rewrites.push({ text, reads: reads.filter(hasEquivalent) });
  }
  if (rewrites.flatMap(({ reads }) => reads).length > MAX_REWRITES) {
    throw new LeftAlone(`It reads the event or its inputs in more than ${MAX_REWRITES} places.`);
  }
  return { rewrites, notes: [...notes] };
}

/** Of the triggers, only `workflow_call` can have expressions. */
function evaluatedTexts({ texts }: YamlFile): PlacedText[] {
  return texts.filter(({ path }) => path[0] !== 'on' || path[1] === 'workflow_call');
}

function addMarkerInput(text: string, dispatch: Record<string, unknown>): string {
  return 'inputs' in dispatch
    ? addKey(text, ['on', 'workflow_dispatch', 'inputs'], SCHEDULE_INPUT, INPUT_DEFINITION)
    : addKey(text, ['on', 'workflow_dispatch'], 'inputs', { [SCHEDULE_INPUT]: INPUT_DEFINITION });
}

/** Reads the edited text afresh, so that no unusual spelling of YAML can lead to a damaged file. */
function meansWhatWasPlanned(workflow: YamlFile, text: string, rewrites: Rewrite[]): boolean {
  let edited: YamlFile;
  try {
    edited = readYamlFile(workflow.path, workflow.source.encode(text));
  } catch {
    return false;
  }
  const values = new Map(rewrites.map((rewrite) => [rewrite.text, rewrittenValue(rewrite)]));
  const added = rewrites.length > 0 && { [SCHEDULE_INPUT]: INPUT_DEFINITION };
  const otherTriggers = ({ data }: YamlFile): unknown =>
    Object.entries(asRecord(data.on)).filter(
      ([event]) => !/^(?:schedule|workflow_dispatch|workflow_call)$/.test(event),
    );
  const on = asRecord(edited.data.on);
  return (
    'workflow_dispatch' in on &&
    !('schedule' in on) &&
    isDeepStrictEqual(otherTriggers(edited), otherTriggers(workflow)) &&
    isDeepStrictEqual(dispatchInputsOf(edited), { ...dispatchInputsOf(workflow), ...added }) &&
    isDeepStrictEqual(
      evaluatedTexts(edited).map(({ path, value }) => [path, value]),
      evaluatedTexts(workflow).map((it) => [it.path, values.get(it) ?? it.value]),
    )
  );
}

/** A longer expression or file may pass a limit. Errors that were there before are the host's to judge. */
function checkNoNewError({ path, source }: YamlFile, text: string): void {
  const { errors } = parseWorkflowFile(path, source.encode(text));
  if (errors.length === 0) return;
  const known = parseWorkflowFile(path, source.encode(source.text)).errors.map(({ message }) => message);
  const added = errors.length > known.length && errors.find(({ message }) => !known.includes(message));
  if (added) throw new LeftAlone(`It would not be valid once rewritten: ${added.message}`);
}
