import { closeSync, openSync, readSync } from 'node:fs';
import { resolve } from 'node:path';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import { MAX_FILE_BYTES } from '../../../formats/workflow/limits.ts';
import type { DeclaredSchedule, Problem, Workflow } from '../../../formats/workflow/model.ts';
import { parseWorkflowFile, type ParseResult } from '../../../formats/workflow/parse.ts';
import { formatProblems, START } from '../../../formats/workflow/problems.ts';

const CAUSES: Record<string, string> = {
  ENOENT: 'There is no such file.',
  EISDIR: 'This is a folder. Name the files in it.',
  EACCES: 'You may not read this file.',
};

export function readWorkflowFile(cwd: string, file: string): ParseResult {
  return readAndParse(cwd, file, (bytes) => parseWorkflowFile(file, bytes));
}

/** Reads and parses a file. A failure to read it is returned as its only error. */
export function readAndParse<T>(
  cwd: string,
  file: string,
  parse: (bytes: Uint8Array) => T,
): T | { errors: Problem[]; warnings: never[]; schedules: never[] } {
  let bytes: Uint8Array;
  try {
    bytes = readStart(resolve(cwd, file), MAX_FILE_BYTES + 1);
  } catch (error) {
    const message = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? errorMessage(error);
    return { errors: [{ ...START, message }], warnings: [], schedules: [] };
  }
  return parse(bytes);
}

/** Like `readWorkflowFile`, but throws the file's errors. */
export function readValidWorkflow(cwd: string, file: string): { workflow: Workflow; schedules: DeclaredSchedule[] } {
  const { workflow, errors, schedules } = readWorkflowFile(cwd, file);
  if (!workflow) throw new InvalidInput(formatProblems(file, errors));
  return { workflow, schedules };
}

/** Reads at most `limit` bytes, so that a huge file can be refused without being loaded. */
function readStart(path: string, limit: number): Uint8Array {
  const buffer = Buffer.alloc(limit);
  const descriptor = openSync(path, 'r');
  try {
    let length = 0;
    for (;;) {
      const read = readSync(descriptor, buffer, length, limit - length, null);
      if (read === 0) return buffer.subarray(0, length);
      length += read;
    }
  } finally {
    closeSync(descriptor);
  }
}
