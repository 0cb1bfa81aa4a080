import { parseWorkflowFile } from '../../../lib/formats/workflow/parse.ts';

export const parse = (text: string) => parseWorkflowFile('ci.yml', Buffer.from(text));

/** A workflow whose job `a` has these lines, from line 5 on, after its label and step. */
export const withJob = (...lines: string[]) =>
  ['jobs:', '  a:', '    runs-on: linux', '    steps: [run: make]', ...lines.map((line) => `    ${line}`)].join('\n');

/** A workflow whose steps are these lines, from line 5 on. */
export const withSteps = (...lines: string[]) =>
  ['jobs:', '  a:', '    runs-on: linux', '    steps:', ...lines.map((line) => `      ${line}`)].join('\n');

export const repeat = (count: number, make: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => make(index));
