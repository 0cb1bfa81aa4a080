import { createTwoFilesPatch, FILE_HEADERS_ONLY } from 'diff';
import type { FileChange } from './model.ts';
import { readSource } from './source.ts';

/** Shows changes as a unified diff for people to read, whatever the files' encodings and line ends. */
export function unifiedDiff(changes: readonly FileChange[]): string {
  return changes
    .map(({ path, before, after }) =>
      createTwoFilesPatch(
        before ? `a/${path}` : '/dev/null',
        after ? `b/${path}` : '/dev/null',
        textOf(before),
        textOf(after),
        undefined,
        undefined,
        { context: 3, headerOptions: FILE_HEADERS_ONLY },
      ),
    )
    .join('');
}

function textOf(bytes: Uint8Array | undefined): string {
  return bytes ? readSource(bytes).text.replace(/\r\n?/g, '\n') : '';
}
