/** The words of a pull request, for a maintainer who has never heard of Belfry. */
import { truncate } from '../../../../base/text.ts';
import { SCHEDULE_INPUT, type Adopted, type Adoption } from '../../../../formats/adopt/model.ts';
import { SCHEDULES_FILE } from '../../../../formats/schedules-file/parse.ts';

export interface PullText {
  title: string;
  commitMessage: string;
  body: string;
}

/** GitHub takes 65,536 characters, which three lists of this size stay well within. */
const MAX_LIST_LENGTH = 15_000;

const INPUT_EXPLANATION =
  `Where a workflow must tell a scheduled run from others, it now reads the input \`${SCHEDULE_INPUT}\`, which Belfry ` +
  'sets. Leave that empty when you start a run by hand.';

export function adoptionText({ adopted, left, changes }: Adoption): PullText {
  const title = 'Start scheduled workflows from Belfry';
  const why =
    "This host's own cron can start a scheduled workflow late, or not at all. Belfry is a scheduler that asks the host " +
    'to start it on time, and records what became of each cron time.';
  const times = adopted.flatMap(({ workflow, times }) =>
    times.map(
      ({ name, entry, timezone }) =>
        `${code(workflow)}: ${code(entry)} in ${code(timezone || 'UTC')}, as ${code(name)}`,
    ),
  );
  const usesInput = changes.some(({ after }) => after && Buffer.from(after).includes(SCHEDULE_INPUT));
  const body = [
    why,
    section('What moves', times),
    section('What merging does', [
      `The cron times move from \`on.schedule\` to \`${SCHEDULES_FILE}\`. From now on, change them there.`,
      "The host's cron stops and Belfry takes over, so no cron time starts twice. Nothing else needs to be done.",
      'The jobs run on the same runners, with the same secrets.',
      "A run shows as `workflow_dispatch`, started by Belfry's account. Whoever got the host's mail about failed " +
        'scheduled runs no longer gets it.',
    ]),
    section('Other edits', [
      'Each of these workflows gains the trigger `workflow_dispatch` if it lacked it, since that is how Belfry starts it.',
      ...(usesInput ? [INPUT_EXPLANATION] : []),
      ...notesOf(adopted),
    ]),
    section("What stays on the host's cron", leftLines(left)),
    'When this was opened, Belfry had this repo connected and allowed, and these schedules were within its limits. ' +
      'To go back, revert this pull request, or run `belfry adopt --undo`.',
  ];
  return { title, commitMessage: `${title}\n\n${why}\n`, body: paragraphs(body) };
}

export function undoText({ adopted, left }: Adoption): PullText {
  const title = "Hand scheduled workflows back to the host's cron";
  const why =
    `The cron times move from ${SCHEDULES_FILE}, which the scheduler Belfry reads, back to on.schedule. ` +
    'Once this is merged, the host starts these workflows itself, and Belfry stops.';
  const body = [
    why,
    section(
      'What moves back',
      adopted.map(({ workflow }) => code(workflow)),
    ),
    section('Other edits', notesOf(adopted)),
    section('What stays with Belfry', leftLines(left)),
  ];
  return { title, commitMessage: `${title}\n\n${why}\n`, body: paragraphs(body) };
}

function notesOf(adopted: Adopted[]): string[] {
  return adopted.flatMap(({ workflow, notes }) => notes.map((note) => `${code(workflow)}: ${literal(note)}`));
}

function leftLines(left: Adoption['left']): string[] {
  return left.map(({ workflow, reason }) => `${code(workflow)}: ${literal(reason)}`);
}

function section(heading: string, lines: string[]): string {
  const list = lines.map((line) => `- ${line}`).join('\n');
  return list && `### ${heading}\n\n${truncate(list, MAX_LIST_LENGTH)}`;
}

function paragraphs(texts: string[]): string {
  return `${texts.filter(Boolean).join('\n\n')}\n`;
}

function code(text: string): string {
  return `\`${text.replace(/[`\r\n]/g, ' ')}\``;
}

/** A sentence may quote the repo's files, whose text must not turn into markup, or mention anybody. */
function literal(text: string): string {
  return text
    .replace(/\s+/g, ' ')
    .replace(/[\\`*_[\]<>&~$]/g, '\\$&')
    .replace(/[@#]/g, '$&\u2060');
}
