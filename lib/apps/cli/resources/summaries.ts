/** The annotations and summaries that `view run` prints under a run's jobs. */
import { NotFound } from '../../../base/errors.ts';
import { truncate } from '../../../base/text.ts';
import { formatPosition } from '../../../formats/protocol/annotations.ts';
import type { AnnotationJson, StepSummaryJson } from '../../../server/api/shapes/summaries.ts';
import type { Client, Path, QueryParameters } from '../client.ts';

/** How much is printed without --full. */
const BRIEF = { annotations: 50, summaries: 10, lines: 30, lineLength: 500 };

export interface RunNotes {
  annotations: AnnotationJson[];
  summaries: StepSummaryJson[];
}

export interface NotesOptions {
  attempt?: number;
  full: boolean;
}

export async function readNotes(client: Client, run: Path, { attempt, full }: NotesOptions): Promise<RunNotes> {
  const read = async <Item>(list: keyof RunNotes): Promise<Item[]> => {
    const items: Item[] = [];
    let query: QueryParameters | undefined = { attempt, per_page: full ? 100 : BRIEF[list] + 1 };
    try {
      while (query && (full || items.length <= BRIEF[list])) {
        const page: { items: Item[]; next?: QueryParameters } = await client.page<Item>([...run, list], query);
        items.push(...page.items);
        query = page.next;
      }
    } catch (error) {
      // An older server has no such route.
      if (!(error instanceof NotFound) || attempt !== undefined) throw error;
    }
    return items;
  };
  const [annotations, summaries] = await Promise.all([
    read<AnnotationJson>('annotations'),
    read<StepSummaryJson>('summaries'),
  ]);
  return { annotations, summaries };
}

/** A job's text is indented, so that it cannot pass for one of the command's own lines. */
export function noteLines({ annotations, summaries }: RunNotes, { full }: NotesOptions): string[] {
  let isCut = false;
  const first = <T>(items: T[], limit: number): T[] => {
    isCut ||= !full && items.length > limit;
    return full ? items : items.slice(0, limit);
  };
  const indented = (text: string): string[] =>
    first(text.trimEnd().split('\n'), BRIEF.lines).map((line) => {
      isCut ||= !full && line.length > BRIEF.lineLength;
      return `  ${full ? line : truncate(line, BRIEF.lineLength)}`.trimEnd();
    });

  const lines = [
    ...first(annotations, BRIEF.annotations).flatMap((each, index) => [
      ...(index === 0 ? [''] : []),
      annotationHeading(each),
      ...(each.message ? indented(each.message) : []),
    ]),
    ...first(summaries, BRIEF.summaries).flatMap(({ job, markdown }) => [
      '',
      `Summary of ${job}:`,
      ...indented(markdown),
    ]),
  ];
  return isCut ? [...lines, '', 'Some of this is left out. Add --full to see it all.'] : lines;
}

function annotationHeading({ level, job, file, line, end_line, column, title }: AnnotationJson): string {
  return [`${level} in ${job}`, formatPosition(file, line, end_line, column), title].filter(Boolean).join(': ');
}
