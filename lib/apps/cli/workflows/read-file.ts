import { closeSync, openSync, readSync } from 'node:fs';
import { resolve } from 'node:path';
import { errorMessage } from '../../../base/errors.ts';
import { MAX_FILE_BYTES } from '../../../formats/workflow/limits.ts';
import { parseWorkflowFile, type ParseResult } from '../../../formats/workflow/parse.ts';
import { START } from '../../../formats/workflow/problems.ts';

const CAUSES: Record<string, string> = {
  ENOENT: 'There is no such file.',
  EISDIR: 'This is a folder. Name the files in it.',
  EACCES: 'You may not read this file.',
};

/** A file that cannot be read has that as its one error. */
export function readWorkflowFile(cwd: string, file: string): ParseResult {
  let bytes: Uint8Array;
  try {
    bytes = readStart(resolve(cwd, file), MAX_FILE_BYTES + 1);
  } catch (error) {
    const message = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? errorMessage(error);
    return { errors: [{ ...START, message }], warnings: [], schedules: [] };
  }
  return parseWorkflowFile(file, bytes);
}

/** Enough to tell that a file is too large, however large it is. */
function readStart(path: string, limit: number): Uint8Array {
  const buffer = Buffer.alloc(limit);
  const descriptor = openSync(path, 'r');
  try {
    let length = 0;
    for (let read = 1; read > 0; length += read) read = readSync(descriptor, buffer, length, limit - length, null);
    return buffer.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}
