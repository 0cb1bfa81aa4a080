/** Adds to a checked workflow what it needs in order to work here, and its verdict. */
import { NEEDS_CONTAINERS, NO_ID_TOKEN } from '../../../formats/workflow/checks/ignored.ts';
import { CLONES_INTO_WORKSPACE } from '../../../formats/workflow/checks/own-clones.ts';
import type { Position, Problem } from '../../../formats/workflow/model.ts';
import type { Need, Setup } from '../../../formats/workflow/needs/model.ts';
import { surveyWorkflow } from '../../../formats/workflow/needs/survey.ts';
import {
  describeNote,
  judge,
  type Judgement,
  type Note,
  type Verdict,
} from '../../../formats/workflow/needs/verdict.ts';
import { DOWNLOAD_INPUTS, MERGE_INPUTS, UPLOAD_INPUTS } from '../../runner/builtins/artifacts-inputs.ts';
import { KNOWN_INPUTS } from '../../runner/builtins/checkout-inputs.ts';
import { count, problemLine } from '../output.ts';
import type { CheckedWorkflow } from './check-file.ts';
import { configReader } from './checkout.ts';

export interface NeedsFlags extends Setup {
  event?: string[];
  repo?: string;
}

export interface CheckedNeeds extends Omit<Judgement, 'verdict' | 'warnings'> {
  verdict: Verdict | 'invalid';
  warnings: Problem[];
}

const BUILTIN_INPUTS = {
  'actions/checkout': [...KNOWN_INPUTS],
  'actions/upload-artifact': Object.keys(UPLOAD_INPUTS),
  'actions/upload-artifact/merge': Object.keys(MERGE_INPUTS),
  'actions/download-artifact': Object.keys(DOWNLOAD_INPUTS),
};

const NEED_NAMES: Record<Need, string> = {
  'host-token-read': 'host_token read',
  'host-token-write': 'host_token write',
  'stock-runner': 'a stock runner',
  'own-runner': "Belfry's own runner",
  'runner-label': 'a runner with other labels',
  forward: 'forwarding',
};

export async function checkNeeds(
  cwd: string,
  file: string,
  checked: CheckedWorkflow,
  flags: NeedsFlags,
): Promise<CheckedNeeds> {
  if (checked.errors.length > 0) {
    return { warnings: checked.warnings, verdict: 'invalid', needs: [], findings: [], unchecked: [], labels: [] };
  }
  const survey = await surveyWorkflow(file, checked.bytes, {
    read: configReader(cwd, file),
    events: flags.event,
    repository: flags.repo,
    builtinInputs: BUILTIN_INPUTS,
  });
  const { warnings: notes, ...judgement } = judge(survey, flags);
  // The parser warns of these wherever they stand. They matter only where the need is real and has not been met.
  const kept = checked.warnings.filter((it) => !isAboutRunner(it) || judgement.findings.some(isAt(it)));
  const added = notes.filter(({ path }) => !path).map(({ line, column, cause }) => ({ line, column, message: cause }));
  return { warnings: [...kept, ...added].sort((a, b) => a.line - b.line || a.column - b.column), ...judgement };
}

function isAboutRunner({ message }: Problem): boolean {
  return message.endsWith(NEEDS_CONTAINERS) || message === CLONES_INTO_WORKSPACE;
}

function isAt({ line, column }: Position): (note: Note) => boolean {
  return (note) => !note.path && note.line === line && note.column === column;
}

/** Leaves out the warnings that a finding repeats, with its advice. */
export function warningsToPrint({ warnings, findings }: CheckedNeeds): Problem[] {
  return warnings.filter((it) => !((isAboutRunner(it) || it.message === NO_ID_TOKEN) && findings.some(isAt(it))));
}

export function noteLines(file: string, { findings, unchecked }: CheckedNeeds): string[] {
  const line = (kind: string, note: Note): string =>
    problemLine(note.path ?? file, kind, { ...note, message: describeNote(note) });
  // An action that many steps use is named once.
  const distinct = [...Map.groupBy(unchecked, ({ cause }) => cause).values()].flatMap((all) => all.slice(0, 1));
  return [...findings.map((it) => line('will not work', it)), ...distinct.map((it) => line('not checked', it))];
}

export function verdictLine(file: string, { verdict, needs, findings, unchecked, labels }: CheckedNeeds): string {
  const list = new Intl.ListFormat('en-GB');
  const parts = count([...new Set(unchecked.map(({ cause }) => cause))], 'part');
  const runners = labels.length > 0 ? `, given runners for ${list.format(labels)}` : '';
  const forwarded = findings.filter(({ need }) => need === 'forward');
  const events = [...new Set(forwarded.flatMap((finding) => finding.events ?? []))];
  const when = forwarded.every((finding) => finding.events) ? `on ${list.format(events)} ` : '';
  const texts = {
    runs: `runs here${runners}`,
    unchecked: `may run here${runners}; ${parts} not checked`,
    needs: `needs ${list.format(needs.map((need) => NEED_NAMES[need]))}${unchecked.length > 0 ? `; ${parts} not checked` : ''}`,
    forward: `forward it, because ${when}it needs what only GitHub's own runs have`,
    invalid: 'invalid',
  };
  return `${file}: verdict: ${texts[verdict]}`;
}
