/** Splits text at LF, CRLF or a progress bar's lone CR. What a line holds past `limit` is dropped. */
export async function* splitLines(
  chunks: AsyncIterable<string>,
  limit: (line: string) => number,
): AsyncGenerator<string[]> {
  let partial = '';
  let afterReturn = false;
  for await (const chunk of chunks) {
    const text: string = afterReturn && chunk.startsWith('\n') ? chunk.slice(1) : chunk;
    afterReturn = chunk.endsWith('\r');
    const lines = (partial + text).split(/\r\n|\r|\n/).map((line) => line.slice(0, limit(line)));
    partial = lines.pop() ?? '';
    yield lines;
  }
  if (partial) yield [partial];
}
