/** A run's summaries and annotations. Unlike other lists, these are in the order in which they are read: oldest first. */
import pMap from 'p-map';
import { z } from 'zod';
import { sortableNumber } from '../../../platform/aws/table.ts';
import { loadAnnotations } from '../../../execution/summaries/annotations.ts';
import { listNotes, type JobNotes, type LoggedAnnotation } from '../../../execution/summaries/store.ts';
import { pageQuery, readPage } from '../lists/paging.ts';
import { defineRoute } from '../router.ts';
import { annotationShape, stepSummaryShape, type AnnotationJson } from '../shapes/summaries.ts';
import { getRun } from './runs.ts';

const query = pageQuery.extend({
  before: z
    .string()
    .regex(/^\d{16}-\d{16}-\d{16}$/, 'expected the value in a next link')
    .optional()
    .describe('Set by the next link'),
  attempt: z.coerce
    .number('expected a whole number')
    .int('expected a whole number')
    .min(1)
    .optional()
    .describe('Only of the jobs that ran in this attempt. The default is the jobs that the run now shows'),
});

/**
 * Escaping can make a text four times as long in a reply. Counting twice that ends a page early enough to leave room for
 * one more summary of the largest size.
 */
const REPLY_BYTES_PER_BYTE = 8;

export const SUMMARY_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/runs/{org}/{repo}/{id}/summaries',
    summary: "Lists the summaries that a run's steps wrote",
    query,
    reply: z.array(stepSummaryShape),
    async handle(call) {
      const { context } = call;
      const all = (await listNotes(context, await getRun(call), call.query.attempt)).flatMap((notes) =>
        notes.summaries.map((summary) => ({ ...summary, notes, position: positionOf(notes, summary.number) })),
      );
      const page = await readPage<(typeof all)[number], string>(call, {
        // eslint-disable-next-line @typescript-eslint/require-await -- a list is read asynchronously
        async *read(last = '') {
          yield all.filter(({ position }) => position > last);
        },
        orderOf: ({ position }) => position,
        bytesOf: ({ bytes }) => bytes * REPLY_BYTES_PER_BYTE,
      });
      return pMap(
        page,
        async ({ notes, number, markdown }) => ({
          ...presentOrigin(notes),
          number,
          markdown: await context.bucket.unpack(markdown),
        }),
        { concurrency: 16 },
      );
    },
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/runs/{org}/{repo}/{id}/annotations',
    summary: "Lists the errors, warnings and notices of a run's jobs",
    query,
    reply: z.array(annotationShape),
    async handle(call) {
      const { context } = call;
      const all = await listNotes(context, await getRun(call), call.query.attempt);
      const page = await readPage<{ shown: AnnotationJson; position: string }, string>(call, {
        async *read(last = '') {
          for (const notes of all.filter((each) => positionOf(each, each.countedUpTo) > last)) {
            yield (await loadAnnotations(context, notes))
              .map((each) => ({ shown: presentAnnotation(notes, each), position: positionOf(notes, each.logIndex) }))
              .filter(({ position }) => position > last);
          }
        },
        orderOf: ({ position }) => position,
      });
      return page.map(({ shown }) => shown);
    },
  }),
];

/** Sorts as the list does, and stays the same while running jobs add to it. */
function positionOf({ startedAt, task }: JobNotes, number: number): string {
  return [startedAt, task, number].map(sortableNumber).join('-');
}

function presentOrigin({ jobId, jobName, attempt }: JobNotes): Pick<AnnotationJson, 'job' | 'job_name' | 'attempt'> {
  return { job: jobId, job_name: jobName, attempt };
}

function presentAnnotation(notes: JobNotes, annotation: LoggedAnnotation): AnnotationJson {
  const { level, title = '', message, file = '', line = 0, endLine = 0, column = 0, endColumn = 0 } = annotation;
  const position = { file, line, end_line: endLine, column, end_column: endColumn };
  return { ...presentOrigin(notes), level, title, message, ...position, log_index: annotation.logIndex };
}
