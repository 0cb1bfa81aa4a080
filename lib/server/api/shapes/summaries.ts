import { z } from 'zod';
import { ANNOTATION_LEVELS } from '../../../formats/protocol/annotations.ts';

const origin = { job: z.string(), job_name: z.string(), attempt: z.int() };
const position = z.int().describe('Counted from 1; 0 if the step gave none');

export const stepSummaryShape = z.object({
  ...origin,
  number: z.int().describe("Orders a job's summaries"),
  markdown: z.string().describe('As the step wrote it, with secrets masked. Sanitize it before showing it as HTML'),
});

export const annotationShape = z.object({
  ...origin,
  level: z.enum(ANNOTATION_LEVELS),
  title: z.string(),
  message: z.string().describe('Plain text, which may have several lines'),
  file: z.string(),
  line: position,
  end_line: position,
  column: position,
  end_column: position,
  log_index: z.int().describe("The line of the job's log that it was read from, counted from 0"),
});

export type StepSummaryJson = z.output<typeof stepSummaryShape>;
export type AnnotationJson = z.output<typeof annotationShape>;
